package azureblob

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/appendblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

const (
	// blockSize is the most that every version of the service takes at once. A blob has up to 50,000 blocks: 195 GiB.
	blockSize    = 4 << 20
	blockTimeout = 5 * time.Minute
	maxCopyPause = time.Second
)

// newBlockBuffer leaves the spare room without which ReadFrom would double the buffer.
func newBlockBuffer() any { return bytes.NewBuffer(make([]byte, 0, blockSize+bytes.MinRead)) }

// Create implements [blobs.Store].
func (s *Store) Create(ctx context.Context, upload string) error {
	_, err := s.container.NewAppendBlobClient(upload).Create(ctx, nil)
	return translate(err)
}

// Append implements [blobs.Store].
func (s *Store) Append(ctx context.Context, upload string, offset int64, data io.Reader) (added int64, err error) {
	block := s.buffers.Get().(*bytes.Buffer)
	for size := int64(blockSize); size == blockSize && err == nil; added += size {
		block.Reset()
		if size, err = block.ReadFrom(io.LimitReader(data, blockSize)); size == 0 {
			break
		}
		if err := s.appendBlock(ctx, upload, offset+added, block.Bytes()); err != nil {
			return added, err // the buffer is not reused, for the transport may still be reading it
		}
	}
	s.buffers.Put(block)
	if added == 0 && err == nil {
		_, err = s.checkSize(ctx, upload, offset)
	}
	return added, err
}

func (s *Store) appendBlock(ctx context.Context, upload string, offset int64, block []byte) error {
	// A client that hangs up ends ctx, and is the very one that needs its bytes kept.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), blockTimeout)
	defer cancel()
	_, err := s.container.NewAppendBlobClient(upload).AppendBlock(ctx, streaming.NopCloser(bytes.NewReader(block)), &appendblob.AppendBlockOptions{
		AppendPositionAccessConditions: &appendblob.AppendPositionAccessConditions{AppendPosition: &offset},
	})
	return translate(err)
}

// checkSize returns the condition that an upload of that size has not changed since.
func (s *Store) checkSize(ctx context.Context, upload string, size int64) (*blob.SourceModifiedAccessConditions, error) {
	properties, err := s.container.NewBlobClient(upload).GetProperties(ctx, nil)
	if err != nil {
		return nil, translate(err)
	}
	if properties.ContentLength == nil || *properties.ContentLength != size {
		return nil, blobs.ErrConflict
	}
	return &blob.SourceModifiedAccessConditions{SourceIfMatch: properties.ETag}, nil
}

// Seal implements [blobs.Store]. A failure can leave a copy under the sealed name, as a crash can in any store.
func (s *Store) Seal(ctx context.Context, upload string, size int64, sealed string) error {
	unchanged, err := s.checkSize(ctx, upload, size)
	if err != nil {
		return err
	}
	target := s.container.NewBlobClient(sealed)
	started, err := target.StartCopyFromURL(ctx, s.container.NewBlobClient(upload).URL(), &blob.StartCopyFromURLOptions{SourceModifiedAccessConditions: unchanged})
	if err != nil {
		return translate(err)
	}
	if err := awaitCopy(ctx, target, started.CopyStatus); err != nil {
		return err
	}
	return s.Remove(ctx, upload)
}

// awaitCopy waits for a copy that the service chose to finish in the background. It fails one whose source changes.
func awaitCopy(ctx context.Context, target *blob.Client, status *blob.CopyStatusType) error {
	for pause := 10 * time.Millisecond; status != nil; pause = min(2*pause, maxCopyPause) {
		if *status == blob.CopyStatusTypeSuccess {
			return nil
		} else if *status != blob.CopyStatusTypePending {
			return fmt.Errorf("the blob store's copy of the upload ended as %q", *status)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		properties, err := target.GetProperties(ctx, nil)
		if err != nil {
			return translate(err)
		}
		status = properties.CopyStatus
	}
	return errNotBlobStorage
}
