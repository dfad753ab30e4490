package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// RetryAfter returns the error with which work asks for another attempt, once that much real time has passed.
func RetryAfter(pause time.Duration) error { return retryError{pause} }

type retryError struct{ pause time.Duration }

func (e retryError) Error() string { return fmt.Sprint("retry after ", e.pause) }

type succeedKey struct{}

// Succeed ends the job that ctx belongs to, as part of the surrounding write, with a result of its queue's type.
// Work calls it in the write that makes its last change, so that a crash cannot come between the two and have
// the change made again. Later writes under ctx fail. Outside a job it does nothing.
func Succeed(ctx context.Context, result any) error {
	if succeed, inJob := ctx.Value(succeedKey{}).(func(context.Context, any) error); inJob {
		return succeed(ctx, result)
	}
	return nil
}

// attempt is one run of a job, under one lease.
type attempt[P, R any] struct {
	queue *Queue[P, R]
	job   Job[P, R]
	lease string
}

// run does the work and records how it went. ctx is the worker's, and ends with a shutdown.
func (a *attempt[P, R]) run(ctx context.Context, work func(context.Context, Job[P, R]) (R, error)) error {
	fenced, stop := Fence(ctx, a.queue.db, a.isHeld)
	result, failure := work(context.WithValue(fenced, succeedKey{}, a.succeed), a.job)
	stop()

	recording := context.WithoutCancel(fenced)
	// Work that has called Succeed has nothing left to record, and need not wait for the write lock to learn it.
	if held, err := a.isHeld(recording); err == nil && !held {
		return nil
	}
	var err error
	switch retry, retrying := errors.AsType[retryError](failure); {
	case failure == nil:
		err = a.succeed(recording, result)
	case retrying:
		err = a.requeue(recording, a.job.Attempt, retry.pause)
	case ctx.Err() != nil:
		err = a.requeue(recording, a.job.Attempt-1, 0)
	default:
		err = a.queue.end(recording, a.job, Failed, Outcome[R]{Result: result, Error: failure.Error()})
	}
	if errors.Is(err, ErrWithdrawn) {
		return nil
	}
	return err
}

// isHeld does not look at the time: a lease that has run out is still good until another worker takes the job.
func (a *attempt[P, R]) isHeld(ctx context.Context) (bool, error) {
	return sqldb.Column[bool](a.queue.db.QueryRow(ctx,
		"SELECT EXISTS (SELECT 1 FROM jobs WHERE id = $1 AND lease = $2 AND owner IS NOT NULL)", a.job.ID, a.lease))
}

func (a *attempt[P, R]) renew(ctx context.Context, until time.Time) error {
	_, err := a.queue.db.Exec(ctx, "UPDATE jobs SET due_at = $3 WHERE id = $1 AND lease = $2", a.job.ID, a.lease, until.UnixMilli())
	return err
}

func (a *attempt[P, R]) succeed(ctx context.Context, result any) error {
	typed, ok := result.(R)
	if !ok && result != nil {
		return fmt.Errorf("the result of a %s job is a %T, not a %T", a.queue.kind.Name, typed, result)
	}
	return a.queue.end(ctx, a.job, Succeeded, Outcome[R]{Result: typed})
}

func (a *attempt[P, R]) requeue(ctx context.Context, attempts int64, pause time.Duration) error {
	_, err := a.queue.db.Exec(ctx, "UPDATE jobs SET state = $2, attempts = $3, due_at = $4, lease = NULL WHERE id = $1",
		a.job.ID, string(Queued), attempts, time.Now().Add(pause).UnixMilli())
	return err
}
