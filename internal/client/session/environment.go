package session

import (
	"context"
	"net"
	"net/http"
	"net/url"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/proxy"
)

// openEnvironment prepares the variables for Azure's clients. The flags of a run hold for that run alone,
// so one that has any gets a proxy of its own in front of the instance's.
func (s *Session) openEnvironment() (err error) {
	request := s.config.Request
	if s.config.AzureNames || s.config.Offline {
		if request.Status.ProxyURL, err = s.openProxy(); err != nil {
			return err
		}
	}
	request.Status.Offline = s.link.Offline
	if s.Variables, err = clientenv.Prepare(request); err != nil {
		return err
	}
	// An acre command among the client's own must be as this one is.
	for name, on := range map[string]bool{"ACRE_AZURE_NAMES": s.config.AzureNames, "ACRE_OFFLINE": s.config.Offline} {
		if on {
			s.Variables = append(s.Variables, clientenv.Variable{Name: name, Value: "true"})
		}
	}
	return nil
}

func (s *Session) openProxy() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	lifetime, end := context.WithCancel(context.Background())
	s.closers = append(s.closers, func() error { end(); return nil })
	front := &proxy.Proxy{
		Routes: s.link.Routes, Open: true, Offline: s.link.Offline, Lifetime: lifetime,
		Upstream: func(target *url.URL) (*url.URL, error) {
			if hosts.IsLoopback(target.Host) && !hosts.IsLoopback(s.link.Routes.Via.Host) {
				return nil, nil // this machine's, not the instance's
			}
			return s.link.Routes.Via, nil
		},
		Note: func(entry journal.Entry) {
			if entry.Reason != "" { // the instance's proxy notes what reaches it
				_ = s.link.Controls.NoteDeparture(lifetime, entry)
			}
		},
	}
	s.serve(listener, front.Wrap(http.NotFoundHandler()))
	return "http://" + listener.Addr().String(), nil
}
