// Package httpserver runs HTTP servers with the limits that all of the emulator's listeners share.
//
// Deadlines bound silence, never size: a transfer that keeps moving may take as long as it needs.
package httpserver

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 20 * time.Second
	// idleTimeout ends a connection between requests, and a body or a reply that has stalled.
	idleTimeout = 2 * time.Minute
)

// Server is a running HTTP/1.1 server.
type Server struct {
	http     *http.Server
	served   chan error
	handlers sync.RWMutex // held for reading by each running handler
	cancel   context.CancelFunc
	unused   sync.Map // connections that have yet to send a request
}

// Start serves handler on listener, which it owns from then on.
// With a nil certificate function the server speaks plain HTTP.
func Start(listener net.Listener, handler http.Handler, certificate func(*tls.ClientHelloInfo) (*tls.Certificate, error), logger *slog.Logger) *Server {
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{served: make(chan error, 1), cancel: cancel}
	handler = withStallLimit(handler, idleTimeout)
	s.http = &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			s.handlers.RLock()
			defer s.handlers.RUnlock()
			handler.ServeHTTP(w, withPreface(r))
		}),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext:       rememberPreface,
		ConnState:         s.trackUnused,
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		// Mostly handshakes that a client gave up, which are the client's news to tell.
		ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelDebug),
	}
	if certificate != nil {
		listener = tls.NewListener(prefaceListener{bulkListener{listener}}, &tls.Config{GetCertificate: certificate, NextProtos: []string{"http/1.1"}})
	}
	go func() { s.served <- s.http.Serve(listener) }()
	return s
}

func (s *Server) trackUnused(conn net.Conn, state http.ConnState) {
	if state == http.StateNew {
		s.unused.Store(conn, nil)
	} else {
		s.unused.Delete(conn)
	}
}

// Stop lets requests finish until ctx ends, then cuts them off. No handler runs once it returns.
func (s *Server) Stop(ctx context.Context) error {
	// net/http would wait five seconds for each spare connection that a client has dialled ahead.
	s.http.RegisterOnShutdown(func() {
		for conn := range s.unused.Range {
			conn.(net.Conn).Close()
		}
	})
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	s.cancel()
	s.handlers.Lock()
	defer s.handlers.Unlock()
	if err := <-s.served; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
