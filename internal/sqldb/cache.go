package sqldb

import (
	"context"
	"fmt"
	"sync"
)

// maxCached bounds a cache whose keys come from requests.
const maxCached = 4096

type generationKey struct{ db *DB }

// Invalidate empties every [Cache] of this database, in every process, as of the
// commit of the surrounding write. Whoever changes data that is cached must call it.
func (db *DB) Invalidate(ctx context.Context) error {
	_, err := db.Exec(ctx, "UPDATE meta SET generation = generation + 1")
	return err
}

// Observe checks once whether caches are still valid, on behalf of all lookups under
// the returned context. A request calls it on arrival, and so sees every change
// that was acknowledged before it was sent.
func (db *DB) Observe(ctx context.Context) (context.Context, error) {
	generation, err := db.readGeneration(ctx)
	if err != nil {
		return ctx, err
	}
	return context.WithValue(ctx, generationKey{db}, generation), nil
}

func (db *DB) generation(ctx context.Context) (int64, error) {
	if generation, ok := ctx.Value(generationKey{db}).(int64); ok {
		return generation, nil
	}
	return db.readGeneration(ctx)
}

func (db *DB) readGeneration(ctx context.Context) (int64, error) {
	generation, err := db.lastGeneration.Get(ctx, db, struct{}{}, func() (int64, int, error) {
		generation, err := Column[int64](db.QueryRow(ctx, "SELECT generation FROM meta"))
		return generation, 0, err
	})
	if err != nil {
		return 0, fmt.Errorf("read generation: %w", err)
	}
	return generation, nil
}

// Cache remembers values derived from the database until [DB.Invalidate].
// It suits what is read on every request and seldom written. The zero value is ready.
type Cache[K comparable, V any] struct {
	mu         sync.RWMutex
	generation int64
	values     map[K]V
}

// Get returns the value for key, calling load when it has none. Errors are not remembered.
// Values are shared between callers, which must not change them.
// Inside a write the cache is bypassed, so a transaction sees its own changes.
func (c *Cache[K, V]) Get(ctx context.Context, db *DB, key K, load func() (V, error)) (V, error) {
	if db.writing(ctx) {
		return load()
	}
	generation, err := db.generation(ctx)
	if err != nil {
		var none V
		return none, err
	}
	c.mu.RLock()
	value, ok := c.values[key]
	ok = ok && c.generation == generation
	c.mu.RUnlock()
	if ok {
		return value, nil
	}
	if value, err = load(); err != nil {
		return value, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.values == nil || c.generation != generation || len(c.values) >= maxCached {
		c.generation, c.values = generation, map[K]V{}
	}
	c.values[key] = value
	return value, nil
}
