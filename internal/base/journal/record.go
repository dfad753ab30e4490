package journal

import (
	"net/http"
	"time"
)

// Record returns a handler that adds an entry to the ring for each request that next serves.
func (r *Ring) Record(plane Plane, now func() time.Time, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		began := time.Now()
		recorder := &recorder{ResponseWriter: w, entry: Entry{
			Plane: plane, Method: request.Method, Host: request.Host, Path: request.URL.Path, UserAgent: request.UserAgent(),
		}}
		// Deferred, so that a request whose connection is cut is recorded too.
		defer func() {
			recorder.entry.Time, recorder.entry.Duration = now(), time.Since(began)
			r.Add(&recorder.entry)
		}()
		next.ServeHTTP(recorder, request.WithContext(With(request.Context(), &recorder.entry)))
		recorder.note(http.StatusOK)
	})
}

type recorder struct {
	http.ResponseWriter
	entry Entry
}

func (r *recorder) note(status int) {
	if r.entry.Status == 0 {
		r.entry.Status = status
	}
}

func (r *recorder) WriteHeader(status int) {
	r.note(status)
	r.ResponseWriter.WriteHeader(status)
}

func (r *recorder) Write(p []byte) (int, error) {
	r.note(http.StatusOK)
	return r.ResponseWriter.Write(p)
}

func (r *recorder) Unwrap() http.ResponseWriter { return r.ResponseWriter }
