package control

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/clock"
)

type clockStep struct {
	By *wire.Duration `json:"by"`
}

func (s *server) clock() Clock {
	return Clock{Now: s.Clock.Now(), Offset: wire.Duration(s.Clock.Offset())}
}

func (s *server) advanceClock(r *http.Request) (any, error) {
	step, err := readStrict[clockStep](r)
	if err != nil {
		return nil, err
	}
	if step.By == nil {
		return nil, badRequest(errors.New(`say how far, as in {"by": "4h"}`))
	}
	if err := s.Clock.Advance(r.Context(), time.Duration(*step.By)); errors.Is(err, clock.ErrOutOfRange) {
		return nil, badRequest(err)
	} else if err != nil {
		return nil, err
	}
	if err := s.Content.Sweep(r.Context()); err != nil {
		return nil, fmt.Errorf("the clock moved, but retention failed: %w", err)
	}
	return s.clock(), nil
}

// Clock returns the emulator's time.
func (c *Client) Clock(ctx context.Context) (Clock, error) {
	return call[Clock](ctx, c, http.MethodGet, prefix+"/clock", nil)
}

// AdvanceClock moves both planes' clock forwards, and returns once retention has caught up.
func (c *Client) AdvanceClock(ctx context.Context, by time.Duration) (Clock, error) {
	return call[Clock](ctx, c, http.MethodPost, prefix+"/clock/advance", clockStep{new(wire.Duration(by))})
}
