package sqldb

import (
	"database/sql"
	"database/sql/driver"
	"errors"
)

// retryStale repeats start while it meets connections that the server has dropped,
// as it has all of the pool's after a restart. Start must discard one that fails.
func retryStale(pool *sql.DB, start func() error) error {
	err := start()
	for tried := 0; isStale(err) && tried < pool.Stats().MaxOpenConnections; tried++ {
		err = start()
	}
	return err
}

func isStale(err error) bool {
	return errors.Is(err, driver.ErrBadConn) || errors.Is(err, sql.ErrConnDone)
}

// discard closes a connection for good, which ends its transaction and frees its locks.
func discard(conn *sql.Conn) {
	_ = conn.Raw(func(any) error { return driver.ErrBadConn })
}
