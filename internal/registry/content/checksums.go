package content

import (
	"context"
	"errors"
	"hash/crc32"
	"time"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

// A digest vouches only for a whole blob, and computing it is about as slow as sending the blob. So whenever
// a blob is hashed, each of its blocks also gets a checksum, by which any later read is checked at little cost.

const (
	maxProofs = 16_384
	// maxUnprovenBytes is the size up to which a blob is hashed at each read. That is as cheap as remembering it.
	maxUnprovenBytes = 32 << 10
	// maxLookBytes bounds the reading that a HEAD or a mount does for a blob that shows no sign of change.
	maxLookBytes = 1 << 30
)

// proof is what this process remembers of an object that had its digest.
type proof struct {
	sums     []uint32
	modified time.Time
}

func checksum(sum uint32, data []byte) uint32 {
	return crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), data)
}

// blockSums has a checksum for each [blockSize] bytes that were added, and one for the rest.
type blockSums struct {
	sums   []uint32
	filled int
}

func (b *blockSums) add(data []byte) {
	for len(data) > 0 {
		if b.filled == 0 {
			b.sums = append(b.sums, 0)
		}
		n, last := min(len(data), blockSize-b.filled), &b.sums[len(b.sums)-1]
		*last = checksum(*last, data[:n])
		data, b.filled = data[n:], (b.filled+n)%blockSize
	}
}

// rememberSealed spares the first download of an upload the hashing.
func (s *Store) rememberSealed(ctx context.Context, object string, hash *runningHash) {
	if hash.size <= maxUnprovenBytes && blobs.IsLocal(s.blobs) {
		return
	}
	if info, err := s.blobs.Stat(ctx, object); err == nil {
		s.proofs.Add(object, proof{hash.blocks.sums, info.Modified})
	}
}

// stat finds the damage that shows without reading a blob: an object that is lost, or has another size.
func (s *Store) stat(ctx context.Context, blob Blob) (blobs.Info, error) {
	info, err := s.blobs.Stat(ctx, blob.object)
	switch {
	case errors.Is(err, blobs.ErrNotFound):
		err = s.withdraw(ctx, blob, lostObject)
	case err == nil && info.Size != blob.Size:
		err = s.withdraw(ctx, blob, sizeProblem(info.Size, blob.Size))
	}
	return info, err
}

// checkObject is for telling a client that it need not upload a blob. It hashes one that is new to this process, or was written to.
func (s *Store) checkObject(ctx context.Context, blob Blob) error {
	info, err := s.stat(ctx, blob)
	if err != nil || s.db.Writing(ctx) { // every other writer would wait for the hashing
		return err
	}
	if known, ok := s.proofs.Get(blob.object); ok && known.modified.Equal(info.Modified) || !ok && blob.Size > maxLookBytes {
		return nil
	}
	_, err = s.prove(ctx, blob)
	return err
}

// prove hashes a blob. Callers that come meanwhile, as for the ranges of one download, share the work.
func (s *Store) prove(ctx context.Context, blob Blob) (proof, error) {
	if s.db.Writing(ctx) { // another caller may be waiting for this write, to withdraw the blob
		return s.proveAlone(ctx, blob)
	}
	for {
		select {
		case <-ctx.Done():
			return proof{}, ctx.Err()
		case shared := <-s.proving.DoChan(blob.object, func() (any, error) {
			proven, err := s.proveAlone(ctx, blob)
			if err != nil && ctx.Err() != nil {
				err = errProverLeft
			}
			return proven, err
		}):
			if !errors.Is(shared.Err, errProverLeft) {
				return shared.Val.(proof), shared.Err
			}
			if err := ctx.Err(); err != nil {
				return proof{}, err
			}
		}
	}
}

var errProverLeft = errors.New("the request that was hashing the blob has ended")

func (s *Store) proveAlone(ctx context.Context, blob Blob) (proof, error) {
	info, err := s.stat(ctx, blob)
	if err != nil {
		return proof{}, err
	}
	hash, err := hashObject(ctx, s.blobs, blob.object, blob.Digest.Algorithm())
	if errors.Is(err, blobs.ErrNotFound) {
		err = s.withdraw(ctx, blob, lostObject)
	}
	if err != nil {
		return proof{}, err
	}
	return s.judge(ctx, blob, hash, info.Modified)
}

// judge takes the hash of a whole object, and remembers the blob as sound or withdraws it.
func (s *Store) judge(ctx context.Context, blob Blob, hash *runningHash, modified time.Time) (proof, error) {
	if problem := digestProblem(hash.digest(), blob.Digest); problem != "" {
		return proof{}, s.withdraw(ctx, blob, problem)
	}
	proven := proof{hash.blocks.sums, modified}
	s.proofs.Add(blob.object, proven)
	return proven, nil
}
