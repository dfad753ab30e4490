package httpserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// pipeListener hands out one in-memory connection, on which deadlines follow synctest's clock.
type pipeListener struct {
	net.Listener
	conns chan net.Conn
	close sync.Once
}

func (l *pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l *pipeListener) Close() error {
	l.close.Do(func() { close(l.conns) })
	return nil
}

func connect(t *testing.T, handler http.HandlerFunc) (net.Conn, *Server) {
	client, conn := net.Pipe()
	listener := &pipeListener{conns: make(chan net.Conn, 1)}
	listener.conns <- conn
	t.Cleanup(func() { client.Close() })
	return client, Start(listener, handler, nil, slog.New(slog.DiscardHandler))
}

func stopNow(t *testing.T, server *Server) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := server.Stop(ctx); err != nil {
		t.Error(err)
	}
	time.Sleep(time.Second) // net/http lingers before it closes a connection with unread input
}

func readReply(t *testing.T, client io.Reader) (int, string) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(client), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

type slowReader struct{ io.Reader }

func (r slowReader) Read(p []byte) (int, error) {
	time.Sleep(10 * time.Second)
	return r.Reader.Read(p)
}

func TestTransfersThatKeepMovingHaveNoDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			for range body {
				_, _ = w.Write(make([]byte, 8192))
			}
		})
		defer stopNow(t, server)
		fmt.Fprint(client, "PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 60\r\n\r\n")
		for range 60 {
			time.Sleep(time.Minute)
			fmt.Fprint(client, "x")
		}
		if _, body := readReply(t, slowReader{client}); len(body) != 60*8192 {
			t.Errorf("got %d bytes back", len(body))
		}
	})
}

func TestStalledTransfersEnd(t *testing.T) {
	for name, transfer := range map[string]func(http.ResponseWriter, *http.Request) error{
		"upload":   func(_ http.ResponseWriter, r *http.Request) error { _, err := io.ReadAll(r.Body); return err },
		"download": func(w http.ResponseWriter, _ *http.Request) error { _, err := w.Write(make([]byte, 1<<20)); return err },
	} {
		synctest.Test(t, func(t *testing.T) {
			result := make(chan error)
			client, server := connect(t, func(w http.ResponseWriter, r *http.Request) { result <- transfer(w, r) })
			defer stopNow(t, server)
			fmt.Fprint(client, "PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999\r\n\r\n")
			if err := <-result; !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}

func TestSilentConnectionsAreClosed(t *testing.T) {
	for _, sent := range []string{"", "GET / HT", "GET / HTTP/1.1\r\nHost: a\r\n\r\n"} {
		synctest.Test(t, func(t *testing.T) {
			client, server := connect(t, func(http.ResponseWriter, *http.Request) {})
			defer stopNow(t, server)
			fmt.Fprint(client, sent)
			_ = client.SetReadDeadline(time.Now().Add(idleTimeout + time.Second))
			if _, err := io.ReadAll(client); err != nil {
				t.Errorf("after %q: %v", sent, err)
			}
		})
	}
}

func TestOversizedHeadersAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t, func(http.ResponseWriter, *http.Request) { t.Error("the handler ran") })
		defer stopNow(t, server)
		go fmt.Fprintf(client, "GET / HTTP/1.1\r\nHost: a\r\nX: %s\r\n\r\n", strings.Repeat("x", 2*maxHeaderBytes))
		if status, _ := readReply(t, client); status != http.StatusRequestHeaderFieldsTooLarge {
			t.Errorf("status %d", status)
		}
	})
}

func TestStopLetsARequestFinish(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client, server := connect(t, func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			fmt.Fprint(w, r.Context().Err())
		})
		fmt.Fprint(client, "GET / HTTP/1.1\r\nHost: a\r\n\r\n")
		synctest.Wait()
		stopped := make(chan error)
		go func() { stopped <- server.Stop(t.Context()) }()
		if _, body := readReply(t, client); body != "<nil>" {
			t.Errorf("the request's context: %s", body)
		}
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
}
