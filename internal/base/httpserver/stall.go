package httpserver

import (
	"io"
	"net/http"
	"time"
)

// withStallLimit fails a body or a reply that makes no progress for limit.
// Setting a deadline fails only on a closed connection, which the read or write then reports.
func withStallLimit(next http.Handler, limit time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		writer := &stallWriter{ResponseWriter: w, connection: *http.NewResponseController(w), limit: limit, below: bulkConnOf(r.Context())}
		if r.Body != http.NoBody {
			// The server itself reads what a handler leaves unread, under this deadline.
			_ = writer.connection.SetReadDeadline(time.Now().Add(limit))
			// net/http must find its own body on the request, to honour Expect: 100-continue.
			r = r.WithContext(r.Context())
			r.Body = &stallReader{ReadCloser: r.Body, connection: &writer.connection, limit: limit}
		}
		next.ServeHTTP(writer, r)
	})
}

type stallReader struct {
	io.ReadCloser
	connection *http.ResponseController
	limit      time.Duration
	ended      bool
}

func (r *stallReader) Read(p []byte) (int, error) {
	// After the body's end a deadline would cancel the request instead.
	if !r.ended {
		_ = r.connection.SetReadDeadline(time.Now().Add(r.limit))
	}
	n, err := r.ReadCloser.Read(p)
	r.ended = err != nil
	return n, err
}

type stallWriter struct {
	http.ResponseWriter
	connection http.ResponseController
	limit      time.Duration
	below      *bulkConn
}

func (w *stallWriter) Write(p []byte) (int, error) {
	_ = w.connection.SetWriteDeadline(time.Now().Add(w.limit))
	if w.below != nil && len(p) > 2*bulkThreshold {
		return w.below.gather(func() (int, error) { return w.ResponseWriter.Write(p) })
	}
	return w.ResponseWriter.Write(p)
}

func (w *stallWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
