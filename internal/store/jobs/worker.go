package jobs

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	defaultLease = 10 * time.Second
	defaultPoll  = 2 * time.Second
	// renewalsPerLease lets several renewals fail before a lease runs out.
	renewalsPerLease = 5
	// maxClaims bounds how long claiming holds the write lock.
	maxClaims = 128
)

// Worker says how one process runs a queue's jobs.
type Worker[P, R any] struct {
	// Work makes one attempt, and must return soon after its context ends. The job succeeds if it returns
	// no error. It is queued again for [RetryAfter], and for any error during a shutdown. Otherwise it fails.
	Work func(context.Context, Job[P, R]) (R, error)
	// Parallel bounds the attempts that run at once. Zero means no bound.
	Parallel int
	// Lease is how long the jobs of a worker that has died wait for another. Zero means 10 seconds.
	Lease time.Duration
	// Poll is how often an idle worker looks for what other processes have queued. Zero means 2 seconds.
	Poll time.Duration
	// Logger hears when the queue's own reads and writes fail. Nil discards that.
	Logger *slog.Logger
}

// Run runs jobs until ctx ends, and returns when the attempts that this cuts short have been put back.
// Every process that enqueues should run it: a worker hears at once only of its own [Queue]'s new jobs.
func (q *Queue[P, R]) Run(ctx context.Context, worker Worker[P, R]) {
	worker.Parallel, worker.Lease, worker.Poll = cmp.Or(worker.Parallel, math.MaxInt), cmp.Or(worker.Lease, defaultLease), cmp.Or(worker.Poll, defaultPoll)
	if worker.Logger == nil {
		worker.Logger = slog.New(slog.DiscardHandler)
	}
	d := &dispatcher[P, R]{Worker: worker, queue: q, running: map[*attempt[P, R]]bool{}, returned: make(chan *attempt[P, R])}
	for ctx.Err() == nil {
		pause, err := d.step(ctx)
		if err != nil {
			d.report(ctx, err)
			pause = min(d.Poll, d.Lease/renewalsPerLease)
		}
		select {
		case <-ctx.Done():
		case <-q.enqueued:
			d.expectsJob = true
		case a := <-d.returned:
			delete(d.running, a)
		case <-time.After(pause):
		}
	}
	for range d.running {
		<-d.returned
	}
}

// dispatcher is the state of one [Queue.Run]. Only that goroutine changes it.
type dispatcher[P, R any] struct {
	Worker[P, R]
	queue    *Queue[P, R]
	running  map[*attempt[P, R]]bool
	returned chan *attempt[P, R]
	// renewAt is when the leases of the running attempts are next renewed.
	renewAt time.Time
	// expectsJob says that a job was enqueued in a write that a read may not see yet.
	expectsJob bool
}

// step does what is due, and returns how long nothing else will be. An idle worker takes no write lock.
func (d *dispatcher[P, R]) step(ctx context.Context) (time.Duration, error) {
	pause, err := d.untilDue(ctx)
	if err != nil || pause > 0 {
		return pause, err
	}
	var claimed []*attempt[P, R]
	renewAt := d.renewAt
	err = d.queue.db.Write(ctx, func(ctx context.Context) (err error) {
		now := time.Now()
		// Renewing comes first: after a long wait for the lock, this worker would otherwise take over its own jobs.
		if len(d.running) == 0 || !now.Before(renewAt) {
			renewAt = now.Add(d.Lease / renewalsPerLease)
			for a := range d.running {
				if err := a.renew(ctx, now.Add(d.Lease)); err != nil {
					return err
				}
			}
		}
		claimed, err = d.claim(ctx, now)
		return err
	})
	if err != nil {
		return 0, err
	}
	d.renewAt, d.expectsJob = renewAt, d.expectsJob && d.room() == 0
	for _, a := range claimed {
		d.running[a] = true
		go func() {
			d.report(ctx, a.run(ctx, d.Work))
			d.returned <- a
		}()
	}
	return 0, nil
}

func (d *dispatcher[P, R]) room() int { return d.Parallel - len(d.running) }

// untilDue returns how long there is no lease to renew and no job to claim, up to the next poll.
func (d *dispatcher[P, R]) untilDue(ctx context.Context) (time.Duration, error) {
	pause := d.Poll
	if len(d.running) > 0 {
		pause = min(pause, time.Until(d.renewAt))
	}
	if d.room() == 0 {
		return pause, nil
	}
	if d.expectsJob {
		return 0, nil
	}
	next, err := sqldb.Column[sql.NullInt64](d.queue.db.QueryRow(ctx,
		"SELECT min(due_at) FROM jobs WHERE kind = $1 AND due_at IS NOT NULL", d.queue.kind.Name))
	if next.Valid {
		pause = min(pause, time.Until(time.UnixMilli(next.Int64)))
	}
	return pause, err
}

// claim leases the jobs that are due, longest due first, and ends those that cannot run.
func (d *dispatcher[P, R]) claim(ctx context.Context, now time.Time) (claimed []*attempt[P, R], err error) {
	q := d.queue
	due, err := sqldb.Collect(ctx, q.db, sqldb.Column[string],
		"SELECT id FROM jobs WHERE kind = $1 AND due_at <= $2 ORDER BY due_at LIMIT $3", q.kind.Name, now.UnixMilli(), min(d.room(), maxClaims))
	if err != nil {
		return nil, err
	}
	for _, id := range due {
		job, err := q.load(ctx, id)
		switch {
		case errors.Is(err, errUnreadable):
			err = q.end(ctx, Job[P, R]{ID: id}, Failed, Outcome[R]{Error: err.Error()})
		case err != nil:
		case job.Owner == "":
			err = q.end(ctx, job, Canceled, Outcome[R]{})
		default:
			job.State, job.Attempt = Running, job.Attempt+1
			a := &attempt[P, R]{queue: q, job: job, lease: rand.Text()}
			claimed = append(claimed, a)
			_, err = q.db.Exec(ctx, "UPDATE jobs SET state = $2, attempts = $3, lease = $4, due_at = $5 WHERE id = $1",
				id, string(Running), job.Attempt, a.lease, now.Add(d.Lease).UnixMilli())
		}
		if err != nil {
			return nil, err
		}
	}
	return claimed, nil
}

func (d *dispatcher[P, R]) report(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil {
		d.Logger.ErrorContext(ctx, "the job queue failed", "kind", d.queue.kind.Name, "error", err)
	}
}
