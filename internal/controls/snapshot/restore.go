package snapshot

import (
	"archive/tar"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"strings"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Restore replaces the state with a snapshot's. One that is damaged, cut short or
// from a later release is [ErrInvalid], and changes nothing.
func (s State) Restore(ctx context.Context, r io.Reader) error {
	archive := tar.NewReader(r)
	if header, err := archive.Next(); err != nil || header.Name != databaseName {
		return fmt.Errorf("%w: it was not written by `acre snapshot save`", ErrInvalid)
	}
	return withScratch(ctx, func(scratch *scratch) error {
		path := filepath.Join(scratch.dir, "saved.db")
		err := atomicfile.Stream(path, 0o600, func(w io.Writer) error {
			_, err := io.Copy(w, archive)
			return err
		})
		if err != nil {
			return blame(err)
		}
		saved, err := sqldb.OpenSQLite(ctx, path, sqldb.Unsynced)
		if err != nil {
			return blame(err)
		}
		defer saved.Close()
		if verdict, err := sqldb.Column[string](saved.QueryRow(ctx, "PRAGMA quick_check")); err != nil || verdict != "ok" {
			return fmt.Errorf("%w: its database is damaged", ErrInvalid)
		}
		added, err := s.restoreBlobs(ctx, saved, archive)
		if err != nil {
			for _, object := range added {
				s.discard(ctx, object)
			}
			return err
		}
		return s.replace(ctx, saved, scratch.tables)
	})
}

// blame puts a failure to unpack down to the snapshot, unless it was for lack of room.
func blame(err error) error {
	if newer, ok := errors.AsType[*sqldb.NewerFormatError](err); ok {
		err = newer // without the path of the temporary file
	} else if sqldb.IsDiskFull(err) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrInvalid, err)
}

// restoreBlobs puts every blob that saved names in the store, and returns the objects that it had to make.
func (s State) restoreBlobs(ctx context.Context, saved *sqldb.DB, archive *tar.Reader) (added []string, err error) {
	wanted, err := listBlobs(ctx, saved)
	if err != nil {
		return nil, blame(err)
	}
	for object, b := range wanted {
		name, sealed := strings.CutPrefix(object, blobs.Sealed)
		if !sealed || strings.Trim(name, ".") == "" || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789.-") != "" || b.digest.Validate() != nil {
			return nil, fmt.Errorf("%w: it names a blob %q", ErrInvalid, object)
		}
	}
	maps.DeleteFunc(wanted, func(_ string, b blob) bool { return b.damaged })
	live, err := listBlobs(ctx, s.DB)
	if err != nil {
		return nil, err
	}
	for len(wanted) > 0 {
		header, err := archive.Next()
		if err != nil {
			return added, fmt.Errorf("%w: it ends with %d of its blobs still to come", ErrInvalid, len(wanted))
		}
		b, ok := wanted[header.Name]
		delete(wanted, header.Name)
		if !ok || live[b.object] == b {
			continue
		}
		if err := s.restoreBlob(ctx, b, archive); err != nil {
			return added, err
		}
		if _, inUse := live[b.object]; !inUse {
			added = append(added, b.object)
		}
	}
	_, _ = io.Copy(io.Discard, archive) // the sender must not be cut off in a blob that was not needed
	return added, nil
}

func (s State) restoreBlob(ctx context.Context, b blob, data io.Reader) error {
	upload := blobs.Uploads + "restore." + strings.ToLower(rand.Text())
	if err := s.Blobs.Create(ctx, upload); err != nil {
		return err
	}
	defer s.discard(ctx, upload)
	verifier := b.digest.Verifier()
	size, err := s.Blobs.Append(ctx, upload, 0, io.TeeReader(data, verifier))
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	if size != b.size || !verifier.Verified() {
		return fmt.Errorf("%w: the blob %s is damaged or cut short", ErrInvalid, b.digest)
	}
	return s.Blobs.Seal(ctx, upload, size, b.object)
}
