package sqldb

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
)

// stamp is a file beside a SQLite database that gets a new value after every commit, before the commit is
// acknowledged. Reading it tells any process whether anything has changed, for a fraction of the cost of a query.
type stamp struct{ file *os.File }

// openStamp renews the stamp, in case the last writer died between its commit and doing so.
func openStamp(path string) (*stamp, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	s := &stamp{file}
	if err := s.renew(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return s, nil
}

// renew writes a random value, which unlike a counter needs no lock between writers.
func (s *stamp) renew() error {
	_, err := s.file.WriteAt(binary.LittleEndian.AppendUint64(nil, rand.Uint64()), 0)
	return err
}

func (s *stamp) read() (int64, error) {
	var value [8]byte
	if _, err := s.file.ReadAt(value[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("read the commit stamp: %w", err)
	}
	return int64(binary.LittleEndian.Uint64(value[:])), nil
}

// maxMemoBytes bounds what one [Memo] holds.
const maxMemoBytes = 2 << 20

// Memo remembers the results of a query until the next commit of any kind, in any process.
// It suits hot reads of data that is written too often for a [Cache]. The zero value is ready.
// A database on a server has no cheap way to tell of a commit, and there nothing is remembered.
type Memo[K comparable, V any] struct{ entries versionedMap[K, V] }

// Get returns the value for key, calling load when it has none. load also says about how
// many bytes the key and value take. Errors are not remembered, and callers must not change values.
func (m *Memo[K, V]) Get(ctx context.Context, db *DB, key K, load func() (V, int, error)) (value V, err error) {
	if db.writer.stamp == nil || db.Writing(ctx) {
		value, _, err = load()
		return value, err
	}
	// Read the stamp before loading. If a commit comes in between, the entry is kept under the old stamp, so it is never served.
	current, err := db.writer.stamp.read()
	if err != nil {
		return value, err
	}
	value, ok := m.entries.get(current, key)
	if ok {
		return value, nil
	}
	value, size, err := load()
	if err == nil && size <= maxMemoBytes/16 {
		m.entries.put(current, key, value, size, maxMemoBytes)
	}
	return value, err
}
