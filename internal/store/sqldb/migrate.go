package sqldb

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
)

// Migrations run in the order of their names; the format of a database is how many it has had.
// One that has been released never changes.
//
//go:embed migrations/*.sql
var migrations embed.FS

// NewerFormatError reports data written by a later release.
type NewerFormatError struct{ Found, Known int }

func (e *NewerFormatError) Error() string {
	return fmt.Sprintf("the data has format %d and this acre reads up to format %d: upgrade acre, or use other data", e.Found, e.Known)
}

func (db *DB) migrate(ctx context.Context) error {
	files, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	// The usual start has nothing to do, and need not wait for the write lock to learn it.
	if format, err := db.format(ctx, len(files)); err != nil || format == len(files) {
		return err
	}
	return db.Write(ctx, func(ctx context.Context) error {
		format, err := db.format(ctx, len(files))
		if err != nil {
			return err
		}
		for _, file := range files[format:] {
			if err := db.apply(ctx, file); err != nil {
				return fmt.Errorf("apply %s: %w", file, err)
			}
		}
		_, err = db.Exec(ctx, "UPDATE meta SET format = $1", len(files))
		return err
	})
}

func (db *DB) format(ctx context.Context, known int) (int, error) {
	tables, err := Column[int](db.QueryRow(ctx, db.dialect.HasTable, "meta"))
	if err != nil || tables == 0 {
		return 0, err
	}
	format, err := Column[int](db.QueryRow(ctx, "SELECT format FROM meta"))
	if err == nil && format > known {
		return 0, &NewerFormatError{Found: format, Known: known}
	}
	if format < 0 {
		return 0, fmt.Errorf("the data is damaged: it gives its format as %d", format)
	}
	return format, err
}

func (db *DB) apply(ctx context.Context, file string) error {
	text, err := migrations.ReadFile(file)
	if err != nil {
		return err
	}
	script := string(text)
	if db.dialect.Schema != nil {
		script = db.dialect.Schema(script)
	}
	_, err = db.writer.conn.ExecContext(ctx, script)
	return err
}
