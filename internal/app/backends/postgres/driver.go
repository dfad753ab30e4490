package postgres

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/stdlib"
)

// connector wraps pgx's driver, so that callers see two things as they do with SQLite:
// any string is a valid argument, and a call does not fail because its connection went stale.
type connector struct{ driver.Connector }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return conn{opened.(*stdlib.Conn)}, nil
}

type conn struct{ *stdlib.Conn }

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

func (s stmt) ExecContext(ctx context.Context, arguments []driver.NamedValue) (driver.Result, error) {
	result, err := s.Stmt.ExecContext(ctx, arguments)
	return result, s.conn.markIfLost(ctx, err)
}

func (s stmt) QueryContext(ctx context.Context, arguments []driver.NamedValue) (driver.Rows, error) {
	rows, err := s.Stmt.QueryContext(ctx, arguments)
	return rows, s.conn.markIfLost(ctx, err)
}
