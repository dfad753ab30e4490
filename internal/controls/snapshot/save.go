package snapshot

import (
	"archive/tar"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// Save writes the state as of one moment. Writers wait only while the rows are copied, not the blobs.
func (s State) Save(ctx context.Context, w io.Writer) error {
	return withScratch(ctx, func(scratch *scratch) error {
		err := s.DB.Write(ctx, func(ctx context.Context) error { return copyTables(ctx, scratch.db, s.DB, scratch.tables) })
		if err != nil {
			return err
		}
		named, err := listBlobs(ctx, scratch.db)
		if err != nil {
			return err
		}
		// Closing folds the write-ahead log into the file.
		if err := scratch.db.Close(); err != nil {
			return err
		}
		archive := tar.NewWriter(w)
		if err := addFile(archive, filepath.Join(scratch.dir, databaseName)); err != nil {
			return err
		}
		for _, object := range slices.Sorted(maps.Keys(named)) {
			if err := s.addBlob(ctx, archive, named[object]); err != nil {
				return fmt.Errorf("blob %s: %w", named[object].digest, err)
			}
		}
		return archive.Close()
	})
}

func addFile(archive *tar.Writer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return add(archive, info.Name(), info.Size(), file)
}

func (s State) addBlob(ctx context.Context, archive *tar.Writer, b blob) error {
	if b.damaged {
		return nil // it is not served now, and will not be after a restore
	}
	data, err := s.Blobs.Open(ctx, b.object)
	if err != nil {
		return err
	}
	defer data.Close()
	return add(archive, b.object, b.size, data)
}

func add(archive *tar.Writer, name string, size int64, data io.Reader) error {
	if err := archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600}); err != nil {
		return err
	}
	_, err := io.CopyN(archive, data, size)
	return err
}
