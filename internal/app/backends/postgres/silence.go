package postgres

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
)

// After a failover a connection neither answers nor closes. No fixed deadline tells that from a wait
// for a lock or a long statement, so when a connection is quiet, another asks the server what it is doing.

// defaultPatience is how long a connection may be quiet before the question, and how long the answer may take.
const defaultPatience = 5 * time.Second

var (
	errSilent      = errors.New("the connection to PostgreSQL went silent")
	errUnreachable = errors.New("PostgreSQL does not answer")
)

// server is what one process's connections have learnt of the server's silences.
type server struct {
	config   *pgx.ConnConfig
	patience time.Duration
	// silences counts the connections that went silent. Those opened before the latest are not used again.
	silences atomic.Int64
	// timedOut is when a new connection last got no answer.
	timedOut atomic.Pointer[time.Time]
}

// checkReachable fails for a moment after a timeout, so that the requests queued behind it do not each wait for their own.
func (s *server) checkReachable() error {
	if at := s.timedOut.Load(); at != nil && time.Since(*at) < s.patience/5 {
		return errUnreachable
	}
	return nil
}

func (s *server) noteTimeout(err error) {
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		s.timedOut.Store(new(time.Now()))
	}
}

// backend is the server's process for one connection. Its id alone may be another's after a failover.
type backend struct {
	pid     int32
	started time.Time
}

// isWorking reports whether the backend is busy with a statement or has only just answered. One that
// is not is ended, which frees its locks at once. With no answer from the server it counts as not working.
func (s *server) isWorking(b *backend) (working bool) {
	ctx, cancel := context.WithTimeout(context.Background(), s.patience)
	defer cancel()
	probe, err := pgx.ConnectConfig(ctx, s.config)
	if err != nil {
		s.noteTimeout(err)
		return false
	}
	defer probe.Close(ctx)
	err = probe.QueryRow(ctx, `SELECT CASE
		WHEN state = 'active' AND wait_event_type IS DISTINCT FROM 'Client' OR state_change > now() - $3::interval THEN TRUE
		ELSE pg_terminate_backend(pid) IS NULL END
		FROM pg_stat_activity WHERE pid = $1 AND backend_start = $2`, b.pid, b.started, s.patience/2).Scan(&working)
	return err == nil && working
}

// watchedConn closes itself when a read or a write waits for a backend that is not working.
type watchedConn struct {
	net.Conn
	server *server
	// backend is nil while connecting, which has a timeout of its own.
	backend *atomic.Pointer[backend]

	mu      sync.Mutex
	timer   *time.Timer
	waiting int // the reads and writes under way
	ended   int // those that have returned
	silent  bool
}

func (c *watchedConn) Read(p []byte) (int, error) {
	c.begin()
	return c.end(c.Conn.Read(p))
}

func (c *watchedConn) Write(p []byte) (int, error) {
	c.begin()
	return c.end(c.Conn.Write(p))
}

func (c *watchedConn) begin() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.waiting++; c.timer == nil {
		c.timer = time.AfterFunc(c.server.patience, c.investigate)
	} else {
		c.timer.Reset(c.server.patience)
	}
}

func (c *watchedConn) end(n int, err error) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ended++
	if c.waiting--; c.waiting == 0 {
		c.timer.Stop()
	}
	if err != nil && c.silent {
		err = errSilent
	}
	return n, err
}

func (c *watchedConn) investigate() {
	c.mu.Lock()
	ended, b := c.ended, c.backend.Load()
	c.mu.Unlock()
	working := b == nil || c.server.isWorking(b)

	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.waiting == 0:
	case working || c.ended != ended:
		c.timer.Reset(c.server.patience)
	default:
		c.silent = true
		c.server.silences.Add(1)
		_ = c.Close()
	}
}
