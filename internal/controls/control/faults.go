package control

import (
	"context"
	"fmt"
	"net/http"

	"github.com/acre-emulator/acre/internal/controls/faults"
)

// RateLimits is the body of a request to turn the rate limits on or off.
type RateLimits struct {
	Enabled *bool `json:"enabled"`
}

// Faults returns the faults that are set, with how often each has acted.
func (c *Client) Faults(ctx context.Context) (faults.State, error) {
	return call[faults.State](ctx, c, http.MethodGet, Prefix+"/faults", nil)
}

// AddFault makes matching requests misbehave, from the next one on.
func (c *Client) AddFault(ctx context.Context, rule faults.Rule) (faults.Fault, error) {
	return call[faults.Fault](ctx, c, http.MethodPost, Prefix+"/faults", rule)
}

// RemoveFault removes one fault.
func (c *Client) RemoveFault(ctx context.Context, id int64) error {
	return c.do(ctx, http.MethodDelete, fmt.Sprintf("%s/faults/%d", Prefix, id), nil)
}

// ClearFaults removes every fault.
func (c *Client) ClearFaults(ctx context.Context) error {
	return c.do(ctx, http.MethodDelete, Prefix+"/faults", nil)
}

// SetRateLimits turns ACR's per-SKU rate limits on or off.
func (c *Client) SetRateLimits(ctx context.Context, enabled bool) error {
	return c.do(ctx, http.MethodPut, Prefix+"/rate-limits", RateLimits{&enabled})
}
