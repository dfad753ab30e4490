package session

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/docker/engine"
	"github.com/acre-emulator/acre/internal/client/docker/relay"
	"github.com/acre-emulator/acre/internal/client/docker/transfer"
	"github.com/acre-emulator/acre/internal/client/logins"
)

// openRelay puts the relay in front of the user's engine, if there is one. It returns the two addresses
// if the one can stand for the other in a Docker context, which it cannot where the context demands TLS.
func (s *Session) openRelay(ctx context.Context) (engineHost, relayHost string, err error) {
	found, err := engine.Find(ctx, s.config.Getenv, logins.DockerDir(s.config.Getenv))
	if s.NoEngine = err; err != nil {
		if !errors.Is(err, engine.ErrNone) {
			fmt.Fprintln(s.config.Warnings, "acre: warning: Docker is left as it is, and would take azurecr.io to the real service:", err)
		}
		return "", "", nil
	}
	listener, relayHost, err := engine.Listen(s.Dir)
	if err != nil {
		return "", "", fmt.Errorf("open the Docker socket: %w", err)
	}
	transport := s.link.Routes.Transport([]byte(s.config.Authorities.Local), []byte(s.config.Authorities.Azure))
	transport.DisableCompression, transport.WriteBufferSize = true, 256<<10
	s.closers = append(s.closers, func() error {
		transport.CloseIdleConnections()
		found.Transport.CloseIdleConnections()
		return nil
	})
	carrier := &transfer.Carrier{
		Engine: found, Transport: transport, Scratch: s.Dir, Ledger: transfer.NewLedger(s.config.Dir),
	}
	s.serve(listener, relay.New(s.link, carrier, hosts.IsLoopback(s.config.Status.RegistryIP)))

	for _, name := range engine.Selectors {
		s.Variables = append(s.Variables, clientenv.Variable{Name: name})
	}
	s.Variables = append(s.Variables, clientenv.Variable{Name: "DOCKER_HOST", Value: relayHost})
	s.Variables = append(s.Variables, testcontainersVariables(found, s.config.Getenv)...)
	if found.UsesTLS {
		return "", "", nil
	}
	return found.Address.String(), relayHost, nil
}

// testcontainersVariables say what Testcontainers would have read from the engine's own address:
// the socket to mount into its reaper, and the host on which containers' ports are published.
func testcontainersVariables(found *engine.Engine, getenv func(string) string) (variables []clientenv.Variable) {
	socket, address := "/var/run/docker.sock", found.Address
	if isInVM := runtime.GOOS != "linux" || strings.Contains(address.Path, filepath.Join(".docker", "desktop")); address.Scheme == "unix" && !isInVM {
		socket = address.Path
	}
	for name, value := range map[string]string{"TESTCONTAINERS_DOCKER_SOCKET_OVERRIDE": socket, "TESTCONTAINERS_HOST_OVERRIDE": address.Hostname()} {
		if getenv(name) == "" && value != "" {
			variables = append(variables, clientenv.Variable{Name: name, Value: value})
		}
	}
	return variables
}
