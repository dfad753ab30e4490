// Package dnsd is the authoritative DNS server for the registry domain.
//
// A registry's name and every name below it resolve for as long as the registry exists.
// The server does not recurse: it refuses questions about any other zone.
//
// The exported names are only wiring for the emulator itself; other programs use package acretest.
package dnsd

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Config describes the zone. Every field is required.
type Config struct {
	Names     hosts.Names
	Resources *resources.Store
	// RegistryIP is what registries' names resolve to.
	RegistryIP netip.Addr
	// ControlPlaneIP is what the control plane's name resolves to.
	ControlPlaneIP netip.Addr
	Logger         *slog.Logger
}

// Server is a running DNS server.
type Server struct {
	transports []*dns.Server
}

// Start serves the zone on both sockets, which it owns from then on.
func Start(config Config, udp net.PacketConn, tcp net.Listener) (*Server, error) {
	server := new(Server)
	for _, transport := range []*dns.Server{{PacketConn: udp}, {Listener: tcp}} {
		started := make(chan error, 2)
		transport.Handler = (*zone)(&config)
		transport.NotifyStartedFunc = func() { started <- nil }
		go func() { started <- transport.ActivateAndServe() }()
		if err := <-started; err != nil {
			return nil, errors.Join(err, server.Close(), udp.Close(), tcp.Close())
		}
		server.transports = append(server.transports, transport)
	}
	return server, nil
}

// Close finishes the answers in progress and closes the sockets.
func (s *Server) Close() error {
	var err error
	for _, transport := range s.transports {
		err = errors.Join(err, transport.Shutdown())
	}
	return err
}
