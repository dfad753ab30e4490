// Package atomicfile replaces files whole, so that a reader never sees half of one.
package atomicfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// Write makes the file at path hold data. A file that already does is left alone.
func Write(path string, data []byte, mode fs.FileMode) error {
	if current, err := os.ReadFile(path); err == nil && bytes.Equal(current, data) {
		return nil
	}
	return Stream(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Stream replaces the file at path with what fill writes, unless fill fails. The new file outlives a power cut.
func Stream(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	// A device or a pipe would be replaced, and its reader would get nothing.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(fill(file), file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := Rename(file.Name(), path); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(path))
}

// Rename is [os.Rename], tried again for two seconds while Windows refuses it because either file is open.
func Rename(from, to string) error {
	return retry(func() error { return os.Rename(from, to) }, isInUse)
}

func retry(attempt func() error, passing func(error) bool) error {
	err := attempt()
	for pause := time.Millisecond; passing(err) && pause < 2*time.Second; pause *= 2 {
		time.Sleep(pause)
		err = attempt()
	}
	return err
}
