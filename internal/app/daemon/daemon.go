// Package daemon runs the planes as processes on a data folder: locks, storage, supervision and detaching.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strconv"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/acre-emulator/acre/internal/app/backends"
	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	// drainTimeout is how long requests in progress have to finish at a stop.
	drainTimeout = 10 * time.Second
	// claimPatience lets a process that is on its way out release its lock.
	claimPatience = 2 * time.Second
)

// Config is everything that a process needs. It reaches a child as JSON on
// standard input, which keeps the secrets in it out of the process list.
type Config struct {
	emulator.Settings
	Folder   instance.Folder
	Storage  backends.Locations
	LogLevel slog.Level
}

func (c *Config) logger(role instance.Role) *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: c.LogLevel})).With("plane", role)
}

// claim checks the settings and takes a role on the data folder.
func (c *Config) claim(ctx context.Context, role instance.Role) (release func(), err error) {
	if err := errors.Join(c.Check(), c.Storage.Check()); err != nil {
		return nil, err
	}
	if err := c.Folder.Create(); err != nil {
		return nil, err
	}
	return c.Folder.Claim(ctx, role, claimPatience)
}

// open opens the storage. The caller closes the result's database.
func (c *Config) open(ctx context.Context, role instance.Role) (emulator.Config, error) {
	db, store, err := backends.Open(ctx, c.Storage, c.Folder)
	return emulator.Config{
		Settings: c.Settings, DB: db, Blobs: store, Shared: c.Storage.Database != "", Logger: c.logger(role), UpstreamProxy: c.upstreamProxy(),
	}, err
}

// upstreamProxy reads the usual variables. After `acre env` they name this very proxy, which would loop, or an earlier instance's.
func (c *Config) upstreamProxy() func(*url.URL) (*url.URL, error) {
	choose := httpproxy.FromEnvironment().ProxyFunc()
	return func(target *url.URL) (*url.URL, error) {
		proxy, err := choose(target)
		if proxy == nil {
			return nil, err
		}
		if isSelf := hosts.IsLoopback(proxy.Host) && proxy.Port() == strconv.Itoa(c.ProxyPort); isSelf || clientenv.IsOwnProxy(proxy.String(), os.Getenv) {
			return nil, nil
		}
		return proxy, nil
	}
}

// Ready is called once, when the instance answers. Its error stops the instance.
type Ready func(context.Context, *control.Client) error

// RunControlPlane runs the control plane alone, until ctx ends or the control port is told to stop.
func RunControlPlane(ctx context.Context, config Config, ready Ready) error {
	release, err := config.claim(ctx, instance.ControlPlane)
	if err != nil {
		return err
	}
	defer release()
	return config.serveControlPlane(ctx, nil, ready)
}

// Up is [RunControlPlane] with the data plane as a supervised child process.
func Up(ctx context.Context, config Config, ready Ready) error {
	release, err := config.claim(ctx, instance.ControlPlane)
	if err != nil {
		return err
	}
	defer release()
	// The child of an instance that was just killed may still be on its way out, and holding the port.
	releaseForChild, err := config.Folder.Claim(ctx, instance.DataPlane, claimPatience)
	if err != nil {
		return err
	}
	releaseForChild()
	listener, err := config.ListenRegistry()
	if err != nil {
		return err
	}
	defer listener.Close()
	return config.serveControlPlane(ctx, listener, ready)
}

// serveControlPlane supervises a data plane on registry too, unless that is nil.
func (c *Config) serveControlPlane(ctx context.Context, registry net.Listener, ready Ready) (err error) {
	ctx, shutdown := context.WithCancel(ctx)
	defer shutdown()
	defer paceCollector(controlPlaneGarbage)()
	engine, err := c.taskEngine(ctx)
	if err != nil {
		return err
	}
	sockets, err := c.ListenControlPlane()
	if err != nil {
		return err
	}
	defer sockets.Close()
	_, noDatabase := os.Stat(c.Folder.Database())
	config, err := c.open(ctx, instance.ControlPlane)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, config.DB.Close()) }()

	if noDatabase != nil && !config.Shared {
		config.NewKey = keyAhead()
	}
	childReady := func() error { return nil }
	if registry != nil {
		child, err := supervise(ctx, *c, registry, config.Logger)
		if err != nil {
			return err
		}
		defer func() { shutdown(); child.wait() }()
		childReady = child.ready
	}
	config.Shutdown, config.Engine = shutdown, engine
	core, err := emulator.NewCore(ctx, config)
	if err != nil {
		return err
	}
	plane, err := core.StartControlPlane(ctx, sockets)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, c.Folder.Withdraw(), drain(plane.Stop, drainTimeout)) }()

	if err := errors.Join(childReady(), c.Folder.Announce(plane.Status, core.Certs.LocalCA())); err != nil {
		return err
	}
	if err := ready(ctx, control.NewClient(plane.Status.ControlURL, plane.Status.ControlSecret, nil)); err != nil && ctx.Err() == nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// RunDataPlane runs the data plane alone until ctx ends, and calls ready with its address once it answers.
func RunDataPlane(ctx context.Context, config Config, ready func(net.Addr)) error {
	return config.serveDataPlane(ctx, config.ListenRegistry, ready)
}

func (c *Config) serveDataPlane(ctx context.Context, listen func() (net.Listener, error), ready func(net.Addr)) (err error) {
	release, err := c.claim(ctx, instance.DataPlane)
	if err != nil {
		return err
	}
	defer release()
	defer paceCollector(dataPlaneGarbage)()
	listener, err := listen()
	if err != nil {
		return err
	}
	defer listener.Close()
	c.RegistryPort = listener.Addr().(*net.TCPAddr).Port
	config, err := c.open(ctx, instance.DataPlane)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, config.DB.Close()) }()
	core, err := emulator.NewCore(ctx, config)
	if err != nil {
		return err
	}
	if c.AcceptForeignTokens {
		config.Logger.Warn("--accept-foreign-tokens is on: any Entra token signs in as the default principal")
	}
	plane := core.StartDataPlane(listener)
	ready(listener.Addr())
	<-ctx.Done()
	if errors.Is(context.Cause(ctx), errOrphaned) {
		return drain(plane.Stop, 0) // the next `acre up` is waiting for the port
	}
	return drain(plane.Stop, drainTimeout)
}

func drain(stop func(context.Context) error, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return stop(ctx)
}
