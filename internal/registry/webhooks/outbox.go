package webhooks

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

var errBacklogFull = errors.New("too many events are waiting for its receiver")

// outbox is the table of events. Of a webhook's queue only the first event has a due time, which keeps
// them in order. Claiming an event moves that time past the attempt, which keeps other workers off it.
type outbox struct {
	db     *sqldb.DB
	limits *limits
}

// delivery is a claim on an event for one attempt.
type delivery struct {
	webhook  string
	ordinal  int64
	id       string
	resource string
	payload  []byte
	queued   bool
	// attempt counts from 1. Once the row has another, the claim has been lost.
	attempt int64
}

// enqueue adds an event to the end of a webhook's queue, and reports whether that is also the front.
func (o outbox) enqueue(ctx context.Context, hook *resources.Webhook, event payload) (first bool, err error) {
	// Subtracting costs the same for any length, where counting would make a slow receiver slow down pushes.
	waiting, err := sqldb.Column[int64](o.db.QueryRow(ctx, `SELECT coalesce(
		(SELECT max(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE) -
		(SELECT min(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE) + 1, 0)`, hook.UID))
	if err != nil {
		return false, err
	}
	if waiting >= o.limits.backlog {
		return false, errBacklogFull
	}
	return waiting == 0, o.insert(ctx, hook, event, true, waiting == 0)
}

func (o outbox) insert(ctx context.Context, hook *resources.Webhook, event payload, queued, due bool) error {
	body, err := json.Marshal(event)
	if err != nil {
		return err
	}
	_, err = o.db.Exec(ctx, `INSERT INTO webhook_events (webhook, ordinal, id, resource, payload, queued, due_at, attempts)
		VALUES ($1, (SELECT coalesce(max(ordinal), 0) + 1 FROM webhook_events WHERE webhook = $1), $2, $3, $4, $5, $6, 0)`,
		hook.UID, event.ID, hook.ID, string(body), queued, sql.NullInt64{Valid: due})
	return err
}

func (o outbox) isDue(ctx context.Context, hook *resources.Webhook, id string) (bool, error) {
	return sqldb.Column[bool](o.db.QueryRow(ctx,
		"SELECT EXISTS (SELECT 1 FROM webhook_events WHERE webhook = $1 AND queued = FALSE AND id = $2 AND due_at IS NOT NULL)", hook.UID, id))
}

// nextDue returns when there is next something to claim, if ever. It takes no lock.
func (o outbox) nextDue(ctx context.Context) (at time.Time, ever bool, err error) {
	due, err := sqldb.Column[sql.NullInt64](o.db.QueryRow(ctx, "SELECT min(due_at) FROM webhook_events WHERE due_at IS NOT NULL"))
	return time.UnixMilli(due.Int64), due.Valid, err
}

// claim takes every event that is due.
func (o outbox) claim(ctx context.Context) (claimed []delivery, err error) {
	scan := func(row sqldb.Row) (d delivery, err error) {
		err = row.Scan(&d.webhook, &d.ordinal, &d.id, &d.resource, &d.payload, &d.queued, &d.attempt)
		return d, err
	}
	err = o.db.Write(ctx, func(ctx context.Context) error {
		now := time.Now()
		claimed, err = sqldb.Collect(ctx, o.db, scan, `UPDATE webhook_events SET due_at = $2, attempts = attempts + 1 WHERE due_at <= $1
			RETURNING webhook, ordinal, id, resource, payload, queued, attempts`, now.UnixMilli(), now.Add(o.limits.lease).UnixMilli())
		return err
	})
	if err != nil {
		return nil, err
	}
	return claimed, nil
}

// update changes the event of a delivery, unless its claim has been lost. The assignments' arguments start at $5.
func (o outbox) update(ctx context.Context, d delivery, assignments string, args ...any) (held bool, err error) {
	changed, err := o.db.Exec(ctx, "UPDATE webhook_events SET "+assignments+" WHERE webhook = $1 AND ordinal = $2 AND id = $3 AND attempts = $4",
		append([]any{d.webhook, d.ordinal, d.id, d.attempt}, args...)...)
	return changed > 0, err
}

// release gives an event back as if the attempt had not been made.
func (o outbox) release(ctx context.Context, d delivery) error {
	_, err := o.update(ctx, d, "due_at = 0, attempts = attempts - 1")
	return err
}

// postpone records a failed attempt and sets the time of the next.
func (o outbox) postpone(ctx context.Context, d delivery, exchange resources.WebhookEvent, until time.Time) error {
	recorded, err := json.Marshal(exchange)
	if err != nil {
		return err
	}
	_, err = o.update(ctx, d, "exchange = $5, due_at = $6", string(recorded), until.UnixMilli())
	return err
}

// finish records an event's last attempt, lets the next event go, and trims the history.
func (o outbox) finish(ctx context.Context, d delivery, exchange resources.WebhookEvent) error {
	recorded, err := json.Marshal(exchange)
	if err != nil {
		return err
	}
	return o.db.Write(ctx, func(ctx context.Context) error {
		if held, err := o.update(ctx, d, "exchange = $5, due_at = NULL, queued = FALSE", string(recorded)); !held {
			return err
		}
		_, err := o.db.Exec(ctx, `UPDATE webhook_events SET due_at = 0 WHERE webhook = $1 AND due_at IS NULL
			AND ordinal = (SELECT min(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE)`, d.webhook)
		if err != nil {
			return err
		}
		_, err = o.db.Exec(ctx, `DELETE FROM webhook_events WHERE webhook = $1 AND queued = FALSE AND due_at IS NULL
			AND ordinal <= (SELECT ordinal FROM webhook_events WHERE webhook = $1 AND queued = FALSE ORDER BY ordinal DESC LIMIT 1 OFFSET $2)`,
			d.webhook, o.limits.history)
		return err
	})
}

// list returns a webhook's history and as much again of its queue, newest first.
func (o outbox) list(ctx context.Context, hook *resources.Webhook) ([]resources.WebhookEvent, error) {
	scan := func(row sqldb.Row) (event resources.WebhookEvent, err error) {
		var payload, exchange []byte
		if err := row.Scan(&event.ID, &payload, &exchange); err != nil {
			return event, err
		}
		if exchange == nil {
			event.Request = newRequest(hook.Properties, event.ID, payload)
			return event, nil
		}
		err = json.Unmarshal(exchange, &event)
		return event, err
	}
	return sqldb.Collect(ctx, o.db, scan, `SELECT id, payload, exchange FROM webhook_events WHERE webhook = $1 AND (queued = FALSE
		OR ordinal < (SELECT min(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE) + $2) ORDER BY ordinal DESC`, hook.UID, o.limits.history)
}
