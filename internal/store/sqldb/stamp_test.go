package sqldb_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

type counter struct {
	db   *sqldb.DB
	memo sqldb.Memo[string, int]
}

func (c *counter) count(ctx context.Context, size int, loaded func()) (int, error) {
	return c.memo.Get(ctx, c.db, "keys", func() (int, int, error) {
		all, err := names(ctx, c.db)
		loaded()
		return len(all), size, err
	})
}

func TestMemoNeverMissesAnAcknowledgedCommit(t *testing.T) {
	open := sqldbtest.Opener(t)
	reader, writer := &counter{db: open()}, open()
	busy, stop := context.WithCancel(t.Context())
	var others sync.WaitGroup
	defer others.Wait()
	defer stop()
	others.Go(func() {
		for busy.Err() == nil {
			_, _ = reader.count(busy, 1, func() {})
		}
	})
	for want := 1; want <= 200; want++ {
		if err := insert(t.Context(), writer, fmt.Sprint(want)); err != nil {
			t.Fatal(err)
		}
		if got, err := reader.count(t.Context(), 1, func() {}); err != nil || got != want {
			t.Fatalf("got %d, %v after %d commits", got, err, want)
		}
	}
}

func TestMemoKeepsSmallValuesWhileNothingIsCommitted(t *testing.T) {
	db := openFile(t, t.TempDir()+"/acre.db")
	for size, want := range map[int]int{100: 1, 1 << 20: 3} {
		c, loads := &counter{db: db}, 0
		for range 3 {
			if _, err := c.count(t.Context(), size, func() { loads++ }); err != nil {
				t.Fatal(err)
			}
		}
		if loads != want {
			t.Errorf("a value of %d bytes was loaded %d times, want %d", size, loads, want)
		}
	}
}
