// Package keys keeps the secrets that an instance makes once and never changes:
// signing keys, certificate authorities and the like.
package keys

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Ensure returns the secret of that name, storing what generate makes if there is none.
// When processes race, all of them get the same value.
func Ensure(ctx context.Context, db *sqldb.DB, name string, generate func() ([]byte, error)) ([]byte, error) {
	value, err := read(ctx, db, name)
	if !errors.Is(err, sql.ErrNoRows) {
		return value, err
	}
	if value, err = generate(); err != nil {
		return nil, fmt.Errorf("generate %s: %w", name, err)
	}
	if _, err := db.Exec(ctx, "INSERT INTO keys (name, value) VALUES ($1, $2) ON CONFLICT DO NOTHING", name, value); err != nil {
		return nil, fmt.Errorf("store %s: %w", name, err)
	}
	return read(ctx, db, name)
}

func read(ctx context.Context, db *sqldb.DB, name string) ([]byte, error) {
	return sqldb.Column[[]byte](db.QueryRow(ctx, "SELECT value FROM keys WHERE name = $1", name))
}
