package logins

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
)

// copied are the parts of Docker's folder that name an engine, or that a command makes for a later one.
var copied = []string{"contexts", "manifests", "buildx/instances", selectedBuilder}

const selectedBuilder = "buildx/current"

// mirror fills a private Docker folder from the user's, and carries changes back.
// In the copies the relay stands for the engine, so that --context and --builder do not lead past it.
type mirror struct {
	users, private string
	engine, relay  []byte
	opened         map[string][]byte
}

func newMirror(users, private, engineHost, relayHost string) *mirror {
	return &mirror{users: users, private: private, engine: []byte(strconv.Quote(engineHost)), relay: []byte(strconv.Quote(relayHost))}
}

// readCopied returns the files of the copied parts by their paths. What cannot be read is as missing to Docker.
func readCopied(dir string) map[string][]byte {
	files, folder := map[string][]byte{}, os.DirFS(dir)
	for _, part := range copied {
		_ = fs.WalkDir(folder, part, func(path string, _ fs.DirEntry, _ error) error {
			if text, err := fs.ReadFile(folder, path); err == nil {
				files[path] = text
			}
			return nil
		})
	}
	return files
}

func writeIn(dir, path string, text []byte) error {
	path = filepath.Join(dir, filepath.FromSlash(path))
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}

func (m *mirror) open() (err error) {
	m.opened = readCopied(m.users)
	for path, text := range m.opened {
		m.opened[path] = bytes.ReplaceAll(text, m.engine, m.relay)
		err = errors.Join(err, writeIn(m.private, path, m.opened[path]))
	}
	entries, _ := os.ReadDir(m.users) // there may be no such folder
	for _, entry := range entries {
		if name := entry.Name(); name != "config.json" && name != "buildx" && !slices.Contains(copied, name) {
			_ = os.Symlink(filepath.Join(m.users, name), filepath.Join(m.private, name)) // Windows may not allow it
		}
	}
	return err
}

func (m *mirror) close() (err error) {
	now := readCopied(m.private)
	for path, text := range now {
		// buildx drops the choice of a builder by itself, whenever the engine has another name.
		if isReset := path == selectedBuilder && bytes.Contains(text, []byte(`"Name":""`)); !isReset && !bytes.Equal(text, m.opened[path]) {
			err = errors.Join(err, writeIn(m.users, path, bytes.ReplaceAll(text, m.relay, m.engine)))
		}
	}
	for path := range m.opened {
		if _, kept := now[path]; !kept {
			path = filepath.Join(m.users, filepath.FromSlash(path))
			err = errors.Join(err, os.RemoveAll(path))
			_ = os.Remove(filepath.Dir(path)) // if that was its last file
		}
	}
	return err
}
