package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

// OpenBlob returns a blob's bytes, or [ErrBlobUnknown] if it has been collected since it was looked up.
// Every byte is checked before it is returned, so the first use of a blob in a process may read all of it.
// Damage is a [*DamagedError], from this call or from a read.
func (s *Store) OpenBlob(ctx context.Context, blob Blob) (io.ReadSeekCloser, error) {
	if 0 < blob.Size && blob.Size <= maxUnprovenBytes {
		return s.open(&blobReader{ctx: ctx, blob: blob})
	}
	known, ok := s.proofs.Get(blob.object)
	if !ok {
		var err error
		if known, err = s.prove(ctx, blob); err != nil {
			return nil, err
		}
	}
	return s.open(&blobReader{ctx: ctx, blob: blob, sums: known.sums})
}

// StreamBlob is [Store.OpenBlob] for a caller that reads from start to end, and trusts nothing unless it gets there.
// It begins at once: a blob that is new to this process is hashed on the way, and a damaged one never yields its last block.
func (s *Store) StreamBlob(ctx context.Context, blob Blob) (io.ReadSeekCloser, error) {
	if s.proofs.Contains(blob.object) || blob.Size <= blockSize {
		return s.OpenBlob(ctx, blob)
	}
	info, err := s.stat(ctx, blob)
	if err != nil {
		return nil, err
	}
	return s.open(&blobReader{ctx: ctx, blob: blob, hash: newRunningHash(blob.Digest.Algorithm()), modified: info.Modified})
}

func (s *Store) open(r *blobReader) (io.ReadSeekCloser, error) {
	object, err := s.blobs.Open(r.ctx, r.blob.object)
	if errors.Is(err, blobs.ErrNotFound) {
		return nil, s.withdraw(r.ctx, r.blob, lostObject)
	} else if err != nil {
		return nil, err
	}
	r.store, r.object = s, object
	switch r.objectAt, err = object.Seek(0, io.SeekEnd); {
	case err != nil:
	case r.objectAt != r.blob.Size:
		err = s.withdraw(r.ctx, r.blob, sizeProblem(r.objectAt, r.blob.Size))
	case 0 < r.blob.Size && r.blob.Size <= blockSize: // while the caller can still answer with an error
		err = r.hold(0, r.blob.Size)
	}
	if err != nil {
		_ = object.Close()
		return nil, err
	}
	return r, nil
}

// blobReader reads an object in whole blocks, and checks each.
type blobReader struct {
	ctx    context.Context
	store  *Store
	blob   Blob
	object io.ReadSeekCloser

	sums []uint32
	// hash stands in for sums until the last block has been read.
	hash     *runningHash
	modified time.Time

	position, objectAt int64
	// held is the block that starts at heldAt, for a caller that takes less than a block at a time.
	held   []byte
	heldAt int64
	failed error
}

func (r *blobReader) Read(p []byte) (int, error) {
	if r.failed != nil {
		return 0, r.failed
	}
	if r.position >= r.blob.Size {
		return 0, io.EOF
	}
	start := r.position - r.position%blockSize
	size := min(blockSize, r.blob.Size-start)
	switch {
	case r.held != nil && r.heldAt == start:
	case r.position == start && int64(len(p)) >= size:
		if r.failed = r.readBlock(p[:size], start); r.failed != nil {
			return 0, r.failed
		}
		r.position += size
		return int(size), nil
	default:
		if r.failed = r.hold(start, size); r.failed != nil {
			return 0, r.failed
		}
	}
	n := copy(p, r.held[r.position-start:])
	r.position += int64(n)
	return n, nil
}

func (r *blobReader) hold(start, size int64) error {
	if int64(cap(r.held)) < size {
		r.held = make([]byte, size)
	}
	r.held, r.heldAt = r.held[:size], start
	return r.readBlock(r.held, start)
}

func (r *blobReader) readBlock(block []byte, start int64) error {
	if r.objectAt != start {
		if _, err := r.object.Seek(start, io.SeekStart); err != nil {
			return err
		}
	}
	if _, err := io.ReadFull(r.object, block); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	r.objectAt = start + int64(len(block))
	if r.blob.Size <= maxUnprovenBytes {
		if problem := digestProblem(r.blob.Digest.Algorithm().FromBytes(block), r.blob.Digest); problem != "" {
			return r.store.withdraw(r.ctx, r.blob, problem)
		}
		return nil
	}
	if r.hash != nil {
		return r.hashBlock(block, start)
	}
	if i := start / blockSize; i >= int64(len(r.sums)) || checksum(0, block) != r.sums[i] {
		return r.store.withdraw(r.ctx, r.blob, fmt.Sprintf("has changed between bytes %d and %d", start, r.objectAt))
	}
	return nil
}

func (r *blobReader) hashBlock(block []byte, start int64) error {
	if start != r.hash.size {
		return errors.New("a blob that is streamed must be read in order")
	}
	if r.hash.add(block); r.hash.size < r.blob.Size {
		return nil
	}
	proven, err := r.store.judge(r.ctx, r.blob, r.hash, r.modified)
	r.sums, r.hash = proven.sums, nil
	return err
}

func (r *blobReader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.blob.Size
	}
	if offset < 0 {
		return r.position, errors.New("seek before the start of a blob")
	}
	r.position = offset
	return offset, nil
}

func (r *blobReader) Close() error {
	if r.hash != nil {
		r.hash.settle()
	}
	return r.object.Close()
}
