package postgres_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/acre-emulator/acre/internal/app/backends/postgres"
	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

// test/crash shows the same for SQLite, on data that the release made.
func TestQueuedWorkOfFormat6BecomesJobs(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	address := sqldbtest.PostgresURL(t)
	conn, err := pgx.Connect(t.Context(), address)
	check(err)
	defer conn.Close(t.Context())
	released, err := filepath.Glob("../../../store/sqldb/migrations/000[1-6]_*.sql")
	check(err)
	for _, file := range released {
		script, err := os.ReadFile(file)
		check(err)
		_, err = conn.Exec(t.Context(), strings.NewReplacer(" TEXT", ` TEXT COLLATE "C"`, " BLOB", " BYTEA", " WITHOUT ROWID", "").Replace(string(script)))
		check(err)
	}
	_, err = conn.Exec(t.Context(), `UPDATE meta SET format = 6;
		INSERT INTO resources (path, type, uid, located, document) VALUES
			('/r', 'microsoft.containerregistry/registries', 'r', TRUE, '{}'), ('/w', 'microsoft.containerregistry/registries/webhooks', 'w', TRUE, '{}');
		INSERT INTO import_jobs VALUES ('import', 99, '{"targetUid":"r"}'), ('orphan', 99, '{"targetUid":"gone","sourceUid":"r"}');
		INSERT INTO webhook_events VALUES ('w', 1, 'sent', '/w', '{}', FALSE, NULL, 1, '{}'),
			('w', 2, 'first', '/w', '{}', TRUE, 5, 3, NULL), ('w', 3, 'behind', '/w', '{}', TRUE, NULL, 0, NULL)`)
	check(err)

	db, err := postgres.Open(t.Context(), address)
	check(err)
	defer db.Close()
	got, err := sqldb.Collect(t.Context(), db, sqldb.Column[string], "SELECT concat_ws(' ', id, kind, owner, payload, attempts, due_at) FROM jobs ORDER BY id")
	check(err)
	want := []string{`first webhook w {"ordinal":2} 3 5`, `import import r {"targetUid":"r"} 0 0`, `orphan import {"targetUid":"gone","sourceUid":"r"} 0 0`}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
