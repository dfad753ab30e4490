package controlserver

import (
	"errors"
	"io"
	"net/http"

	"github.com/acre-emulator/acre/internal/controls/snapshot"
)

// alone keeps apart the controls that work on the whole state: a collection, say, must not remove what a snapshot is copying.
func (s *server) alone(serve endpoint) endpoint {
	return func(r *http.Request) (result any, err error) {
		err = s.Maintain(r.Context(), func() error {
			// Another of them may have run meanwhile, and moved the clock.
			ctx, err := s.Observe(r.Context())
			if err == nil {
				result, err = serve(r.WithContext(ctx))
			}
			return err
		})
		return result, err
	}
}

func (s *server) collect(r *http.Request) (any, error) {
	swept := s.Content.Sweep(r.Context()) == nil
	freed, err := s.Content.Collect(r.Context())
	if err == nil && !swept { // on a full disk, collecting is what makes room for retention
		err = s.Content.Sweep(r.Context())
	}
	return freed, err
}

func (s *server) reset(r *http.Request) (any, error) {
	if err := s.State.Reset(r.Context()); err != nil {
		return nil, err
	}
	s.Journal.Clear()
	_ = s.DataPlane.ClearDataPlaneJournal(r.Context()) // one that is down has lost its journal anyway
	_, err := s.Observe(r.Context())
	return nil, err
}

func (s *server) restoreSnapshot(r *http.Request) (any, error) {
	if err := s.State.Restore(r.Context(), r.Body); errors.Is(err, snapshot.ErrInvalid) {
		return nil, badRequest(err)
	} else if err != nil {
		return nil, err
	}
	_, err := s.Observe(r.Context())
	return nil, err
}

func (s *server) saveSnapshot(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/x-tar")
	body := &countingWriter{Writer: w}
	if err := s.Maintain(r.Context(), func() error { return s.State.Save(r.Context(), body) }); err != nil {
		failure := toError(r, err, s.Logger)
		if body.count > 0 {
			panic(http.ErrAbortHandler) // the only way left to tell the client
		}
		w.Header().Del("Content-Type")
		writeError(w, failure)
	}
}

type countingWriter struct {
	io.Writer
	count int
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.count += len(p)
	return w.Writer.Write(p)
}
