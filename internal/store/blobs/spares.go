package blobs

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const (
	spareFolder = "spare"
	maxSpares   = 32
	// staleAfter is when the time of a spare would no longer pass for that of a new upload.
	staleAfter = time.Second
)

// spares are empty files that wait to be uploads again. A small upload ends in a row, and making and
// removing its file can be half the cost of a push.
type spares struct {
	folder string
	files  chan spare
}

type spare struct {
	path    string
	emptied time.Time
}

// openSpares removes those that are there. After a power cut one could be a second name of a sealed object.
// Another process that counted on them makes new files instead.
func openSpares(root string) *spares {
	s := &spares{folder: filepath.Join(root, spareFolder), files: make(chan spare, maxSpares)}
	leftovers, _ := os.ReadDir(s.folder)
	for _, leftover := range leftovers {
		_ = os.Remove(filepath.Join(s.folder, leftover.Name()))
	}
	_ = os.Mkdir(s.folder, 0o700) // without it there are no spares
	return s
}

// take makes an empty file at path, if it has one to spare.
func (s *spares) take(path string) bool {
	select {
	case spare := <-s.files:
		if time.Since(spare.emptied) > staleAfter && os.Chtimes(spare.path, time.Time{}, time.Now()) != nil {
			return false
		}
		return syscall.Rename(spare.path, path) == nil // os.Rename would first look for a folder there
	default:
		return false
	}
}

// put removes the file at path, and keeps it if there is room. Nobody may be writing to it.
func (s *spares) put(path string) error {
	kept := filepath.Join(s.folder, rand.Text())
	if len(s.files) == maxSpares || syscall.Rename(path, kept) != nil {
		return removeFile(path)
	}
	// After os.Truncate, ext4 would write the next upload to disk as it is closed.
	if file, err := os.OpenFile(kept, os.O_WRONLY|os.O_TRUNC|unpolled, 0); err == nil && file.Close() == nil {
		select {
		case s.files <- spare{kept, time.Now()}:
			return nil
		default:
		}
	}
	return removeFile(kept)
}

func removeFile(path string) error {
	if err := os.Remove(path); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}
