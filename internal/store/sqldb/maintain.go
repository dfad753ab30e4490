package sqldb

import (
	"context"
	"database/sql"
	"fmt"
)

// Maintain runs job when no other job of this kind is running on any replica. It is for long work
// that spans transactions and the blob store, such as collection and snapshots. Requests go on meanwhile.
func (db *DB) Maintain(ctx context.Context, job func() error) error {
	select {
	case db.maintaining <- struct{}{}:
		defer func() { <-db.maintaining }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if len(db.dialect.MaintenanceLock) == 0 {
		return job()
	}
	var conn *sql.Conn
	err := retryStale(db.pool, func() (err error) {
		conn, err = db.lockMaintenance(ctx)
		return err
	})
	if err != nil {
		return fmt.Errorf("wait for other replicas' maintenance: %w", err)
	}
	defer func() {
		_, _ = conn.ExecContext(context.WithoutCancel(ctx), db.dialect.MaintenanceUnlock) // a failure ends the session, and the lock with it
		discard(conn)
	}()
	return job()
}

func (db *DB) lockMaintenance(ctx context.Context) (*sql.Conn, error) {
	conn, err := db.pool.Conn(ctx)
	if err != nil {
		return nil, err
	}
	for _, statement := range db.dialect.MaintenanceLock {
		if _, err := conn.ExecContext(ctx, statement); err != nil {
			discard(conn)
			return nil, err
		}
	}
	return conn, nil
}
