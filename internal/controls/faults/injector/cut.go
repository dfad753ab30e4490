package injector

import (
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/internal/base/journal"
)

func (x *exchange) downloadsBlob() bool {
	return x.entry.Operation == "DownloadBlob" && x.r.Method == http.MethodGet
}

func (x *exchange) uploadsBlob() bool {
	return x.entry.Plane == journal.DataPlane && x.r.ContentLength != 0 && strings.Contains(x.entry.Operation, "Upload")
}

// cut makes the transfer break after that many bytes, or half-way, and at the latest before its last byte.
func (x *exchange) cut(after int64) {
	if x.downloadsBlob() {
		x.w = &cutWriter{ResponseWriter: x.w, after: after}
		return
	}
	x.r = x.r.WithContext(x.r.Context())
	x.r.Body = &cutReader{ReadCloser: x.r.Body, w: x.w, left: cutPoint(after, x.r.ContentLength)}
}

// cutPoint takes a length that is negative for a streamed body, whose half-way point cannot be known.
func cutPoint(after, length int64) int64 {
	switch {
	case length < 0:
		return max(after, 1)
	case after == 0:
		return length / 2
	}
	return min(after, length-1)
}

// hangUp closes the connection under the handler, which then fails as it would on a real network.
func hangUp(w http.ResponseWriter) error {
	if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
		_ = conn.Close()
	}
	return io.ErrUnexpectedEOF
}

type cutReader struct {
	io.ReadCloser
	w    http.ResponseWriter
	left int64
}

func (r *cutReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); r.left == 0 || err != nil {
		return n, hangUp(r.w)
	}
	return n, nil
}

type cutWriter struct {
	http.ResponseWriter
	after, written int64
}

func (w *cutWriter) Write(p []byte) (int, error) {
	length, err := strconv.ParseInt(w.Header().Get("Content-Length"), 10, 64)
	if err != nil {
		length = -1
	}
	left := max(cutPoint(w.after, length)-w.written, 0)
	n, err := w.ResponseWriter.Write(p[:min(int64(len(p)), left)])
	if w.written += int64(n); err != nil || n == len(p) {
		return n, err
	}
	_ = http.NewResponseController(w.ResponseWriter).Flush() // so that what came before the cut arrives
	return n, hangUp(w.ResponseWriter)
}

func (w *cutWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
