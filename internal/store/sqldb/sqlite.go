package sqldb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

var sqliteDialect = Dialect{
	Begin:    []string{"BEGIN IMMEDIATE"},
	HasTable: "SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name = $1",
	Embedded: true,
}

// Durability says whether a commit waits for the disk.
type Durability string

const (
	// Synced commits survive a power cut.
	Synced Durability = "FULL"
	// Unsynced commits survive only the death of the process: for data that is thrown away.
	Unsynced Durability = "OFF"
)

// OpenSQLite opens the database file at path, making it if need be.
func OpenSQLite(ctx context.Context, path string, durability Durability) (*DB, error) {
	// The file holds private keys. SQLite gives its side files the same mode.
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err == nil {
		err = file.Close()
	}
	if err != nil && !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	settings := url.Values{"_pragma": {
		"busy_timeout(30000)", "journal_mode(WAL)", "synchronous(" + string(durability) + ")", "foreign_keys(ON)",
		"fullfsync(ON)",            // on macOS a plain fsync leaves the data in the drive's cache
		"wal_autocheckpoint(4000)", // pages: a longer log copies the busy ones to the database less often
		"cache_size(-512)",         // KiB for each connection: the system caches the file too, and any other connection's commit empties this
	}}
	source, err := sqliteSource(path, settings)
	if err != nil {
		return nil, err
	}
	pool, err := sql.Open("sqlite", source)
	if err != nil {
		return nil, err
	}
	// Reads are bound by the processor, so more readers than processors only cost memory.
	connections := 1 + max(2, min(runtime.GOMAXPROCS(0), 8))
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	awaitFirstConnection(ctx, pool)
	db, err := Open(ctx, pool, sqliteDialect)
	if err == nil {
		if db.writer.stamps, err = openStamps(path + "-stamp"); err != nil {
			_ = db.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return db, nil
}

func sqliteSource(path string, settings url.Values) (string, error) {
	path, err := filepath.Abs(path)
	source := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: settings.Encode()}
	return source.String(), err
}

// awaitFirstConnection waits out another process that is putting a new file into WAL mode,
// the one lock for which SQLite ignores its busy timeout. Any other failure is left for the first query to report.
func awaitFirstConnection(ctx context.Context, pool *sql.DB) {
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		if failure, ok := errors.AsType[*sqlite.Error](pool.PingContext(ctx)); !ok || failure.Code() != sqlite3.SQLITE_BUSY {
			return
		}
	}
}

// postgresError is pgx's error, described so that this package need not link it.
type postgresError interface {
	error
	SQLState() string
}

// IsDiskFull reports whether err comes from a database or a file that had no room to grow.
func IsDiskFull(err error) bool {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return failure.Code() == sqlite3.SQLITE_FULL || failure.Code() == sqlite3.SQLITE_IOERR_SHMSIZE
	}
	if failure, ok := errors.AsType[postgresError](err); ok {
		return failure.SQLState() == "53100"
	}
	return slices.ContainsFunc(diskFullErrors, func(full error) bool { return errors.Is(err, full) })
}
