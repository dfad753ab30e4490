// Package postgres keeps acre's database in PostgreSQL, where any number of processes can share it.
//
// An instance lives in one schema: the first of the connection's search_path.
package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	// maxConnections is one writer and eight readers, so ten processes fit a server's default limit of 100.
	maxConnections = 9
	maxIdleTime    = time.Minute
)

// The keys of advisory locks start at "acre" in ASCII.
const (
	writerLock = 0x61637265 + iota
	maintenanceLock
)

// Open connects to the database at url and brings it up to the current format. No error holds the password.
func Open(ctx context.Context, url string) (*sqldb.DB, error) {
	return open(ctx, url, defaultPatience)
}

func open(ctx context.Context, url string, patience time.Duration) (*sqldb.DB, error) {
	config, err := parse(url)
	if err != nil {
		return nil, err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 2 * patience
	}
	pool := sql.OpenDB(connector{&server{config: config, patience: patience}, takeSettings(config)})
	pool.SetMaxOpenConns(maxConnections)
	pool.SetMaxIdleConns(maxConnections)
	pool.SetConnMaxIdleTime(maxIdleTime)
	db, err := sqldb.Open(ctx, pool, sqldb.Dialect{
		// At a stricter level the snapshot would date from before the wait for the lock.
		Begin:             []string{"BEGIN ISOLATION LEVEL READ COMMITTED", lock("pg_advisory_xact_lock", writerLock)},
		MaintenanceLock:   []string{"SET lock_timeout = 0", lock("pg_advisory_lock", maintenanceLock)},
		MaintenanceUnlock: "SELECT pg_advisory_unlock_all()",
		ReadOnly:          "SELECT current_setting('transaction_read_only')::boolean",
		// Paging and prefix scans count on byte order, whatever the database's locale.
		Schema:   strings.NewReplacer(" TEXT", ` TEXT COLLATE "C"`, " BLOB", " BYTEA", " WITHOUT ROWID", "").Replace,
		HasTable: "SELECT count(*) FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1",
	})
	if err != nil {
		return nil, fmt.Errorf("open PostgreSQL: %w", err)
	}
	return db, nil
}

// lock returns the query that takes an advisory lock. The schema is part of the key, so instances do not wait for each other.
func lock(function string, key int32) string {
	return fmt.Sprintf("SELECT %s(%d, oid::int) FROM pg_namespace WHERE nspname = current_schema()", function, key)
}

// Check refuses a URL that [Open] cannot use.
func Check(url string) error {
	_, err := parse(url)
	return err
}

// errBadURL says no more because in a URL that does not parse, any part may be the password.
var errBadURL = errors.New("not a usable URL of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE: " +
	"check its parameters, and percent-encode any of @/?#% in the password")

func parse(url string) (*pgx.ConnConfig, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	// With a bare @ or / in it, the password's end would be taken for the host or the database, which errors name.
	credentials := rest[:max(0, strings.LastIndex(rest, "@"))]
	if scheme != "postgres" && scheme != "postgresql" || strings.ContainsAny(credentials, "@/?#") {
		return nil, errBadURL
	}
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, errBadURL
	}
	return config, nil
}

// takeSettings returns acre's settings with the URL's over them, and leaves in config only what the startup packet must carry.
func takeSettings(config *pgx.ConnConfig) map[string]string {
	settings := map[string]string{
		// A replica that freezes while it writes loses the lock before the others give up waiting for it.
		"idle_in_transaction_session_timeout": "30s",
		"lock_timeout":                        "60s",
		// One that vanishes loses the maintenance lock within a minute.
		"tcp_keepalives_idle": "30", "tcp_keepalives_interval": "10", "tcp_keepalives_count": "3",
	}
	startup := map[string]string{"application_name": "acre"}
	for name, value := range config.RuntimeParams {
		if name == "application_name" || name == "options" {
			startup[name] = value
		} else {
			settings[name] = value
		}
	}
	config.RuntimeParams = startup
	return settings
}
