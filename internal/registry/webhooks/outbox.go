package webhooks

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"

	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

var errBacklogFull = errors.New("too many events are waiting for its receiver")

// outbox is the table of events. Of a webhook's queue only the first event has a job, which keeps them in order.
// A ping has a job of its own. A job has its event's id, and belongs to the webhook.
type outbox struct {
	db     *sqldb.DB
	jobs   *jobs.Queue[eventKey, struct{}]
	limits *limits
}

// eventKey finds an event among those of a webhook.
type eventKey struct {
	Ordinal int64 `json:"ordinal"`
}

type deliveryJob = jobs.Job[eventKey, struct{}]

// storedEvent is a row of the outbox.
type storedEvent struct {
	// webhook is the webhook's UID, and resource its ARM id.
	webhook, resource string
	ordinal           int64
	payload           []byte
	// queued is false for a ping.
	queued bool
}

func newOutbox(db *sqldb.DB, limits *limits) outbox {
	return outbox{db: db, jobs: jobs.New[eventKey, struct{}](db, jobs.Kind[eventKey]{Name: "webhook"}), limits: limits}
}

// enqueue adds an event to the end of a webhook's queue.
func (o outbox) enqueue(ctx context.Context, hook *resources.Webhook, event payload) error {
	// Subtracting costs the same for any length, where counting would make a slow receiver slow down pushes.
	waiting, err := sqldb.Column[int64](o.db.QueryRow(ctx, `SELECT coalesce(
		(SELECT max(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE) -
		(SELECT min(ordinal) FROM webhook_events WHERE webhook = $1 AND queued = TRUE) + 1, 0)`, hook.UID))
	if err != nil {
		return err
	}
	if waiting >= o.limits.backlog {
		return errBacklogFull
	}
	key, err := o.insert(ctx, hook, event, true)
	if err != nil || waiting > 0 {
		return err
	}
	return o.jobs.Enqueue(ctx, event.ID, hook.UID, key)
}

// sendNow stores an event that goes ahead of the webhook's queue.
func (o outbox) sendNow(ctx context.Context, hook *resources.Webhook, event payload) error {
	key, err := o.insert(ctx, hook, event, false)
	if err != nil {
		return err
	}
	return o.jobs.Enqueue(ctx, event.ID, hook.UID, key)
}

// insert must be called inside a write.
func (o outbox) insert(ctx context.Context, hook *resources.Webhook, event payload, queued bool) (key eventKey, err error) {
	body, err := json.Marshal(event)
	if err != nil {
		return key, err
	}
	err = o.db.QueryRow(ctx, `INSERT INTO webhook_events (webhook, ordinal, id, resource, payload, queued)
		VALUES ($1, (SELECT coalesce(max(ordinal), 0) + 1 FROM webhook_events WHERE webhook = $1), $2, $3, $4, $5) RETURNING ordinal`,
		hook.UID, event.ID, hook.ID, string(body), queued).Scan(&key.Ordinal)
	return key, err
}

// isPending reports whether an event has a job that has yet to end.
func (o outbox) isPending(ctx context.Context, id string) (bool, error) {
	job, err := o.jobs.Get(ctx, id)
	if errors.Is(err, jobs.ErrNotFound) {
		return false, nil
	}
	return err == nil && !job.State.Ended(), err
}

// load returns the event of a job, or [sql.ErrNoRows].
func (o outbox) load(ctx context.Context, job deliveryJob) (storedEvent, error) {
	event := storedEvent{webhook: job.Owner, ordinal: job.Payload.Ordinal}
	err := o.db.QueryRow(ctx, "SELECT resource, payload, queued FROM webhook_events WHERE webhook = $1 AND ordinal = $2 AND id = $3",
		event.webhook, event.ordinal, job.ID).Scan(&event.resource, &event.payload, &event.queued)
	return event, err
}

// record keeps an event's latest request and its answer.
func (o outbox) record(ctx context.Context, event storedEvent, exchange resources.WebhookEvent) error {
	recorded, err := json.Marshal(exchange)
	if err != nil {
		return err
	}
	_, err = o.db.Exec(ctx, "UPDATE webhook_events SET exchange = $3 WHERE webhook = $1 AND ordinal = $2", event.webhook, event.ordinal, string(recorded))
	return err
}

// finish records an event's last attempt, lets the next event go, trims the history and ends the job in ctx.
func (o outbox) finish(ctx context.Context, event storedEvent, exchange resources.WebhookEvent) error {
	return o.db.Write(ctx, func(ctx context.Context) error {
		if err := o.record(ctx, event, exchange); err != nil {
			return err
		}
		if event.queued {
			if err := o.dequeue(ctx, event); err != nil {
				return err
			}
		}
		// A ping that has no exchange is still being sent.
		_, err := o.db.Exec(ctx, `DELETE FROM webhook_events WHERE webhook = $1 AND queued = FALSE AND exchange IS NOT NULL
			AND ordinal <= (SELECT ordinal FROM webhook_events WHERE webhook = $1 AND queued = FALSE ORDER BY ordinal DESC LIMIT 1 OFFSET $2)`,
			event.webhook, o.limits.history)
		if err != nil {
			return err
		}
		return jobs.Succeed(ctx, nil)
	})
}

// dequeue takes the first event off its webhook's queue, and gives the next one a job.
func (o outbox) dequeue(ctx context.Context, first storedEvent) error {
	_, err := o.db.Exec(ctx, "UPDATE webhook_events SET queued = FALSE WHERE webhook = $1 AND ordinal = $2", first.webhook, first.ordinal)
	if err != nil {
		return err
	}
	var id string
	var next eventKey
	err = o.db.QueryRow(ctx, "SELECT id, ordinal FROM webhook_events WHERE webhook = $1 AND queued = TRUE ORDER BY ordinal LIMIT 1",
		first.webhook).Scan(&id, &next.Ordinal)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	if err != nil {
		return err
	}
	return o.jobs.Enqueue(ctx, id, first.webhook, next)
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
