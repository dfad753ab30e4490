package control

import (
	"context"
	"net/http"
)

// Health is the answer of a plane that runs.
type Health struct {
	PID int `json:"pid"`
}

// PID returns the process id of the plane that the client talks to, and so shows that it answers.
func (c *Client) PID(ctx context.Context) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	answer, err := call[Health](ctx, c, http.MethodGet, "/healthz", nil)
	return answer.PID, err
}

// CheckStores fails unless the plane that the client talks to can use its database and its blob store.
func (c *Client) CheckStores(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	return c.do(ctx, http.MethodGet, "/healthz/stores", nil)
}

// Status describes the instance.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, Prefix+"/status", nil)
}

// Authorities returns the instance's CA certificates.
func (c *Client) Authorities(ctx context.Context) (Authorities, error) {
	return call[Authorities](ctx, c, http.MethodGet, Prefix+"/authorities", nil)
}

// Hosts returns the names that a client must resolve to use the registries that exist now.
func (c *Client) Hosts(ctx context.Context) ([]string, error) {
	return call[[]string](ctx, c, http.MethodGet, Prefix+"/hosts", nil)
}

// Shutdown asks the instance to stop, and does not wait for it to.
func (c *Client) Shutdown(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, Prefix+"/shutdown", nil)
}
