package postgres_test

import (
	"context"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/acre-emulator/acre/internal/app/backends/postgres"
	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func TestStaleConnectionsAreReplacedUnnoticed(t *testing.T) {
	address := sqldbtest.PostgresURL(t)
	_, name, _ := strings.Cut(address, "search_path=")
	name, _, _ = strings.Cut(name, "&")
	db, err := postgres.Open(t.Context(), address+"&application_name="+name)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	admin, err := pgx.Connect(t.Context(), address)
	if err != nil {
		t.Fatal(err)
	}
	defer admin.Close(t.Context())
	disconnect := func() {
		ended, err := admin.Exec(t.Context(), "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = $1", name)
		if err != nil || ended.RowsAffected() == 0 {
			t.Errorf("%v, %v", ended, err)
		}
	}
	generation := func() int {
		generation, err := sqldb.Column[int](db.QueryRow(t.Context(), "SELECT generation FROM meta"))
		if err != nil {
			t.Error(err)
		}
		return generation
	}

	for want := range 3 {
		var readers sync.WaitGroup
		for range 8 {
			readers.Go(func() {
				if got := generation(); got != want {
					t.Errorf("generation %d, want %d", got, want)
				}
			})
		}
		readers.Wait()
		disconnect()
		if err := db.Invalidate(t.Context()); err != nil {
			t.Fatal(err)
		}
	}

	err = db.Write(t.Context(), func(ctx context.Context) error {
		defer disconnect()
		return db.Invalidate(ctx)
	})
	if got := generation(); err == nil || got != 3 {
		t.Errorf("a write that lost its connection gave %v and left generation %d", err, got)
	}
}

func TestReplicasTakeTurnsAtMaintenance(t *testing.T) {
	address := sqldbtest.PostgresURL(t)
	var running atomic.Int32
	var jobs sync.WaitGroup
	for range 3 {
		db, err := postgres.Open(t.Context(), address)
		if err != nil {
			t.Fatal(err)
		}
		defer db.Close()
		for range 10 {
			jobs.Go(func() {
				err := db.Maintain(t.Context(), func() error {
					defer running.Add(-1)
					if running.Add(1) > 1 {
						t.Error("two jobs run at once")
					}
					return db.Invalidate(t.Context())
				})
				if err != nil {
					t.Error(err)
				}
			})
		}
	}
	jobs.Wait()
}

func TestAWrongPasswordIsNotRepeated(t *testing.T) {
	address, err := url.Parse(sqldbtest.PostgresURL(t))
	if err != nil {
		t.Fatal(err)
	}
	address.User = url.UserPassword(address.User.Username(), "hunter2")
	_, err = postgres.Open(t.Context(), address.String())
	if err == nil || !strings.Contains(err.Error(), "password authentication failed") || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
