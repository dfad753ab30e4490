package sqldb_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func insert(ctx context.Context, db *sqldb.DB, name string) error {
	_, err := db.Exec(ctx, "INSERT INTO keys (name, value) VALUES ($1, $2)", name, []byte{1})
	return err
}

func names(ctx context.Context, db *sqldb.DB) ([]string, error) {
	return sqldb.Collect(ctx, db, sqldb.Column[string], "SELECT name FROM keys ORDER BY name")
}

func openFile(t *testing.T, path string) *sqldb.DB {
	t.Helper()
	db, err := sqldb.OpenSQLite(t.Context(), path, sqldb.Synced)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func TestAFailedWriteUndoesItselfAndNoOther(t *testing.T) {
	db := sqldbtest.Open(t)
	var writers sync.WaitGroup
	var want []string
	for i := range 200 {
		name := fmt.Sprintf("%03d", i)
		if i%4 == 0 {
			want = append(want, name)
		}
		writers.Go(func() {
			defer func() { _ = recover() }()
			err := db.Write(t.Context(), func(ctx context.Context) error {
				if err := insert(ctx, db, name); err != nil {
					t.Error(err)
				}
				runtime.Gosched()
				switch i % 4 {
				case 1:
					return errGaveUp
				case 2:
					return insert(ctx, db, name)
				case 3:
					panic(errGaveUp)
				}
				return nil
			})
			if (err == nil) != (i%4 == 0) {
				t.Errorf("write %d: %v", i, err)
			}
			if seen, _ := names(t.Context(), db); slices.Contains(seen, name) != (err == nil) {
				t.Errorf("write %d returned %v before that was so", i, err)
			}
		})
	}
	writers.Wait()
	if got, err := names(t.Context(), db); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestWritersInDifferentProcessesTakeTurns(t *testing.T) {
	open := sqldbtest.Opener(t)
	processes := []*sqldb.DB{open(), open(), open()}
	var writers sync.WaitGroup
	for i := range 60 {
		db := processes[i%len(processes)]
		writers.Go(func() {
			// Two that counted at the same time would pick the same name.
			err := db.Write(t.Context(), func(ctx context.Context) error {
				taken, err := names(ctx, db)
				runtime.Gosched()
				return errors.Join(err, insert(ctx, db, fmt.Sprint(len(taken))))
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
}

func TestTextSortsByBytesAndAnyMayBeLookedUp(t *testing.T) {
	db, want := sqldbtest.Open(t), []string{"B", "_", "a", "a-c", "a/b", "a0", "ab", "é"}
	for _, name := range slices.Backward(want) {
		if err := insert(t.Context(), db, name); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := names(t.Context(), db); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	for key, next := range map[string]string{"a\x00": "a-c", "a\xff": "é"} {
		got, err := sqldb.Column[string](db.QueryRow(t.Context(), "SELECT min(name) FROM keys WHERE name >= $1", key))
		if err != nil || got != next {
			t.Errorf("from %q: got %q, %v", key, got, err)
		}
	}
}

func TestCacheFollowsAChangeMadeElsewhere(t *testing.T) {
	open := sqldbtest.Opener(t)
	reader, writer := open(), open()
	var cache sqldb.Cache[string, []string]
	loads := 0
	get := func() []string {
		ctx, err := reader.Observe(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		got, err := cache.Get(ctx, reader, "all", func() ([]string, error) { loads++; return names(ctx, reader) })
		if err != nil {
			t.Fatal(err)
		}
		return got
	}
	get()
	if got := get(); len(got) != 0 || loads != 1 {
		t.Fatalf("got %v after %d loads", got, loads)
	}
	err := writer.Write(t.Context(), func(ctx context.Context) error {
		return errors.Join(insert(ctx, writer, "a"), writer.Invalidate(ctx))
	})
	if got := get(); err != nil || !slices.Equal(got, []string{"a"}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	path := filepath.Join(t.TempDir(), "acre.db")
	db := openFile(t, path)
	if _, err := db.Exec(t.Context(), "UPDATE meta SET format = format + 1"); err != nil {
		t.Fatal(err)
	}
	db.Close()
	before, _ := os.ReadFile(path)

	_, err := sqldb.OpenSQLite(t.Context(), path, sqldb.Synced)
	if newer, ok := errors.AsType[*sqldb.NewerFormatError](err); !ok || newer.Found != newer.Known+1 {
		t.Errorf("got %v", err)
	}
	if after, _ := os.ReadFile(path); len(before) == 0 || !bytes.Equal(before, after) {
		t.Error("the file changed")
	}
}

func TestConcurrentFirstOpensAllSucceed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "acre.db")
	var opens sync.WaitGroup
	for range 8 {
		opens.Go(func() {
			db, err := sqldb.OpenSQLite(t.Context(), path, sqldb.Synced)
			if err == nil {
				err = db.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	opens.Wait()
}

func TestFilesAreReadableByTheOwnerAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no mode bits")
	}
	path := filepath.Join(t.TempDir(), "a b?#%.db")
	openFile(t, path)
	for _, file := range []string{path, path + "-wal"} {
		if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}
}
