package relay

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"

	"github.com/acre-emulator/acre/internal/client/docker/buildkit"
	"github.com/acre-emulator/acre/internal/client/proxy"
)

// bufferedConn is a connection of which some has been read ahead.
type bufferedConn struct {
	net.Conn
	reader io.Reader
}

func (c bufferedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

func (c bufferedConn) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return c.Close()
}

// hijack passes on a call after which the connection is a stream, and gives use both sides of it.
// The engine says so with 101 or, to a client that asked for no upgrade, with an answer that has no length.
func (s *Relay) hijack(w http.ResponseWriter, r *http.Request, use func(client, engine net.Conn)) error {
	conn, err := s.engine.Dial(r.Context())
	if err != nil {
		return s.unreachable(err)
	}
	defer conn.Close()
	stopWatching := context.AfterFunc(r.Context(), func() { conn.Close() })
	fromEngine := bufio.NewReader(conn)
	if err := r.Write(conn); err != nil {
		return s.unreachable(err)
	}
	response, err := http.ReadResponse(fromEngine, r) //nolint:bodyclose // the body is the connection
	if err != nil {
		return s.unreachable(err)
	}
	if isStream := response.StatusCode == http.StatusSwitchingProtocols || response.ContentLength < 0 && response.TransferEncoding == nil; !isStream {
		maps.Copy(w.Header(), response.Header)
		w.WriteHeader(response.StatusCode)
		_, _ = io.Copy(w, response.Body) // it is too late to tell the client
		return nil
	}
	stopWatching() // the request's context ends when the client closes its input, and the stream must outlive that
	client, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return err
	}
	defer client.Close()
	fmt.Fprintf(buffered, "HTTP/1.1 %s\r\n", response.Status)
	_ = response.Header.Write(buffered) // Flush reports it
	fmt.Fprint(buffered, "\r\n")
	if buffered.Flush() == nil {
		use(bufferedConn{client, buffered}, bufferedConn{conn, fromEngine})
	}
	return nil
}

func (s *Relay) attach(w http.ResponseWriter, r *http.Request, _ string) error {
	return s.hijack(w, r, proxy.Join)
}

func (s *Relay) buildkitControl(w http.ResponseWriter, r *http.Request, _ string) error {
	return s.hijack(w, r, func(client, engine net.Conn) { s.buildkit.ServeControl(r.Context(), client, engine, buildkit.InEngine) })
}

func (s *Relay) buildkitSession(w http.ResponseWriter, r *http.Request, _ string) error {
	return s.hijack(w, r, func(client, engine net.Conn) {
		s.buildkit.ServeSession(r.Context(), r.Header.Get(buildkit.SessionHeader), client, engine)
	})
}

func (s *Relay) createExec(w http.ResponseWriter, r *http.Request, _ string) error {
	exec, err := peek[struct{ Cmd []string }](r)
	if err != nil {
		return err
	}
	if !slices.Equal(exec.Cmd, []string{"buildctl", "dial-stdio"}) {
		return s.pass(w, r)
	}
	return passAndChange(s, w, r, func(created *object) error {
		var id string
		err := json.Unmarshal((*created)["Id"], &id)
		s.builderExecs.Store(id, nil)
		return err
	})
}

func (s *Relay) startExec(w http.ResponseWriter, r *http.Request, id string) error {
	if _, isBuilder := s.builderExecs.LoadAndDelete(id); !isBuilder {
		return s.attach(w, r, id)
	}
	return s.hijack(w, r, func(client, engine net.Conn) {
		s.buildkit.ServeControl(r.Context(), framingConn{client}, &unframingConn{Conn: engine}, buildkit.InContainer)
	})
}
