package webhooks

import (
	"context"
	"database/sql"
	"errors"

	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Run delivers events until ctx ends, and then returns nil. An attempt that this cuts short is made again by the next Run.
//
// Every process that calls [Service.Notify] or [Service.Ping] should run it: a worker hears
// at once of its own process's events, and only by looking now and then of the others'.
func (s *Service) Run(ctx context.Context) error {
	// A webhook has one event in flight, so no bound is needed here, and with none no receiver can hold up another.
	s.outbox.jobs.Run(ctx, jobs.Worker[eventKey, struct{}]{Work: s.work, Lease: s.limits.lease, Poll: s.limits.poll, Logger: s.config.Logger})
	return nil
}

// work never lets a job fail, for the events behind it would then wait for ever.
func (s *Service) work(ctx context.Context, job deliveryJob) (none struct{}, err error) {
	retry, err := s.deliver(ctx, job)
	switch {
	case err == nil && retry:
		return none, jobs.RetryAfter(s.limits.backoff << (job.Attempt - 1))
	case err == nil, ctx.Err() != nil, errors.Is(err, jobs.ErrWithdrawn):
		return none, err
	case errors.Is(err, sql.ErrNoRows), errors.Is(err, resources.ErrNotFound):
		return none, nil // the webhook was deleted, and its events with it
	}
	s.config.Logger.ErrorContext(ctx, "webhook delivery failed", "error", err)
	return none, jobs.RetryAfter(s.limits.lease)
}

// deliver makes one attempt, with the webhook's settings as they are now, and records how it went.
func (s *Service) deliver(ctx context.Context, job deliveryJob) (retry bool, err error) {
	event, err := s.outbox.load(ctx, job)
	if err != nil {
		return false, err
	}
	hook, err := resources.Webhooks.Get(ctx, s.config.Resources, event.resource)
	if err != nil {
		return false, err
	}
	if hook.UID != event.webhook {
		return false, resources.ErrNotFound // another webhook has taken its name
	}
	exchange := resources.WebhookEvent{ID: job.ID, Request: newRequest(hook.Properties, job.ID, event.payload)}
	if event.queued && hook.Properties.Status == resources.StatusDisabled {
		return false, s.outbox.finish(ctx, event, exchange)
	}
	var result outcome
	exchange.Response, result = s.send(ctx, exchange.Request)
	recording := context.WithoutCancel(ctx) // an answer that came just before a shutdown still counts
	switch {
	case result == accepted:
	case result == failed && ctx.Err() != nil:
		return false, ctx.Err()
	case result == failed && event.queued && job.Attempt < s.limits.attempts:
		return true, s.outbox.record(recording, event, exchange)
	default:
		s.config.Logger.WarnContext(ctx, "gave up on a webhook event", "webhook", hook.ID, "event", job.ID,
			"attempts", job.Attempt, "status", exchange.Response.StatusCode)
	}
	return false, s.outbox.finish(recording, event, exchange)
}
