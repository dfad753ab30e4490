package sqldb

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
	"runtime"
	"sync/atomic"
)

const (
	stampCount = 4096
	stampSize  = 8
)

// A Topic stands for some rows that a [Memo] holds. Unrelated rows may share one, which costs only a needless reload.
type Topic uint32

// Sub returns the topic of that name below t. The zero Topic is the root. Every process gets the same result.
func (t Topic) Sub(name string) Topic {
	const spread = 0x9e3779b97f4a7c15 // the multiplier of Fibonacci hashing
	mixed := uint64(t)
	for ; len(name) >= 8; name = name[8:] {
		mixed = bits.RotateLeft64((mixed^binary.LittleEndian.Uint64([]byte(name[:8])))*spread, 32)
	}
	for i := range len(name) {
		mixed = bits.RotateLeft64((mixed^uint64(name[i]))*spread, 32)
	}
	return Topic((mixed ^ '/') * spread >> 32)
}

func (t Topic) slot() int64 { return int64((t ^ t>>16) % stampCount) }

// Touch makes every [Memo], in every process, forget what it holds under these topics, as of the end of the surrounding write.
func (db *DB) Touch(ctx context.Context, topics ...Topic) error {
	return db.withBatch(ctx, func(b *batch) {
		if b.touchedAll = b.touchedAll || len(b.touched)+len(topics) > maxTouched; !b.touchedAll {
			b.touched = append(b.touched, topics...)
		}
	})
}

// maxTouched is where one write of all the stamps has long been the cheaper.
const maxTouched = 128

// TouchAll is [DB.Touch] for every topic.
func (db *DB) TouchAll(ctx context.Context) error {
	return db.withBatch(ctx, func(b *batch) { b.touchedAll = true })
}

func (db *DB) withBatch(ctx context.Context, note func(*batch)) error {
	tx := db.transaction(ctx)
	if tx == nil {
		return db.Write(ctx, func(ctx context.Context) error { return db.withBatch(ctx, note) })
	}
	return tx.hold(func() error {
		note(tx.writer.open)
		return nil
	})
}

// stamps is a file beside a SQLite database, with a value for each topic. A commit renews those that it touched before it is
// acknowledged. Reading one tells any process whether those rows have changed, for a fraction of the cost of a query.
// The values are random, which unlike counters need no lock between writers.
type stamps struct {
	file *os.File
	// mapped is the file in memory, or nil.
	mapped *[stampCount]atomic.Uint64
}

// openStamps renews them all, in case the last writer died between its commit and doing so.
func openStamps(path string) (*stamps, error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	s := &stamps{file: file}
	if err := s.scramble(0, stampCount*stampSize); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	s.mapIn()
	return s, nil
}

func (s *stamps) renew(b *batch) (err error) {
	if b.touchedAll {
		return s.scramble(0, stampCount*stampSize)
	}
	for _, topic := range b.touched {
		err = errors.Join(err, s.scramble(topic.slot()*stampSize, stampSize))
	}
	return err
}

func (s *stamps) scramble(offset int64, size int) error {
	values := make([]byte, size)
	rand.Read(values)
	_, err := s.file.WriteAt(values, offset)
	return err
}

// read returns a value that changes when any of the topics is touched.
func (s *stamps) read(topics []Topic) (sum uint64, err error) {
	if s.mapped != nil {
		for _, topic := range topics {
			sum += s.mapped[topic.slot()].Load()
		}
		runtime.KeepAlive(s)
		return sum, nil
	}
	var value [stampSize]byte
	for _, topic := range topics {
		if _, err := s.file.ReadAt(value[:], topic.slot()*stampSize); err != nil && !errors.Is(err, io.EOF) {
			return 0, fmt.Errorf("read the commit stamps: %w", err)
		}
		sum += binary.LittleEndian.Uint64(value[:])
	}
	return sum, nil
}
