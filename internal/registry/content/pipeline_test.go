package content_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/opencontainers/go-digest"
	"go.uber.org/goleak"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/blobs"
)

// manyBlocks is more than the queues hold, and ends inside a block.
func manyBlocks() string { return string(must(io.ReadAll(io.LimitReader(rand.Reader, 4<<20+5)))) }

// There are more of them than stages may work in the background.
func TestLargeUploadsBreakAndResumeSideBySide(t *testing.T) {
	w := newWorld(t)
	var uploads sync.WaitGroup
	for i := range 10 {
		uploads.Go(func() {
			data, at := manyBlocks(), i*300_000
			id := must(w.Store.BeginUpload(w.ctx, w.repo))
			cut := io.MultiReader(strings.NewReader(data[:at]), iotest.ErrReader(io.ErrUnexpectedEOF))
			w.want(errOf(w.Store.AppendUpload(w.ctx, w.repo, id, content.Chunk{Data: cut})), content.ErrUploadBroken)
			w.equal(must(w.Store.AppendUpload(w.ctx, w.repo, id, chunk(at, data[at:]))), int64(len(data)))
			w.want(w.Store.FinishUpload(w.ctx, w.repo, id, content.Chunk{Offset: content.AnyOffset}, digest.FromString(data)), nil)
			stored := must(w.Store.OpenBlob(w.ctx, must(w.Store.Blob(w.ctx, w.repo, digest.FromString(data)))))
			defer stored.Close()
			w.equal(must(digest.FromReader(stored)), digest.FromString(data))
		})
	}
	uploads.Wait()
}

// fillingDisk fails at its third write.
type fillingDisk struct {
	blobs.Store
	writes int
}

func (d *fillingDisk) Write(p []byte) (int, error) {
	if d.writes++; d.writes >= 3 {
		return 0, syscall.ENOSPC
	}
	return len(p), nil
}

func (d *fillingDisk) Append(_ context.Context, _ string, _ int64, data io.Reader) (int64, error) {
	return io.Copy(d, data)
}

func TestAFailedWriteEndsAnUploadThatHasNoEnd(t *testing.T) {
	w, disk := newWorld(t), new(fillingDisk)
	store := w.replica(func(s blobs.Store) blobs.Store { disk.Store = s; return disk })
	w.want(store.PutBlob(w.ctx, w.repo, digest.FromString(""), rand.Reader), syscall.ENOSPC)
	w.equal(disk.writes, 3)
}

// Only a folder knows of a writer that has yet to add anything. Blob Storage judges each block as it comes.
func TestAnEmptyLastChunkDoesNotDropAnUploadThatIsBeingWritten(t *testing.T) {
	w := newWorld(t)
	w.Store = w.replica(func(blobs.Store) blobs.Store { return must(blobs.OpenDir(t.TempDir(), false)) })
	id := must(w.Store.BeginUpload(w.ctx, w.repo))
	must(w.Store.AppendUpload(w.ctx, w.repo, id, chunk(0, "abc")))
	slow, send := io.Pipe()
	var writing sync.WaitGroup
	writing.Go(func() { must(w.Store.AppendUpload(w.ctx, w.repo, id, content.Chunk{Offset: 3, Data: slow})) })
	must(io.WriteString(send, "def"))
	finish := func() error {
		return w.Store.FinishUpload(w.ctx, w.repo, id, content.Chunk{Offset: content.AnyOffset}, digest.FromString("abcdef"))
	}
	if early, ok := errors.AsType[*content.OffsetError](finish()); !ok || !early.Contended {
		t.Errorf("beside the writer: %v", early)
	}
	w.want(send.Close(), nil)
	writing.Wait()
	w.want(finish(), nil)
}

func TestADownloadThatIsGivenUpLeavesNoGoroutine(t *testing.T) {
	w, data := newWorld(t), manyBlocks()
	w.want(w.Store.PutBlob(w.ctx, w.repo, digest.FromString(data), strings.NewReader(data)), nil)
	unproven := w.replica(func(s blobs.Store) blobs.Store { return s })
	blob := must(unproven.Blob(w.ctx, w.repo, digest.FromString(data)))
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent(), goleak.IgnoreAnyFunction("testing.tRunner"))
	stream := must(unproven.StreamBlob(w.ctx, blob))
	must(io.CopyN(io.Discard, stream, 1<<20))
	w.want(stream.Close(), nil)
}
