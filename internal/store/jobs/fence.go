package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// watchInterval is how soon withdrawn work is interrupted. The withdrawal may come from another process, so only the database can tell.
const watchInterval = 200 * time.Millisecond

// ErrWithdrawn is the error of a write by work that may no longer run, and the cause with which that work's context ends.
var ErrWithdrawn = errors.New("the work was withdrawn: it was canceled or taken over, its resource was deleted, or the instance was reset or restored")

// Fence returns a context for work that may go on only while allowed says so. Each write under it asks first,
// and it ends soon after the answer turns false. Call stop when the work is over.
//
// A job's context is fenced already. Call this for background work that is not worth storing as a job.
func Fence(ctx context.Context, db *sqldb.DB, allowed func(context.Context) (bool, error)) (fenced context.Context, stop func()) {
	check := func(ctx context.Context) error {
		ok, err := allowed(ctx)
		if err == nil && !ok {
			return ErrWithdrawn
		}
		return err
	}
	ctx, cancel := context.WithCancelCause(db.Detach(ctx))
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(watchInterval):
			}
			// A database that does not answer withdraws nothing, and lets no write through either.
			if err := check(ctx); errors.Is(err, ErrWithdrawn) {
				cancel(err)
			}
		}
	}()
	return db.Guard(ctx, check), func() {
		cancel(nil)
		<-stopped
	}
}
