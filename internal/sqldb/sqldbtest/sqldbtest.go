// Package sqldbtest gives tests an empty database.
package sqldbtest

import (
	"path/filepath"
	"testing"

	"github.com/acre-emulator/acre/internal/sqldb"
)

// Open returns a new, migrated database that is closed when the test ends.
func Open(t testing.TB) *sqldb.DB {
	t.Helper()
	db, err := sqldb.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "acre.db"), sqldb.Unsynced)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	return db
}
