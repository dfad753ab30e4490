package azureblob

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/appendblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/bloberror"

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
	// Without the condition, a first try that arrives after its retry would empty the upload.
	_, err := s.container.NewAppendBlobClient(upload).Create(ctx, &appendblob.CreateOptions{
		AccessConditions: &blob.AccessConditions{ModifiedAccessConditions: &blob.ModifiedAccessConditions{IfNoneMatch: new(azcore.ETagAny)}},
	})
	if bloberror.HasCode(err, bloberror.BlobAlreadyExists) {
		return nil // no name is used twice, so the reply to the first try was lost
	}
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
	body := &blockBody{ReadSeeker: bytes.NewReader(block)}
	_, err := s.container.NewAppendBlobClient(upload).AppendBlock(ctx, streaming.NopCloser(body), &appendblob.AppendBlockOptions{
		AppendPositionAccessConditions: &appendblob.AppendPositionAccessConditions{AppendPosition: &offset},
	})
	// If the reply to a first try was lost, the block that its retry found in the way may be its own.
	if err = translate(err); errors.Is(err, blobs.ErrConflict) && body.tries.Load() > 1 {
		return s.checkBlock(ctx, upload, offset, block)
	}
	return err
}

// blockBody counts how often it is sent.
type blockBody struct {
	io.ReadSeeker
	tries atomic.Int32
}

func (b *blockBody) Read(p []byte) (int, error) {
	if position, _ := b.Seek(0, io.SeekCurrent); position == 0 {
		b.tries.Add(1)
	}
	return b.ReadSeeker.Read(p)
}

// checkBlock returns [blobs.ErrConflict] unless the upload has block at offset.
func (s *Store) checkBlock(ctx context.Context, upload string, offset int64, block []byte) error {
	object, err := s.Open(ctx, upload)
	if err != nil {
		return err
	}
	defer object.Close()
	if _, err := object.Seek(offset, io.SeekStart); err != nil {
		return err
	}
	stored, err := io.ReadAll(io.LimitReader(object, int64(len(block))))
	if err == nil && !bytes.Equal(stored, block) {
		return blobs.ErrConflict
	}
	return err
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
	if bloberror.HasCode(err, bloberror.PendingCopyOperation) { // that of a first try, whose reply was lost
		started.CopyStatus = new(blob.CopyStatusTypePending)
	} else if err != nil {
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
