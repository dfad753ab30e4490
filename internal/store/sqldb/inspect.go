package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
)

// InspectSQLite checks a database file from elsewhere, before [OpenSQLite] may run anything on it, and returns its format.
func InspectSQLite(ctx context.Context, path string) (format int, err error) {
	source, err := sqliteSource(path, url.Values{"immutable": {"1"}, "_pragma": {"cell_size_check(ON)"}})
	if err != nil {
		return 0, err
	}
	pool, err := sql.Open("sqlite", source)
	if err != nil {
		return 0, err
	}
	defer pool.Close()
	for _, flaw := range []struct{ query, text string }{
		// With any of these, a small file could make a query run for ever or fill memory.
		{"SELECT 1 FROM sqlite_schema WHERE type NOT IN ('table', 'index') OR rootpage = 0", "has views, triggers or virtual tables"},
		{"SELECT 1 FROM sqlite_schema s, pragma_table_xinfo(s.name) c WHERE s.type = 'table' AND c.hidden", "has generated columns"},
		{"SELECT 1 FROM pragma_integrity_check WHERE integrity_check <> 'ok'", "is damaged"},
	} {
		var found bool
		if err := pool.QueryRowContext(ctx, "SELECT EXISTS ("+flaw.query+")").Scan(&found); err != nil {
			return 0, fmt.Errorf("the database is damaged: %w", err)
		} else if found {
			return 0, errors.New("the database " + flaw.text)
		}
	}
	if err := pool.QueryRowContext(ctx, "SELECT format FROM meta").Scan(&format); err != nil {
		return 0, fmt.Errorf("the database is not acre's: %w", err)
	}
	return format, nil
}
