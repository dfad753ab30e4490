// Package webhooks tells a registry's webhooks what happens in it.
//
// [Service.Notify] stores an event in the transaction of the change that caused it, and
// [Service.Run] delivers it afterwards: at least once, and for each webhook in order.
// Any number of processes may do both on one database.
package webhooks

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Config is what a [Service] is made of.
type Config struct {
	DB        *sqldb.DB
	Resources *resources.Store
	Names     hosts.Names
	Transport http.RoundTripper
	// Now dates pings. Retries and leases wait on the real world, so they go by its clock.
	Now func() time.Time
	// Logger hears of events that are given up on. Nil discards them.
	Logger *slog.Logger
}

// limits say how hard the service tries and how much it keeps.
type limits struct {
	// timeout bounds an attempt. lease is how long the event of a worker that has died waits for another.
	timeout, lease time.Duration
	// An event gets this many attempts. The pause between them starts at backoff and doubles.
	attempts int64
	backoff  time.Duration
	// poll is how often an idle worker looks for what another process left behind.
	poll time.Duration
	// pingWait is how long Ping waits for the answer, so that a listing right after it has one.
	pingWait time.Duration
	// Per webhook: the events that may wait, and the finished ones that are kept.
	backlog, history int64
}

// Service stores and delivers events. It is safe for concurrent use.
type Service struct {
	config Config
	outbox outbox
	limits limits
}

// New returns a service. It does no I/O, and delivers nothing until [Service.Run].
func New(config Config) *Service {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Service{config: config, limits: limits{
		timeout: 10 * time.Second, lease: 15 * time.Second, attempts: 6, backoff: time.Second,
		poll: 2 * time.Second, pingWait: 3 * time.Second, backlog: 10_000, history: 100,
	}}
	s.outbox = newOutbox(config.DB, &s.limits)
	return s
}

// Notify stores the event for each webhook of the registry that wants it.
// It must be called inside the transaction that makes the change.
func (s *Service) Notify(ctx context.Context, registry *resources.Registry, event content.Event) error {
	hooks, err := resources.Webhooks.List(ctx, s.config.Resources, registry.ID)
	if err != nil {
		return err
	}
	for _, hook := range hooks {
		if !wants(hook.Properties, event) {
			continue
		}
		err := s.outbox.enqueue(ctx, hook, newPayload(event, s.config.Names.For(ctx).LoginServer(registry.Label)))
		switch {
		case errors.Is(err, errBacklogFull):
			s.config.Logger.WarnContext(ctx, "dropped a webhook event", "webhook", hook.ID, "error", err)
		case err != nil:
			return fmt.Errorf("store event for webhook %s: %w", hook.Name, err)
		}
	}
	return nil
}

// Ping sends a ping, once, ahead of any events that wait, and returns its id. How the
// receiver took it shows in [Service.Events]. A webhook that is gone is [resources.ErrNotFound], with ARM's 404.
func (s *Service) Ping(ctx context.Context, _ *resources.Registry, hook *resources.Webhook) (eventID string, err error) {
	ping := payload{ID: uuid.NewString(), Timestamp: wire.TimeZ{Time: s.config.Now()}, Action: "ping"}
	err = s.config.DB.Write(ctx, func(ctx context.Context) error {
		current, err := resources.Webhooks.Get(ctx, s.config.Resources, hook.ID)
		if err != nil {
			return err
		}
		return s.outbox.sendNow(ctx, current, ping)
	})
	if errors.Is(err, resources.ErrNotFound) {
		return "", errors.Join(err, armerror.ProviderResourceNotFound.Errorf("The resource %s could not be found.", hook.Name))
	}
	if err != nil {
		return "", err
	}
	// The worker that takes it may be in another process, so only the database can tell.
	patience, cancel := context.WithTimeout(ctx, s.limits.pingWait)
	defer cancel()
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		select {
		case <-patience.Done():
			return ping.ID, nil
		case <-time.After(pause):
		}
		if pending, err := s.outbox.isPending(ctx, ping.ID); err != nil || !pending {
			return ping.ID, err
		}
	}
}

// Events returns a webhook's latest finished events and the next that wait, newest first.
func (s *Service) Events(ctx context.Context, hook *resources.Webhook) ([]resources.WebhookEvent, error) {
	events, err := s.outbox.list(ctx, hook)
	if err != nil {
		return nil, fmt.Errorf("list events of webhook %s: %w", hook.Name, err)
	}
	return events, nil
}
