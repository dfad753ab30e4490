package emulator

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/tasks"
	"github.com/acre-emulator/acre/internal/registry/tasks/runner"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// timerInterval is how late a task's timer may fire, unless the clock is advanced, which fires it at once.
const timerInterval = time.Second

// newTasks needs the content store, and is what that store's [Core.notify] needs.
func (c *Core) newTasks() *tasks.Service {
	return tasks.New(tasks.Config{
		DB: c.DB, Resources: c.Resources, Content: c.Content, Names: c.names(),
		Now: c.Clock.Now, SyncClock: c.Clock.Sync, Secret: c.vaults.ReadSecret, Logger: c.Logger,
	})
}

// notify tells webhooks and base image triggers of a change to content.
func (c *Core) notify(ctx context.Context, registry *resources.Registry, event content.Event) error {
	if err := c.webhooks.Notify(ctx, registry, event); err != nil {
		return err
	}
	return c.Tasks.Notify(ctx, registry, event)
}

// startTasks makes the plane execute runs and fire timers.
func (c *Core) startTasks(plane *ControlPlane, note func(journal.Entry)) {
	plane.work("the run queue", func(ctx context.Context) error {
		inward := plane.Routes.Transport(c.Certs.LocalCA(), c.Certs.AzureCA())
		defer inward.CloseIdleConnections()
		away := departures{c, note}
		c.Tasks.Work(ctx, &runner.Runner{
			Engine: c.Engine, Transport: c.Tasks.Transport(inward, away), Emulates: c.Tasks.Emulates, Depart: away.allow,
			Instance: c.engineLabel(), Now: c.Clock.Now,
		})
		return nil
	})
	plane.every(timerInterval, "firing the timers of tasks", c.Tasks.CatchUp)
}

// engineLabel tells this instance's containers from those of others on the same engine, its replicas included.
func (c *Core) engineLabel() string {
	name := c.planeSecret
	if c.Shared {
		machine, _ := os.Hostname() // without it, replicas on one engine still differ by their address
		name += machine + c.localAddress(c.ARMPort)
	}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(name)))
}

// departures journals the calls that runs make to hosts that are not emulated.
type departures struct {
	core *Core
	note func(journal.Entry)
}

// allow returns why a call must not be made, if so.
func (d departures) allow(_ context.Context, operation, host string) error {
	var label string
	if hosts.IsAzure(host) {
		label, _ = d.core.names().Label(host)
	}
	entry := journal.JudgeDeparture(operation, host, label, d.core.Offline)
	if d.note(entry); entry.Reason != "" {
		return errors.New("acre: " + entry.Reason + "; " + entry.Fix)
	}
	return nil
}

func (d departures) RoundTrip(r *http.Request) (*http.Response, error) {
	_ = d.allow(r.Context(), journal.Tunnel, r.URL.Host) // the outbound transport refuses the same
	return d.core.outbound.RoundTrip(r)
}
