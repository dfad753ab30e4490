// Package clock is the emulator's time: a base clock plus an offset that all processes share.
package clock

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// maxOffset keeps every date within what a count of nanoseconds can hold.
const maxOffset = 100 * 365 * 24 * time.Hour

// ErrOutOfRange reports a step that the clock cannot take.
var ErrOutOfRange = errors.New("the clock moves only forwards, and by at most 100 years in all")

// Clock tells the time by which tokens expire and retention runs.
type Clock struct {
	db     *sqldb.DB
	base   func() time.Time
	offset atomic.Int64
	// advancedAt is the real time of the last advance, in nanoseconds since 1970.
	advancedAt atomic.Int64
	stored     sqldb.Cache[struct{}, int64]
}

// New returns a clock that runs with base. Call [Clock.Sync] before reading it.
func New(db *sqldb.DB, base func() time.Time) *Clock {
	return &Clock{db: db, base: base}
}

// Now returns the time in UTC, with the offset as of the last Sync.
func (c *Clock) Now() time.Time {
	return c.base().Add(c.Offset()).UTC()
}

// Offset returns how far the clock is ahead of its base.
func (c *Clock) Offset() time.Duration {
	return time.Duration(c.offset.Load())
}

// Since returns how long ago, by this clock, something happened that the real clock dated, such as a file's last change.
// It is exact for what happened after the last advance. For anything earlier it counts the whole offset.
func (c *Clock) Since(realTime time.Time) time.Duration {
	if realTime.UnixNano() > c.advancedAt.Load() {
		return time.Since(realTime)
	}
	return c.Now().Sub(realTime)
}

// Sync takes up a move made by another process.
func (c *Clock) Sync(ctx context.Context) error {
	_, err := c.stored.Get(ctx, c.db, struct{}{}, func() (int64, error) { return 0, c.load(ctx) })
	return err
}

func (c *Clock) load(ctx context.Context) error {
	for {
		before := c.offset.Load()
		offset, advancedAt, err := c.read(ctx)
		if err != nil {
			return err
		}
		// Another load may have overtaken this one with a later value.
		if c.offset.CompareAndSwap(before, int64(offset)) {
			c.advancedAt.Store(advancedAt)
			return nil
		}
	}
}

func (c *Clock) read(ctx context.Context) (offset time.Duration, advancedAt int64, err error) {
	if err := c.db.QueryRow(ctx, "SELECT offset_ns, advanced_at FROM clock").Scan(&offset, &advancedAt); err != nil {
		return 0, 0, fmt.Errorf("read clock: %w", err)
	}
	return offset, advancedAt, nil
}

// Advance moves the clock of every process forwards.
func (c *Clock) Advance(ctx context.Context, step time.Duration) error {
	err := c.db.Write(ctx, func(ctx context.Context) error {
		offset, _, err := c.read(ctx)
		if err != nil {
			return err
		}
		if step < 0 || step > maxOffset-offset {
			return ErrOutOfRange
		}
		if _, err := c.db.Exec(ctx, "UPDATE clock SET offset_ns = $1, advanced_at = $2", int64(offset+step), time.Now().UnixNano()); err != nil {
			return err
		}
		return c.db.Invalidate(ctx)
	})
	if err != nil {
		return err
	}
	return c.load(ctx)
}
