// Package jobs is the durable queue for work that outlives its request.
//
// A job is stored in the transaction of the change that asks for it, and run afterwards by a worker in any process:
//
//	queue := jobs.New[Request, Result](db, jobs.Kind[Request]{Name: "export", Keep: time.Hour})
//	go queue.Run(ctx, jobs.Worker[Request, Result]{Work: export})
//	err := queue.Enqueue(ctx, id, registry.UID, request)
//	job, err := queue.Get(ctx, id)
//
// A worker holds a job under a lease, which it renews. If the worker dies, the lease runs out and another
// takes the job, so work runs at least once. Leases and retries go by the real clock, never the movable one.
//
// A job is withdrawn from its worker when it is canceled or taken over, when the resource that owns it is
// deleted, and by a reset or a restore. From that commit on, every write under the work's context fails
// with [ErrWithdrawn], which is called fencing. The context itself ends a moment later.
package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// ErrNotFound reports a job that never was, or that ended longer ago than [Kind.Keep].
var ErrNotFound = errors.New("job not found")

// State is how far a job has come.
type State string

// A job goes between the first two states until it ends in one of the others.
const (
	Queued    State = "queued"
	Running   State = "running"
	Succeeded State = "succeeded"
	Failed    State = "failed"
	Canceled  State = "canceled"
)

// Ended reports whether the state is final.
func (s State) Ended() bool { return s != Queued && s != Running }

// Job is one piece of work. Its payload P and its result R are stored as JSON.
type Job[P, R any] struct {
	ID string
	// Owner is the UID of the resource that the work is for. It is empty once that has been deleted.
	Owner   string
	Payload P
	State   State
	// Attempt counts from 1 while the job runs. An attempt that a shutdown cut short does not count.
	Attempt int64
	Outcome[R]
}

// Outcome is what a job's work returned.
type Outcome[R any] struct {
	Result R `json:"result"`
	// Error is the text of the error with which the job failed.
	Error string `json:"error,omitempty"`
}

// Kind describes the jobs of one queue.
type Kind[P any] struct {
	// Name is stored with each job, so it must never change.
	Name string
	// Keep is how long a job can be read after it has ended. Zero removes it at once.
	Keep time.Duration
	// Redact returns what may be kept of an ended job's payload, which leaves out its secrets. Nil keeps it whole.
	Redact func(P) P
}

// Queue is the jobs of one kind. It is safe for concurrent use, and any number of processes may have one for a kind.
type Queue[P, R any] struct {
	db   *sqldb.DB
	kind Kind[P]
	// enqueued spares this process's worker the wait for its next poll.
	enqueued chan struct{}
}

// New returns a queue. It does no I/O, and runs nothing until [Queue.Run].
func New[P, R any](db *sqldb.DB, kind Kind[P]) *Queue[P, R] {
	return &Queue[P, R]{db: db, kind: kind, enqueued: make(chan struct{}, 1)}
}

// Enqueue adds a job, as part of the surrounding write if there is one.
// No other job of any kind may have its id, and owner must be the UID of a stored resource.
func (q *Queue[P, R]) Enqueue(ctx context.Context, id, owner string, payload P) error {
	stored, err := json.Marshal(payload)
	if err != nil {
		return fmt.Errorf("encode %s job: %w", q.kind.Name, err)
	}
	_, err = q.db.Exec(ctx, "INSERT INTO jobs (id, kind, owner, state, payload, attempts, due_at) VALUES ($1, $2, $3, $4, $5, 0, $6)",
		id, q.kind.Name, owner, string(Queued), string(stored), time.Now().UnixMilli())
	if err != nil {
		return fmt.Errorf("store %s job: %w", q.kind.Name, err)
	}
	// The worker looks in a write of its own, which cannot begin before the surrounding one has ended.
	select {
	case q.enqueued <- struct{}{}:
	default:
	}
	return nil
}

// Get returns a job, or [ErrNotFound]. One whose owner was deleted before it ended is [Canceled].
func (q *Queue[P, R]) Get(ctx context.Context, id string) (Job[P, R], error) {
	job, err := q.load(ctx, id)
	if err == nil && job.Owner == "" && !job.State.Ended() {
		job.State = Canceled // the next worker to meet it stores that
	}
	return job, err
}

// Cancel ends a job and withdraws it from its worker. A job that has ended stays as it is.
func (q *Queue[P, R]) Cancel(ctx context.Context, id string) error {
	return q.db.Write(ctx, func(ctx context.Context) error {
		job, err := q.load(ctx, id)
		if err != nil || job.State.Ended() {
			return err
		}
		return q.end(ctx, job, Canceled, Outcome[R]{})
	})
}

// Exists reports whether a job of any kind is stored under the id, ended or not.
func Exists(ctx context.Context, db *sqldb.DB, id string) (bool, error) {
	n, err := sqldb.Column[int](db.QueryRow(ctx, "SELECT count(*) FROM jobs WHERE id = $1", id))
	return n > 0, err
}

// RevokeLeases withdraws every running job, of any kind, from its worker and queues it again. A restore
// calls it, because a job that was running when the snapshot was saved may still be running, under the same lease.
func RevokeLeases(ctx context.Context, db *sqldb.DB) error {
	_, err := db.Exec(ctx, "UPDATE jobs SET state = $1, lease = NULL, due_at = 0 WHERE lease IS NOT NULL", string(Queued))
	return err
}

// errUnreadable marks a job whose stored JSON does not fit its kind's types.
var errUnreadable = errors.New("the stored job cannot be read")

func (q *Queue[P, R]) load(ctx context.Context, id string) (Job[P, R], error) {
	job := Job[P, R]{ID: id}
	var payload, outcome []byte
	err := q.db.QueryRow(ctx, "SELECT coalesce(owner, ''), state, attempts, payload, coalesce(outcome, '{}') FROM jobs WHERE id = $1 AND kind = $2",
		id, q.kind.Name).Scan(&job.Owner, &job.State, &job.Attempt, &payload, &outcome)
	if errors.Is(err, sql.ErrNoRows) {
		return job, ErrNotFound
	}
	if err != nil {
		return job, fmt.Errorf("read %s job: %w", q.kind.Name, err)
	}
	if err := errors.Join(json.Unmarshal(payload, &job.Payload), json.Unmarshal(outcome, &job.Outcome)); err != nil {
		return job, fmt.Errorf("%w: %w", errUnreadable, err)
	}
	return job, nil
}

// end gives a job its final state, and removes the jobs that have been kept long enough.
func (q *Queue[P, R]) end(ctx context.Context, job Job[P, R], state State, outcome Outcome[R]) error {
	if q.kind.Redact != nil {
		job.Payload = q.kind.Redact(job.Payload)
	}
	payload, payloadErr := json.Marshal(job.Payload)
	stored, outcomeErr := json.Marshal(outcome)
	if err := errors.Join(payloadErr, outcomeErr); err != nil {
		return fmt.Errorf("encode %s job: %w", q.kind.Name, err)
	}
	return q.db.Write(ctx, func(ctx context.Context) error {
		now := time.Now()
		_, err := q.db.Exec(ctx, "UPDATE jobs SET state = $2, payload = $3, outcome = $4, ended_at = $5, lease = NULL, due_at = NULL WHERE id = $1",
			job.ID, string(state), string(payload), string(stored), now.UnixMilli())
		if err == nil {
			_, err = q.db.Exec(ctx, "DELETE FROM jobs WHERE kind = $1 AND ended_at <= $2", q.kind.Name, now.Add(-q.kind.Keep).UnixMilli())
		}
		return err
	})
}
