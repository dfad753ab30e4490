package content_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/blobs"
)

func chunk(offset int, data string) content.Chunk {
	return content.Chunk{Offset: int64(offset), Data: strings.NewReader(data)}
}

// unreadable fails a store that reads an upload back.
type unreadable struct{ blobs.Store }

func (unreadable) Open(context.Context, string) (io.ReadSeekCloser, error) {
	return nil, errors.New("the upload was read back")
}

func TestUploadsInChunks(t *testing.T) {
	part := strings.Repeat("0123456789", 70_000) // several hash blocks, and a rest
	for name, replicas := range map[string]func(*world) [3]*content.Store{
		"one process hashes as it writes": func(w *world) [3]*content.Store {
			store := w.replica(func(s blobs.Store) blobs.Store { return unreadable{s} })
			return [3]*content.Store{store, store, store}
		},
		"another replica finishes":   func(w *world) [3]*content.Store { return [3]*content.Store{w.Store, w.Store, w.replica(nil)} },
		"another replica interjects": func(w *world) [3]*content.Store { return [3]*content.Store{w.Store, w.replica(nil), w.Store} },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			stores, whole := replicas(w), part+"middle"+part
			id := must(stores[0].BeginUpload(w.ctx, w.repo))
			must(stores[0].AppendUpload(w.ctx, w.repo, id, chunk(0, part)))
			must(stores[1].AppendUpload(w.ctx, w.repo, id, chunk(len(part), "middle")))
			w.want(stores[2].FinishUpload(w.ctx, w.repo, id, chunk(content.AnyOffset, part), digest.FromString(whole)), nil)
			w.equal(string(must(w.readBlob(w.repo, digest.FromString(whole)))) == whole, true)
			w.equal(w.objects(blobs.Uploads), []string{})
		})
	}
}

func TestBrokenUploadResumes(t *testing.T) {
	w := newWorld(t)
	id := must(w.Store.BeginUpload(w.ctx, w.repo))
	cut := io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrUnexpectedEOF))
	w.want(errOf(w.Store.AppendUpload(w.ctx, w.repo, id, content.Chunk{Data: cut})), content.ErrUploadBroken)
	w.equal(must(w.Store.UploadSize(w.ctx, w.repo, id)), int64(3))
	w.want(w.Store.FinishUpload(w.ctx, w.repo, id, chunk(3, "def"), digest.FromString("abcdef")), nil)
}

func TestFailedPutBlobStoresNothing(t *testing.T) {
	w := newWorld(t)
	w.want(w.Store.PutBlob(w.ctx, w.repo, digest.FromString("a"), strings.NewReader("b")), content.ErrDigestMismatch)
	w.want(w.Store.PutBlob(w.ctx, w.repo, "md5:00", strings.NewReader("b")), content.ErrDigestInvalid)
	w.want(w.Store.PutBlob(w.ctx, w.repo, digest.FromString("a"), iotest.ErrReader(io.ErrClosedPipe)), content.ErrUploadBroken)
	w.equal(append(w.objects(blobs.Uploads), w.objects(blobs.Sealed)...), []string{})
}

func TestOneBlobFinishedByManyAtOnce(t *testing.T) {
	w := newWorld(t)
	data := strings.Repeat("layer", 100_000)
	d := digest.FromString(data)
	var clients sync.WaitGroup
	for range 16 {
		clients.Go(func() {
			if got, err := w.readBlob(w.repo, d); !errors.Is(err, content.ErrBlobUnknown) && string(got) != data {
				t.Errorf("a reader saw %d of %d bytes: %v", len(got), len(data), err)
			}
			if err := w.Store.PutBlob(w.ctx, w.repo, d, strings.NewReader(data)); err != nil {
				t.Error(err)
			}
		})
	}
	clients.Wait()
	w.equal(string(must(w.readBlob(w.repo, d))) == data, true)
	w.equal([]int{len(w.objects(blobs.Sealed)), len(w.objects(blobs.Uploads))}, []int{1, 0})
}

func TestOpenUploadsAreLimitedPerRegistry(t *testing.T) {
	w := newWorld(t)
	var id string
	for range content.MaxOpenUploads {
		id = must(w.Store.BeginUpload(w.ctx, w.repo))
	}
	w.want(errOf(w.Store.BeginUpload(w.ctx, w.sibling("other"))), content.ErrTooManyUploads)
	w.want(errOf(w.replica(nil).BeginUpload(w.ctx, w.repo)), content.ErrTooManyUploads)
	w.want(errOf(w.Store.BeginUpload(w.ctx, content.Repo{Registry: w.NewRegistry("other1"), Name: "app"})), nil)
	w.want(w.Store.CancelUpload(w.ctx, w.repo, id), nil)
	w.want(errOf(w.Store.BeginUpload(w.ctx, w.repo)), nil)
}

// fullDisk has room for three bytes of each chunk.
type fullDisk struct{ blobs.Store }

func (s fullDisk) Append(ctx context.Context, upload string, offset int64, data io.Reader) (int64, error) {
	n, err := s.Store.Append(ctx, upload, offset, io.LimitReader(data, 3))
	return n, errors.Join(err, syscall.ENOSPC)
}

func TestFullDiskGivesItsRoomBack(t *testing.T) {
	w := newWorld(t)
	full := w.replica(func(s blobs.Store) blobs.Store { return fullDisk{s} })
	id := must(full.BeginUpload(w.ctx, w.repo))
	w.want(errOf(full.AppendUpload(w.ctx, w.repo, id, chunk(0, "too much"))), syscall.ENOSPC)
	w.equal(w.objects(blobs.Uploads), []string{})
	image := contenttest.NewImage("too much")
	w.Push(w.repo, image)
	w.wantPresent(image)
}
