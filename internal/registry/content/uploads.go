package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// An upload is nothing but its object in the blob store. So beginning one and
// adding to it cost no commit, and any replica can take it up.

// AnyOffset is the offset of a chunk that goes wherever its upload ends.
const AnyOffset = -1

// Chunk is a part of an upload.
type Chunk struct {
	Offset int64
	// Data is nil for a chunk that is known to be empty.
	Data io.Reader
}

// BeginUpload opens an upload and returns its id, which is valid in this repository alone.
// It returns [ErrTooManyUploads] at the limit.
func (s *Store) BeginUpload(ctx context.Context, repo Repo) (id string, err error) {
	locks, err := s.repoLocks.Get(ctx, s.db, repo.lookup(""), func() (Locks, int, error) {
		locks, err := sqldb.Column[Locks](s.db.QueryRow(ctx, "SELECT locks FROM repositories WHERE registry = $1 AND name = $2", repo.Registry.UID, repo.Name))
		return locks, lookupBytes, orUnknown(err, nil)
	}, repo.topic())
	if err != nil {
		return "", err
	}
	if err := repo.checkLocks("", locks&WriteLock); err != nil {
		return "", err
	}
	if err := s.limiter.admit(ctx, s.blobs, repo.Registry.UID); err != nil {
		return "", err
	}
	id = newUploadID(s.clock())
	return id, s.blobs.Create(ctx, uploadName(repo, id))
}

// UploadSize returns how many bytes an upload has, or [ErrUploadUnknown].
func (s *Store) UploadSize(ctx context.Context, repo Repo, id string) (int64, error) {
	if _, ok := parseUploadID(id); !ok {
		return 0, ErrUploadUnknown
	}
	info, err := s.blobs.Stat(ctx, uploadName(repo, id))
	return info.Size, uploadError(err, 0)
}

// AppendUpload adds a chunk and returns the upload's new size. After an [*OffsetError]
// or [ErrUploadBroken] the upload can be resumed from [Store.UploadSize].
func (s *Store) AppendUpload(ctx context.Context, repo Repo, id string, chunk Chunk) (int64, error) {
	size, hash, err := s.append(ctx, repo, id, chunk, digest.Canonical)
	if hash != nil {
		s.hashes.put(uploadName(repo, id), hash)
	}
	return size, err
}

// FinishUpload adds the last chunk, which may be empty, and makes the upload a blob of the repository.
// If the bytes do not have that digest it drops them and returns [ErrDigestMismatch].
func (s *Store) FinishUpload(ctx context.Context, repo Repo, id string, last Chunk, want digest.Digest) error {
	if _, err := ParseDigest(string(want)); err != nil {
		return err
	}
	size, hash, err := s.append(ctx, repo, id, last, want.Algorithm())
	if err != nil {
		return err
	}
	upload := uploadName(repo, id)
	if hash == nil {
		if hash, err = hashObject(ctx, s.blobs, upload, want.Algorithm()); err != nil {
			return uploadError(err, size)
		}
	}
	if hash.digest() != want {
		s.discard(ctx, upload)
		return ErrDigestMismatch
	}
	err = s.keepBlob(ctx, repo, upload, hash)
	if sqldb.IsDiskFull(err) {
		s.discard(ctx, upload)
	}
	return uploadError(err, size)
}

// CancelUpload drops an upload, or returns [ErrUploadUnknown].
func (s *Store) CancelUpload(ctx context.Context, repo Repo, id string) error {
	if _, err := s.UploadSize(ctx, repo, id); err != nil {
		return err
	}
	return s.blobs.Remove(ctx, uploadName(repo, id))
}

// PutBlob streams a whole blob into a repository. If it fails, nothing is stored.
func (s *Store) PutBlob(ctx context.Context, repo Repo, want digest.Digest, data io.Reader) error {
	id, err := s.BeginUpload(ctx, repo)
	if err != nil {
		return err
	}
	if err = s.FinishUpload(ctx, repo, id, Chunk{Data: data}, want); err != nil {
		s.discard(ctx, uploadName(repo, id))
	}
	return err
}

// append returns the upload's new size and, if this process has seen all of its bytes, their hash.
func (s *Store) append(ctx context.Context, repo Repo, id string, chunk Chunk, algorithm digest.Algorithm) (int64, *runningHash, error) {
	size, err := s.UploadSize(ctx, repo, id)
	if err != nil {
		return 0, nil, err
	}
	if chunk.Offset != AnyOffset && chunk.Offset != size {
		return size, nil, &OffsetError{Size: size}
	}
	upload := uploadName(repo, id)
	hash := s.hashes.take(upload, size, algorithm)
	if chunk.Data == nil && hash != nil && size > 0 { // a request that was still writing would have that hash
		return size, hash, nil
	} else if chunk.Data == nil {
		chunk.Data = strings.NewReader("")
	}
	var data io.Reader = &source{data: chunk.Data, room: MaxBlobBytes - size}
	if hash != nil {
		data = hashedReader{data, hash}
		defer hash.settle()
	}
	added, err := s.blobs.Append(ctx, upload, size, data)
	size += added
	if errors.Is(err, blobs.ErrTooManyBlocks) {
		err = fmt.Errorf("%w: %w", ErrTooLarge, err)
	}
	if sqldb.IsDiskFull(err) || errors.Is(err, ErrTooLarge) {
		// It cannot be finished, and it holds room that everything else needs.
		s.discard(ctx, upload)
	}
	if err != nil && !errors.Is(err, ErrUploadBroken) {
		return size, nil, uploadError(err, size)
	}
	return size, hash, err
}

func hashObject(ctx context.Context, store blobs.Store, name string, algorithm digest.Algorithm) (*runningHash, error) {
	object, err := store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	hash := newRunningHash(algorithm)
	defer hash.settle()
	return hash, readBlocks(object, func(block []byte) bool {
		hash.take(block)
		return true
	})
}

func uploadError(err error, size int64) error {
	switch {
	case errors.Is(err, blobs.ErrNotFound):
		return ErrUploadUnknown
	case errors.Is(err, blobs.ErrConflict):
		return &OffsetError{Size: size, Contended: true}
	}
	return err
}

// source reads a chunk, and tells its sender's faults from those of the blob store.
type source struct {
	data io.Reader
	room int64
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.data.Read(p)
	if s.room -= int64(n); s.room < 0 {
		return 0, ErrBlobTooLarge
	}
	if err != nil && err != io.EOF { //nolint:errorlint // only a bare EOF is the end: a wrapped one is a lost connection
		err = fmt.Errorf("%w: %w", ErrUploadBroken, err)
	}
	return n, err
}
