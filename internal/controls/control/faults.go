package control

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/gorilla/mux"

	"github.com/acre-emulator/acre/internal/controls/faults"
)

type rateLimits struct {
	Enabled *bool `json:"enabled"`
}

func (s *server) listFaults(r *http.Request) (any, error) {
	return s.Faults.List(r.Context())
}

func (s *server) addFault(r *http.Request) (any, error) {
	rule, err := readStrict[faults.Rule](r)
	if err != nil {
		return nil, err
	}
	fault, err := s.Faults.Add(r.Context(), rule)
	if errors.Is(err, faults.ErrInvalid) {
		return nil, badRequest(err)
	}
	return fault, err
}

func (s *server) removeFault(r *http.Request) (any, error) {
	text := mux.Vars(r)["id"]
	id, _ := strconv.ParseInt(text, 10, 64) // no fault has the id 0
	removed, err := s.Faults.Remove(r.Context(), id)
	if err == nil && !removed {
		err = &Error{http.StatusNotFound, "NotFound", fmt.Sprintf("there is no fault %q", text)}
	}
	return nil, err
}

func (s *server) clearFaults(r *http.Request) (any, error) {
	return nil, s.Faults.Clear(r.Context())
}

func (s *server) setRateLimits(r *http.Request) (any, error) {
	setting, err := readStrict[rateLimits](r)
	if err != nil {
		return nil, err
	}
	if setting.Enabled == nil {
		return nil, badRequest(errors.New(`send {"enabled": true} or {"enabled": false}`))
	}
	return nil, s.Faults.SetRateLimits(r.Context(), *setting.Enabled)
}

// Faults returns the faults that are set, with how often each has acted.
func (c *Client) Faults(ctx context.Context) (faults.State, error) {
	return call[faults.State](ctx, c, http.MethodGet, prefix+"/faults", nil)
}

// AddFault makes matching requests misbehave, from the next one on.
func (c *Client) AddFault(ctx context.Context, rule faults.Rule) (faults.Fault, error) {
	return call[faults.Fault](ctx, c, http.MethodPost, prefix+"/faults", rule)
}

// RemoveFault removes one fault.
func (c *Client) RemoveFault(ctx context.Context, id int64) error {
	return c.do(ctx, http.MethodDelete, fmt.Sprintf("%s/faults/%d", prefix, id), nil)
}

// ClearFaults removes every fault.
func (c *Client) ClearFaults(ctx context.Context) error {
	return c.do(ctx, http.MethodDelete, prefix+"/faults", nil)
}

// SetRateLimits turns ACR's per-SKU rate limits on or off.
func (c *Client) SetRateLimits(ctx context.Context, enabled bool) error {
	return c.do(ctx, http.MethodPut, prefix+"/rate-limits", rateLimits{&enabled})
}
