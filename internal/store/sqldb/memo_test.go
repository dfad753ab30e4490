package sqldb_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

var keysTopic = sqldb.Topic(0).Sub("keys")

type counter struct {
	db   *sqldb.DB
	memo sqldb.Memo[string, int]
}

func (c *counter) count(ctx context.Context, size int, loaded func()) (int, error) {
	return c.memo.Get(ctx, c.db, "keys", func() (int, int, error) {
		all, err := names(ctx, c.db)
		loaded()
		return len(all), size, err
	}, keysTopic)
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
		touch := []func(context.Context) error{
			func(ctx context.Context) error { return writer.Touch(ctx, keysTopic) },
			func(ctx context.Context) error {
				return writer.Touch(ctx, append(make([]sqldb.Topic, 1000), keysTopic)...)
			},
			writer.NextEpoch,
		}[want%3]
		err := writer.Write(t.Context(), func(ctx context.Context) error {
			return errors.Join(touch(ctx), insert(ctx, writer, fmt.Sprint(want)))
		})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := reader.count(t.Context(), 1, func() {}); err != nil || got != want {
			t.Fatalf("got %d, %v after %d commits", got, err, want)
		}
	}
}

func TestMemoKeepsSmallValuesWhileOtherTopicsChange(t *testing.T) {
	db := openFile(t, t.TempDir()+"/acre.db")
	for size, want := range map[int]int{100: 1, 1 << 20: 3} {
		c, loads := &counter{db: db}, 0
		for range 3 {
			if _, err := c.count(t.Context(), size, func() { loads++ }); err != nil {
				t.Fatal(err)
			}
			if err := errors.Join(db.Invalidate(t.Context()), db.Touch(t.Context(), keysTopic.Sub("other"))); err != nil {
				t.Fatal(err)
			}
		}
		if loads != want {
			t.Errorf("a value of %d bytes was loaded %d times, want %d", size, loads, want)
		}
	}
}

func TestAFullMemoKeepsAPart(t *testing.T) {
	db := openFile(t, t.TempDir()+"/acre.db")
	const keys, size = 400, 10 << 10 // twice what fits
	var memo sqldb.Memo[int, int]
	loads := 0
	for n := range 5 * keys {
		got, err := memo.Get(t.Context(), db, n%keys, func() (int, int, error) { loads++; return n % keys, size, nil }, keysTopic)
		if err != nil || got != n%keys {
			t.Fatalf("got %d, %v for %d", got, err, n%keys)
		}
	}
	if loads < 2*keys || loads == 5*keys {
		t.Errorf("%d reads of %d keys made %d loads", 5*keys, keys, loads)
	}
}

// A shared topic is never wrong, but names that often shared one would make pushes empty the memos of reads.
func TestSimilarNamesHaveTopicsOfTheirOwn(t *testing.T) {
	topics := map[sqldb.Topic]bool{}
	for i := range 500 {
		for _, name := range []string{fmt.Sprint("v", i), fmt.Sprintf("sha256:%064d", i), fmt.Sprintf("%08d-build", i)} {
			topics[keysTopic.Sub(name)], topics[keysTopic.Sub(name).Sub("")] = true, true
		}
	}
	if len(topics) != 3000 {
		t.Errorf("3000 names have %d topics", len(topics))
	}
}
