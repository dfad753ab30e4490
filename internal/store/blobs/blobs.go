// Package blobs stores bytes under names. It knows nothing of digests or repositories.
//
// An object starts empty in [Uploads], grows at its end only, and is then sealed
// under a new name in [Sealed], where it never changes. Callers never use a name twice,
// so removing an object cannot race with making one, in any number of processes.
package blobs

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"
)

// Every name is one of these folders followed by lower-case letters, digits, dots and dashes.
const (
	Uploads = "uploads/"
	Sealed  = "sealed/"
)

var (
	// ErrNotFound reports that no object has the name.
	ErrNotFound = errors.New("no such object in the blob store")
	// ErrConflict reports an upload that has another size than the caller thinks, or another writer.
	ErrConflict = errors.New("the upload was changed by another request")
	// ErrTooManyBlocks reports an upload that the store cannot add to.
	ErrTooManyBlocks = errors.New("an upload to Blob Storage may have at most 50,000 blocks, and each chunk takes one for every 4 MiB begun: send larger chunks")
)

// Check reports whether a store answers, and still has its folder or container.
func Check(ctx context.Context, store Store) error {
	for _, err := range store.List(ctx, Uploads+"none-") {
		return err
	}
	return nil
}

// Info describes an object.
type Info struct {
	Name string
	Size int64
	// Modified is the time of the last write, by the store's own clock.
	Modified time.Time
}

// Store is a place for objects. It is safe for concurrent use.
// Package blobstest checks an implementation against this contract.
type Store interface {
	// Create makes an empty upload.
	Create(ctx context.Context, upload string) error
	// Append adds all of data to an upload that must be offset bytes long, and returns how many
	// bytes it added. If reading data fails, it keeps what came before and returns that error.
	// The bytes outlive the process, but need not outlive a power cut.
	Append(ctx context.Context, upload string, offset int64, data io.Reader) (int64, error)
	// Seal moves an upload that must be size bytes long to its final name, durably.
	Seal(ctx context.Context, upload string, size int64, sealed string) error
	// Open reads an object of either kind. The reader may be bound to ctx.
	Open(ctx context.Context, name string) (io.ReadSeekCloser, error)
	// Stat describes an object of either kind.
	Stat(ctx context.Context, name string) (Info, error)
	// Remove deletes an object. One that is not there is no error.
	Remove(ctx context.Context, name string) error
	// List yields, in any order, the objects whose names start with prefix, which includes a folder.
	// Objects may be removed meanwhile.
	List(ctx context.Context, prefix string) iter.Seq2[Info, error]
}
