package control

import (
	"context"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// ClockStep is the body of a request to advance the clock.
type ClockStep struct {
	By *wire.Duration `json:"by"`
}

// Clock returns the emulator's time.
func (c *Client) Clock(ctx context.Context) (Clock, error) {
	return call[Clock](ctx, c, http.MethodGet, Prefix+"/clock", nil)
}

// AdvanceClock moves both planes' clock forwards, and returns once retention has caught up.
func (c *Client) AdvanceClock(ctx context.Context, by time.Duration) (Clock, error) {
	return call[Clock](ctx, c, http.MethodPost, Prefix+"/clock/advance", ClockStep{new(wire.Duration(by))})
}
