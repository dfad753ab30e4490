package controlserver

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// storesTimeout is shorter than a client's wait, so that it hears which store is silent.
const storesTimeout = 2 * time.Second

// Stores are those that a plane cannot work without.
type Stores struct {
	DB    *sqldb.DB
	Blobs blobs.Store
}

func alive(*http.Request) (any, error) { return control.Health{PID: os.Getpid()}, nil }

// health names a store that does not work. Anyone may ask, so the cause goes only to the log.
func (s Stores) health(logger *slog.Logger) endpoint {
	return func(r *http.Request) (any, error) {
		ctx, cancel := context.WithTimeout(r.Context(), storesTimeout)
		defer cancel()
		problem, err := "the database does not answer, or takes no writes", s.DB.Check(ctx)
		if err == nil {
			problem, err = "the blob store does not answer", blobs.Check(ctx, s.Blobs)
		}
		if err != nil {
			logger.Warn(problem, "error", err)
			return nil, newError(http.StatusServiceUnavailable, "NotReady", problem)
		}
		return alive(r)
	}
}

func (s *server) ready(r *http.Request) (any, error) {
	if _, err := s.storesHealth(r); err != nil {
		return nil, err
	}
	err := s.DataPlane.CheckStores(r.Context())
	if refusal, answered := errors.AsType[*control.Error](err); answered {
		return nil, newError(http.StatusServiceUnavailable, "NotReady", "in the data plane, "+refusal.Message)
	} else if err != nil {
		return nil, newError(http.StatusServiceUnavailable, "NotReady", "the data plane does not answer")
	}
	return alive(r)
}

func (s *server) storesHealth(r *http.Request) (any, error) {
	return Stores{s.State.DB, s.State.Blobs}.health(s.Logger)(r)
}
