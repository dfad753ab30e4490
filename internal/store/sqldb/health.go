package sqldb

import (
	"context"
	"errors"
	"fmt"
)

// Check reports whether the database answers and takes writes. It writes nothing, and waits for no writer.
func (db *DB) Check(ctx context.Context) error {
	if _, err := db.Epoch(ctx); err != nil || db.dialect.ReadOnly == "" {
		return err
	}
	if readOnly, err := Column[bool](db.QueryRow(ctx, db.dialect.ReadOnly)); err != nil {
		return err
	} else if readOnly {
		return errors.New("it is read-only")
	}
	return db.writer.ping(ctx)
}

// ping tries the writer's own connection, unless a write is doing so. One that fails is replaced by the next write.
func (w *writer) ping(ctx context.Context) error {
	if !w.mu.TryLock() {
		return nil
	}
	defer w.mu.Unlock()
	if w.conn == nil || w.open != nil {
		return nil
	}
	if err := w.conn.PingContext(ctx); err != nil {
		w.dropConn()
		return fmt.Errorf("the connection for writes was lost: %w", err)
	}
	return nil
}
