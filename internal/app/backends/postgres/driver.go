package postgres

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// connector wraps pgx's driver, so that callers see three things as they do with SQLite: any string is
// a valid argument, a call does not fail because its connection went stale, and none waits for ever.
type connector struct {
	*server
	// settings are made on each connection. PgBouncer refuses a startup packet that has them.
	settings map[string]string
}

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	if err := c.checkReachable(); err != nil {
		return nil, err
	}
	opened, err := c.connect(ctx)
	// A connection can be cut while it is being made, as well as afterwards.
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) {
		opened, err = c.connect(ctx)
	}
	if err != nil && ctx.Err() == nil {
		c.noteTimeout(err)
	}
	return opened, err
}

func (c connector) connect(ctx context.Context) (driver.Conn, error) {
	config, identity, silences := c.config.Copy(), new(atomic.Pointer[backend]), c.silences.Load()
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		dialled, err := c.config.DialFunc(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &watchedConn{Conn: dialled, server: c.server, backend: identity}, nil
	}
	opened, err := stdlib.GetConnector(*config).Connect(ctx)
	if err != nil {
		return nil, err
	}
	ready := conn{opened.(*stdlib.Conn), c.server, silences}
	b, err := c.setUp(ctx, ready.Conn.Conn())
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	identity.Store(b)
	return ready, nil
}

// setUp makes the settings, and learns which backend serves the connection. A pooler tells its clients another id.
func (c connector) setUp(ctx context.Context, opened *pgx.Conn) (*backend, error) {
	ctx, cancel := context.WithTimeout(ctx, c.config.ConnectTimeout)
	defer cancel()
	var batch pgx.Batch
	for name, value := range c.settings {
		batch.Queue("SELECT set_config($1, $2, FALSE)", name, value)
	}
	b := new(backend)
	batch.Queue("SELECT pid, backend_start FROM pg_stat_get_activity(pg_backend_pid())").
		QueryRow(func(row pgx.Row) error { return row.Scan(&b.pid, &b.started) })
	return b, opened.SendBatch(ctx, &batch).Close()
}

type conn struct {
	*stdlib.Conn
	server *server
	// silences is the server's count when the connection was opened.
	silences int64
}

// isSuspect reports whether the connection may have gone silent with another. It would take as long to show it.
func (c conn) isSuspect() bool { return c.silences != c.server.silences.Load() }

func (c conn) ResetSession(ctx context.Context) error {
	if c.isSuspect() {
		return driver.ErrBadConn
	}
	return c.Conn.ResetSession(ctx)
}

// CheckNamedValue replaces what PostgreSQL's text cannot hold. Such bytes come from requests,
// and looking one up must find nothing rather than fail. A NUL becomes its neighbour in sort order.
func (conn) CheckNamedValue(argument *driver.NamedValue) (err error) {
	argument.Value, err = driver.DefaultParameterConverter.ConvertValue(argument.Value)
	if text, ok := argument.Value.(string); ok {
		argument.Value = strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\x01"), "\uFFFD")
	}
	return err
}

func (c conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	prepared, err := c.Conn.PrepareContext(ctx, query)
	if err != nil {
		return nil, c.markIfLost(ctx, err)
	}
	return stmt{prepared.(*stdlib.Stmt), c}, nil
}

func (c conn) ExecContext(ctx context.Context, query string, arguments []driver.NamedValue) (driver.Result, error) {
	result, err := c.Conn.ExecContext(ctx, query, arguments)
	return result, c.markIfLost(ctx, err)
}

// markIfLost has a read, or the start of a transaction, tried again on another connection. That cannot
// repeat a write: each is in a transaction on a connection of its own, for which database/sql never retries.
func (c conn) markIfLost(ctx context.Context, err error) error {
	if err != nil && ctx.Err() == nil && c.Conn.Conn().IsClosed() {
		return fmt.Errorf("%w: %w", driver.ErrBadConn, err)
	}
	return err
}

type stmt struct {
	*stdlib.Stmt
	conn conn
}

// Close frees the statement on the server, unless its connection is on the way out and may be silent.
func (s stmt) Close() error {
	if s.conn.isSuspect() {
		return nil
	}
	return s.Stmt.Close()
}

func (s stmt) ExecContext(ctx context.Context, arguments []driver.NamedValue) (driver.Result, error) {
	result, err := s.Stmt.ExecContext(ctx, arguments)
	return result, s.conn.markIfLost(ctx, err)
}

func (s stmt) QueryContext(ctx context.Context, arguments []driver.NamedValue) (driver.Rows, error) {
	rows, err := s.Stmt.QueryContext(ctx, arguments)
	return rows, s.conn.markIfLost(ctx, err)
}
