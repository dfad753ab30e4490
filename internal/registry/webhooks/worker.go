package webhooks

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// Run delivers events until ctx ends, and then returns nil. An attempt that this cuts short is made again by the next Run.
//
// Every process that calls [Service.Notify] or [Service.Ping] should run it: a worker hears
// at once of its own process's events, and only by looking now and then of the others'.
func (s *Service) Run(ctx context.Context) error {
	var attempts sync.WaitGroup
	defer attempts.Wait()
	for pause := s.pause(ctx); s.awaitWork(ctx, pause); {
		claimed, err := s.outbox.claim(ctx)
		// A webhook has one event in flight, so no limit is needed here, and with none no receiver can hold up another.
		for _, d := range claimed {
			attempts.Go(func() {
				s.report(ctx, s.deliver(ctx, d))
				s.wake()
			})
		}
		s.report(ctx, err)
		if pause = s.pause(ctx); err != nil {
			pause = s.limits.poll
		}
	}
	return nil
}

// awaitWork sleeps until there may be something to claim. It returns false once ctx has ended.
func (s *Service) awaitWork(ctx context.Context, pause time.Duration) bool {
	for ; pause > 0; pause = s.pause(ctx) {
		select {
		case <-ctx.Done():
			return false
		case <-s.woken:
			return true
		case <-time.After(pause):
		}
	}
	return ctx.Err() == nil
}

// pause returns how long the worker may sleep.
func (s *Service) pause(ctx context.Context) time.Duration {
	at, ever, err := s.outbox.nextDue(ctx)
	if s.report(ctx, err); err != nil || !ever {
		return s.limits.poll
	}
	return min(time.Until(at), s.limits.poll)
}

// deliver makes one attempt, with the webhook's settings as they are now, and records how it went.
func (s *Service) deliver(ctx context.Context, d delivery) error {
	recording := context.WithoutCancel(ctx)
	hook, err := resources.Webhooks.Get(recording, s.config.Resources, d.resource)
	if errors.Is(err, resources.ErrNotFound) || err == nil && hook.UID != d.webhook {
		return nil // it was deleted, and its events with it
	}
	if err != nil {
		return err
	}
	exchange := resources.WebhookEvent{ID: d.id, Request: newRequest(hook.Properties, d.id, d.payload)}
	if d.queued && hook.Properties.Status == resources.StatusDisabled {
		return s.outbox.finish(recording, d, exchange)
	}
	var result outcome
	exchange.Response, result = s.send(ctx, exchange.Request)
	switch {
	case result == accepted:
	case result == failed && ctx.Err() != nil:
		return s.outbox.release(recording, d)
	case result == failed && d.queued && d.attempt < s.limits.attempts:
		return s.outbox.postpone(recording, d, exchange, time.Now().Add(s.limits.backoff<<(d.attempt-1)))
	default:
		s.config.Logger.WarnContext(ctx, "gave up on a webhook event", "webhook", hook.ID, "event", d.id,
			"attempts", d.attempt, "status", exchange.Response.StatusCode)
	}
	return s.outbox.finish(recording, d, exchange)
}

func (s *Service) report(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		s.config.Logger.ErrorContext(ctx, "webhook delivery failed", "error", err)
	}
}
