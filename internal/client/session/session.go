// Package session is all that stands around one command of `acre run` or `acre shell` while it runs:
// its Docker socket, its registry logins, its own proxy if it needs one, and the warnings about what leaves.
package session

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/link"
	"github.com/acre-emulator/acre/internal/client/logins"
)

const cleanUpTimeout = 2 * time.Second

// Config is what a session is made from.
type Config struct {
	clientenv.Request
	// AzureNames gives the command Azure's names in every answer, and Offline refuses it every host that is not emulated.
	AzureNames, Offline bool
	// Throwaway says that the instance ends with the command, and Remote that it was named by a URL, so its loopback may not be ours.
	Throwaway, Remote bool
	Warnings          io.Writer
}

// Session is open from [Open] until [Session.Close].
type Session struct {
	// Variables lead a command into the session.
	Variables []clientenv.Variable
	// Dir is a private folder that lasts as long as the session.
	Dir string
	// NoEngine says why Docker's calls are left alone, or is nil.
	NoEngine error

	config  Config
	link    *link.Link
	closers []func() error
}

// Open starts a session. The context governs only the start.
func Open(ctx context.Context, config Config) (_ *Session, err error) {
	if config.Mode == clientenv.Direct && (config.AzureNames || config.Offline) {
		return nil, errors.New("--azure-names and --offline work through the proxy, so they cannot go with --direct")
	}
	s := &Session{config: config}
	if s.link, err = link.New(config.Status); err != nil {
		return nil, err
	}
	s.link.Routes.AzureNames, s.link.Offline = config.AzureNames, config.Offline || s.link.Offline
	if status := config.Status; !config.Remote && hosts.IsLoopback(status.RegistryIP) { // which saves each layer one hop
		s.link.Routes.DataPlane = net.JoinHostPort(status.RegistryIP, strconv.Itoa(status.RegistryPort))
	}
	if s.Dir, err = privateDir(); err != nil {
		return nil, err
	}
	s.closers = append(s.closers, func() error { return os.RemoveAll(s.Dir) })
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	if err := s.openEnvironment(); err != nil {
		return nil, err
	}
	s.watchDepartures(ctx)
	private := logins.Config{Status: config.Status, Dir: s.Dir, Kept: filepath.Join(config.Dir, "logins"), Share: !config.Throwaway && !config.AzureNames}
	if private.EngineHost, private.RelayHost, err = s.openRelay(ctx); err != nil {
		return nil, err
	}
	prepared, err := logins.Prepare(ctx, private, config.Getenv)
	if err != nil {
		return nil, err
	}
	s.Variables = append(s.Variables, prepared.Variables...)
	s.closers = append(s.closers, func() error { return prepared.Finish(context.WithoutCancel(ctx)) })
	return s, nil
}

// privateDir makes a folder whose path leaves room for a socket's name, in the hundred bytes or so that one may have.
func privateDir() (string, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil {
		return "", err
	}
	if len(parent) > 64 && runtime.GOOS != "windows" {
		parent = "/tmp"
	}
	return os.MkdirTemp(parent, "acre-run-")
}

// Close ends all that the session runs, and removes its folder.
func (s *Session) Close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	s.closers = nil
	return err
}

// serve sets no deadline: a container's log may be silent for days.
func (s *Session) serve(listener net.Listener, handler http.Handler) {
	lifetime, end := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: handler, BaseContext: func(net.Listener) context.Context { return lifetime },
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	go func() { _ = server.Serve(listener) }() // it ends by Shutdown
	s.closers = append(s.closers, func() error {
		end()
		// A push that was cut short has yet to take its extra tag off the image.
		ctx, cancel := context.WithTimeout(context.Background(), cleanUpTimeout)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			return server.Close()
		}
		return nil
	})
}
