package sqldb

import (
	"context"
	"sync"
)

// maxMemoBytes bounds what one [Memo] holds.
const maxMemoBytes = 2 << 20

// Memo remembers the results of a query until a write, in any process, calls [DB.Touch] for one of their topics.
// It suits hot reads of data that is written too often for a [Cache]. The zero value is ready.
// A database on a server has no cheap way to tell of a commit, and there nothing is remembered.
type Memo[K comparable, V any] struct {
	mu      sync.RWMutex
	size    int
	entries map[K]memoEntry[V]
}

type memoEntry[V any] struct {
	value V
	stamp uint64
	size  int
}

// Get returns the value for key, calling load when it has none. load also says about how many bytes the key and
// value take. A key must always come with the same topics, and one that has a Clone method is kept as its clone.
// Errors are not remembered, and callers must not change values.
func (m *Memo[K, V]) Get(ctx context.Context, db *DB, key K, load func() (V, int, error), topics ...Topic) (value V, err error) {
	if db.writer.stamps == nil || db.Writing(ctx) {
		value, _, err = load()
		return value, err
	}
	// Read the stamp before loading. If a commit comes in between, the entry is kept under the old stamp, so it is never served.
	stamp, err := db.writer.stamps.read(topics)
	if err != nil {
		return value, err
	}
	m.mu.RLock()
	entry, ok := m.entries[key]
	m.mu.RUnlock()
	if ok && entry.stamp == stamp {
		return entry.value, nil
	}
	value, size, err := load()
	if err == nil && size <= maxMemoBytes/16 {
		if borrowed, ok := any(key).(interface{ Clone() K }); ok {
			key = borrowed.Clone()
		}
		m.put(key, memoEntry[V]{value, stamp, size})
	}
	return value, err
}

// put makes room at random, so that reads which go round more than fits still find a part.
func (m *Memo[K, V]) put(key K, entry memoEntry[V]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries == nil {
		m.entries = map[K]memoEntry[V]{}
	}
	m.size += entry.size - m.entries[key].size
	m.entries[key] = entry
	for other, dropped := range m.entries {
		if m.size <= maxMemoBytes {
			break
		}
		m.size -= dropped.size
		delete(m.entries, other)
	}
}
