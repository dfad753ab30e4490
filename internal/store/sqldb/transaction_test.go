package sqldb_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

var errGaveUp = errors.New("gave up")

func expectNames(t *testing.T, db *sqldb.DB, want ...string) {
	t.Helper()
	if got, err := names(t.Context(), db); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

// endedContext returns the context of a write that has ended with outcome.
func endedContext(t *testing.T, db *sqldb.DB, outcome error) (kept context.Context) {
	t.Helper()
	if err := db.Write(t.Context(), func(ctx context.Context) error { kept = ctx; return outcome }); !errors.Is(err, outcome) {
		t.Fatal(err)
	}
	return kept
}

func TestContextKeptPastItsWriteFails(t *testing.T) {
	db := sqldbtest.Open(t)
	for _, outcome := range []error{nil, errGaveUp} {
		kept := endedContext(t, db, outcome)
		_, collectErr := names(kept, db)
		_, rowErr := sqldb.Column[int](db.QueryRow(kept, "SELECT format FROM meta"))
		writeErr := db.Write(kept, func(context.Context) error { return nil })
		for i, err := range []error{collectErr, rowErr, writeErr, insert(kept, db, "late")} {
			if !errors.Is(err, sqldb.ErrTransactionEnded) {
				t.Errorf("use %d after the outcome %v: %v", i, outcome, err)
			}
		}
	}
	expectNames(t, db)
}

func TestGoroutineThatOutlivesAWriteCannotJoinTheNext(t *testing.T) {
	db := sqldbtest.Open(t)
	var strays sync.WaitGroup
	for round := range 20 {
		_ = db.Write(t.Context(), func(ctx context.Context) error {
			began := make(chan struct{})
			strays.Go(func() {
				close(began)
				for i := 0; insert(ctx, db, fmt.Sprint(round, "-", i)) == nil; i++ {
					continue
				}
			})
			<-began
			return errGaveUp
		})
	}
	strays.Wait()
	expectNames(t, db)
}

func TestFailedNestedWriteUndoesOnlyItself(t *testing.T) {
	db := sqldbtest.Open(t)
	for name, fail := range map[string]func(context.Context) error{
		"error":     func(context.Context) error { return errGaveUp },
		"statement": func(ctx context.Context) error { return insert(ctx, db, "undone") },
		"panic":     func(context.Context) error { panic(errGaveUp) },
	} {
		err := db.Write(t.Context(), func(ctx context.Context) error {
			before := db.Write(ctx, func(ctx context.Context) error { return insert(ctx, db, name+" before") })
			func() {
				defer func() { _ = recover() }()
				err := db.Write(ctx, func(ctx context.Context) error {
					deeper := db.Write(ctx, func(ctx context.Context) error { return insert(ctx, db, "undone") })
					return errors.Join(deeper, fail(ctx))
				})
				if err == nil {
					t.Errorf("%s: the nested write succeeded", name)
				}
			}()
			return errors.Join(before, insert(ctx, db, name+" later"))
		})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	expectNames(t, db, "error before", "error later", "panic before", "panic later", "statement before", "statement later")
}

func TestNothingRunsOnceTheEngineHasDroppedTheTransaction(t *testing.T) {
	db := sqldbtest.Open(t)
	err := db.Write(t.Context(), func(ctx context.Context) error {
		_ = db.Write(ctx, func(ctx context.Context) error {
			_, _ = db.Exec(ctx, "ROLLBACK") // as SQLite does on a full disk
			return errGaveUp
		})
		_ = insert(ctx, db, "alone")
		return nil
	})
	if !errors.Is(err, errGaveUp) {
		t.Errorf("got %v", err)
	}
	expectNames(t, db)
}

func TestDetachedContextLeavesItsTransaction(t *testing.T) {
	db := sqldbtest.Open(t)
	var detached context.Context
	_ = db.Write(t.Context(), func(ctx context.Context) error {
		detached = db.Detach(ctx)
		err := insert(ctx, db, "undone")
		if seen, readErr := names(detached, db); err != nil || readErr != nil || len(seen) > 0 {
			t.Errorf("it sees %v: %v, %v", seen, err, readErr)
		}
		return errGaveUp
	})
	if err := insert(detached, db, "kept"); err != nil {
		t.Error(err)
	}
	expectNames(t, db, "kept")
}

func TestGuardDecidesEachTransaction(t *testing.T) {
	db := sqldbtest.Open(t)
	var verdict error
	ctx := db.Guard(t.Context(), func(context.Context) error { return verdict })
	ctx = db.Guard(ctx, func(context.Context) error { return nil }) // a second guard does not lift the first
	allowed := insert(ctx, db, "allowed")
	verdict = errGaveUp
	if refused := insert(ctx, db, "refused"); allowed != nil || !errors.Is(refused, errGaveUp) {
		t.Errorf("got %v and %v", allowed, refused)
	}
	expectNames(t, db, "allowed")
}
