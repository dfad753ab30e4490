package control

import (
	"context"
	"io"
	"net/http"
	"os"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/store/resources"
)

type health struct {
	PID int `json:"pid"`
}

func (s *server) status(r *http.Request) (any, error) {
	status := s.Describe(r.Host)
	status.Clock = s.clock()
	status.PIDs.ControlPlane = os.Getpid()
	status.PIDs.DataPlane, _ = s.DataPlane.PID(r.Context()) // a silent data plane shows as 0
	return status, nil
}

func (s *server) hosts(r *http.Request) (any, error) {
	names, all := s.Describe(r.Host).Names(), []string{}
	for registry, err := range resources.Registries.Scan(r.Context(), s.Resources, "", "") {
		if err != nil {
			return nil, err
		}
		all = append(all, hosts.Bare(names.LoginServer(registry.Label)))
		if registry.Properties.DataEndpointEnabled {
			all = append(all, hosts.Bare(names.DataEndpoint(registry.Label, registry.Location)))
		}
	}
	return all, nil
}

func (s *server) ready(r *http.Request) (any, error) {
	if _, err := s.DataPlane.PID(r.Context()); err != nil {
		return nil, &Error{http.StatusServiceUnavailable, "NotReady", "the data plane does not answer"}
	}
	return health{os.Getpid()}, nil
}

func (s *server) shutdown(r *http.Request) (any, error) {
	if !hasSecret(r, s.Secret) {
		return nil, errNoSecret()
	}
	if s.Shutdown == nil {
		return nil, &Error{http.StatusConflict, "Unsupported", "this instance stops with the program that started it"}
	}
	s.Shutdown()
	return nil, nil
}

func (s *server) serveLocalCA(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/x-pem-file")
	_, _ = io.WriteString(w, s.Authorities.Local)
}

// PID returns the process id of the plane that the client talks to, and so shows that it answers.
func (c *Client) PID(ctx context.Context) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	answer, err := call[health](ctx, c, http.MethodGet, "/healthz", nil)
	return answer.PID, err
}

// Status describes the instance.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, prefix+"/status", nil)
}

// Authorities returns the instance's CA certificates.
func (c *Client) Authorities(ctx context.Context) (Authorities, error) {
	return call[Authorities](ctx, c, http.MethodGet, prefix+"/authorities", nil)
}

// Hosts returns the names that a client must resolve to use the registries that exist now.
func (c *Client) Hosts(ctx context.Context) ([]string, error) {
	return call[[]string](ctx, c, http.MethodGet, prefix+"/hosts", nil)
}

// Shutdown asks the instance to stop, and does not wait for it to.
func (c *Client) Shutdown(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, prefix+"/shutdown", nil)
}
