package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/controls/seed"
	"github.com/acre-emulator/acre/internal/controls/snapshot"
	"github.com/acre-emulator/acre/internal/registry/content"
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
	if err := s.Content.Sweep(r.Context()); err != nil {
		s.Logger.Warn("retention failed", "error", err) // on a full disk, collecting is what makes room for it
	}
	return s.Content.Collect(r.Context())
}

func (s *server) applySeed(r *http.Request) (any, error) {
	text, err := wire.ReadBody(r, wire.MaxJSONBytes)
	if err != nil {
		return nil, badRequest(err)
	}
	var result seed.Result
	parsed, err := seed.Parse(cmp.Or(r.URL.Query().Get("file"), "seed"), text)
	if err == nil {
		result, err = s.Seeds.Apply(r.Context(), parsed)
	}
	if _, isMistake := errors.AsType[*seed.Mistake](err); isMistake {
		return nil, badRequest(err)
	}
	return result, err
}

func (s *server) reset(r *http.Request) (any, error) {
	if err := s.State.Reset(r.Context()); err != nil {
		return nil, err
	}
	s.Journal.Clear()
	ctx, cancel := context.WithTimeout(r.Context(), peerTimeout)
	defer cancel()
	_ = s.DataPlane.do(ctx, http.MethodDelete, prefix+"/journal", nil) // one that is down has lost its journal anyway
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
		failure.write(w)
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

// Collect runs retention, and then removes the content that nothing refers to.
func (c *Client) Collect(ctx context.Context) (content.Collected, error) {
	return call[content.Collected](ctx, c, http.MethodPost, prefix+"/gc", nil)
}

// Verify hashes all content again and reports what is damaged.
func (c *Client) Verify(ctx context.Context) (content.Report, error) {
	return call[content.Report](ctx, c, http.MethodPost, prefix+"/verify", nil)
}

// Seed applies a seed. The instance reads its images itself, from paths that start at file.
func (c *Client) Seed(ctx context.Context, file string, text io.Reader) (seed.Result, error) {
	return call[seed.Result](ctx, c, http.MethodPost, prefix+"/seed?file="+url.QueryEscape(file), text)
}

// Reset leaves the instance as it would be on a new data folder, but with the same keys, CAs and client secret.
func (c *Client) Reset(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, prefix+"/reset", nil)
}

// SaveSnapshot writes the whole state to w. After an error, what was written is of no use.
func (c *Client) SaveSnapshot(ctx context.Context, w io.Writer) error {
	body, err := c.send(ctx, http.MethodGet, prefix+"/snapshot", nil)
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err := io.Copy(w, body); errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the instance could not finish the snapshot, and its log says why: %w", err)
	} else if err != nil {
		return err
	}
	return nil
}

// RestoreSnapshot replaces the whole state with one that [Client.SaveSnapshot] wrote.
func (c *Client) RestoreSnapshot(ctx context.Context, r io.Reader) error {
	return c.do(ctx, http.MethodPut, prefix+"/snapshot", io.NopCloser(r)) // net/http would close the caller's file
}
