package blobs

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
)

const (
	// writeSize gathers the 16 KiB records of TLS into fewer system calls.
	writeSize = 256 << 10
	// writebackSize is how much of an upload may wait in the page cache before the disk is set to work.
	writebackSize = 8 << 20
	listBatch     = 256
	// unpolled means nothing to a plain file, but spares four system calls with which package os tries it in the poller.
	unpolled = syscall.O_NONBLOCK
)

// dir keeps each object in a file of its name.
type dir struct {
	root    string
	synced  bool
	busy    sync.Map // names of the uploads that are being written or sealed
	buffers sync.Pool
}

// OpenDir returns the store in a directory, making it if need be.
// Unless synced is set, sealed objects survive the death of the process but not a power cut.
func OpenDir(root string, synced bool) (Store, error) {
	d, err := openDir(root, synced)
	if err != nil {
		return nil, err
	}
	return d, nil
}

func openDir(root string, synced bool) (*dir, error) {
	d := &dir{root: root, synced: synced}
	d.buffers.New = func() any { return bufio.NewWriterSize(nil, writeSize) }
	if _, err := os.Stat(d.path(Sealed)); err == nil {
		return d, os.MkdirAll(d.path(Uploads), 0o700)
	}
	err := errors.Join(os.MkdirAll(d.path(Uploads), 0o700), os.MkdirAll(d.path(Sealed), 0o700))
	if err == nil {
		err = errors.Join(d.syncFolder(root), d.syncFolder(filepath.Dir(root)))
	}
	if err != nil {
		return nil, fmt.Errorf("make blob store: %w", err)
	}
	return d, nil
}

// IsLocal reports whether a store is a directory, where a look at an object costs next to nothing.
func IsLocal(store Store) bool {
	switch store.(type) {
	case *dir, *rows:
		return true
	}
	return false
}

func (d *dir) path(name string) string {
	return filepath.Join(d.root, filepath.FromSlash(name))
}

func (d *dir) Create(_ context.Context, upload string) error {
	file, err := os.OpenFile(d.path(upload), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return file.Close()
}

func (d *dir) Append(_ context.Context, upload string, offset int64, data io.Reader) (int64, error) {
	if _, taken := d.busy.LoadOrStore(upload, true); taken {
		return 0, ErrConflict
	}
	defer d.busy.Delete(upload)
	file, err := d.openUpload(upload, offset)
	if err != nil {
		return 0, err
	}
	end := &appender{file: file, size: offset, flushed: offset, eager: d.synced}
	end.syncing.SetLimit(1)
	err = d.pour(end, data)
	syncErr := end.syncing.Wait()
	err = errors.Join(err, syncErr, file.Close())
	if syncErr != nil {
		_ = os.Remove(file.Name()) // the kernel reports lost pages only once, so a later sync would pass
	}
	return end.size - offset, err
}

// pour copies in large pieces, which a source that can write itself is trusted to make.
func (d *dir) pour(to io.Writer, from io.Reader) error {
	if source, ok := from.(io.WriterTo); ok {
		_, err := source.WriteTo(to)
		return err
	}
	buffer := d.buffers.Get().(*bufio.Writer)
	defer d.buffers.Put(buffer)
	buffer.Reset(to)
	_, err := buffer.ReadFrom(from)
	return cmp.Or(buffer.Flush(), err)
}

// appender writes to the end of a file. An eager one syncs in the background
// while bytes arrive, so that little is left for the sync that seals the file.
type appender struct {
	file          *os.File
	size, flushed int64
	eager         bool
	syncing       errgroup.Group
}

func (a *appender) Write(p []byte) (int, error) {
	n, err := a.file.Write(p)
	a.size += int64(n)
	if a.eager && a.size-a.flushed >= writebackSize && a.syncing.TryGo(a.file.Sync) {
		a.flushed = a.size
	}
	return n, err
}

func (d *dir) openUpload(upload string, size int64) (*os.File, error) {
	// With O_APPEND not even another process can change bytes that are already there.
	file, err := os.OpenFile(d.path(upload), os.O_RDWR|os.O_APPEND|unpolled, 0)
	if err != nil {
		return nil, translate(err)
	}
	info, err := file.Stat()
	if err == nil && info.Size() != size {
		err = ErrConflict
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (d *dir) Seal(_ context.Context, upload string, size int64, sealed string) error {
	if _, taken := d.busy.LoadOrStore(upload, true); taken {
		return ErrConflict
	}
	defer d.busy.Delete(upload)
	file, err := d.openUpload(upload, size)
	if err != nil {
		return err
	}
	if d.synced {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := atomicfile.Rename(d.path(upload), d.path(sealed)); err != nil {
		return translate(err)
	}
	return d.syncFolder(d.path(Sealed))
}

func (d *dir) syncFolder(path string) error {
	if !d.synced {
		return nil
	}
	return atomicfile.SyncFolder(path)
}

func (d *dir) Open(_ context.Context, name string) (io.ReadSeekCloser, error) {
	file, err := os.Open(d.path(name))
	if err != nil {
		return nil, translate(err)
	}
	return file, nil
}

func (d *dir) Stat(_ context.Context, name string) (Info, error) {
	info, err := os.Stat(d.path(name))
	if err != nil {
		return Info{}, translate(err)
	}
	return Info{Name: name, Size: info.Size(), Modified: info.ModTime()}, nil
}

func (d *dir) Remove(_ context.Context, name string) error {
	return removeFile(d.path(name))
}

func (d *dir) List(ctx context.Context, prefix string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		if err := d.list(ctx, prefix, func(info Info) bool { return yield(info, nil) }); err != nil {
			yield(Info{}, err)
		}
	}
}

func (d *dir) list(ctx context.Context, prefix string, yield func(Info) bool) error {
	folderName, start := path.Split(prefix)
	folder, err := os.Open(d.path(folderName))
	if err != nil {
		return err
	}
	defer folder.Close()
	for ctx.Err() == nil {
		names, err := folder.Readdirnames(listBatch)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for _, name := range names {
			if !strings.HasPrefix(name, start) {
				continue
			}
			info, err := d.Stat(ctx, folderName+name)
			if errors.Is(err, ErrNotFound) {
				continue
			}
			if err != nil || !yield(info) {
				return err
			}
		}
	}
	return ctx.Err()
}

func translate(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}
