package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type (
	job    = jobs.Job[string, int]
	worker = jobs.Worker[string, int]
)

// process is what one replica has. All that come from one newProcess share a database and an owner.
type process struct {
	*jobs.Queue[string, int]
	t     *testing.T
	open  func() *sqldb.DB
	db    *sqldb.DB
	owner *resources.Registry
}

var kind = jobs.Kind[string]{Name: "test", Keep: time.Hour, Redact: func(string) string { return "redacted" }}

func newProcess(t *testing.T) *process {
	p := process{t: t, open: sqldbtest.Opener(t), owner: &resources.Registry{ID: "/registries/owner"}}.another()
	p.must(resources.Registries.Put(t.Context(), resources.NewStore(p.db), p.owner))
	return p
}

func (p process) another() *process {
	p.db = p.open()
	p.Queue = jobs.New[string, int](p.db, kind)
	return &p
}

func (p *process) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Error(err)
	}
}

func (p *process) enqueue(ids ...string) {
	for _, id := range ids {
		p.must(p.Enqueue(p.t.Context(), id, p.owner.UID, "secret"))
	}
}

// run starts a worker that never polls unless it says so, which shows that it need not.
func (p *process) run(w worker) (stop func()) {
	if w.Poll == 0 {
		w.Poll = time.Hour
	}
	ctx, cancel := context.WithCancel(p.t.Context())
	var running sync.WaitGroup
	running.Go(func() { p.Run(ctx, w) })
	stop = func() {
		cancel()
		running.Wait()
	}
	p.t.Cleanup(stop)
	return stop
}

func (p *process) get(id string) job {
	p.t.Helper()
	got, err := p.Get(p.t.Context(), id)
	if err != nil {
		p.t.Fatal(err)
	}
	return got
}

func (p *process) await(id string) job {
	p.t.Helper()
	for !p.get(id).State.Ended() {
		time.Sleep(time.Millisecond)
	}
	return p.get(id)
}

// change stands for any write that work makes.
func (p *process) change(ctx context.Context) error { return p.db.Invalidate(ctx) }

func succeedWith(result int) worker {
	return worker{Work: func(context.Context, job) (int, error) { return result, nil }}
}

// runUntilInterrupted starts a worker whose work waits for its context to end, and hands that context out.
func (p *process) runUntilInterrupted() (began <-chan context.Context, stop func()) {
	contexts := make(chan context.Context, 2)
	return contexts, p.run(worker{Work: func(ctx context.Context, _ job) (int, error) {
		contexts <- ctx
		<-ctx.Done()
		return 0, ctx.Err()
	}})
}

func TestOutcomeIsStoredAndThePayloadRedacted(t *testing.T) {
	p := newProcess(t)
	p.run(worker{Work: func(_ context.Context, j job) (int, error) {
		if j.ID == "bad" {
			return 2, errors.New("no\x00 good")
		}
		return len(j.Payload), nil
	}})
	p.enqueue("good", "bad")
	for _, want := range []job{
		{ID: "good", State: jobs.Succeeded, Outcome: jobs.Outcome[int]{Result: len("secret")}},
		{ID: "bad", State: jobs.Failed, Outcome: jobs.Outcome[int]{Result: 2, Error: "no\x00 good"}},
	} {
		want.Owner, want.Payload, want.Attempt = p.owner.UID, "redacted", 1
		p.await(want.ID)
		p.must(p.Cancel(t.Context(), want.ID))
		if got := p.another().get(want.ID); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestJobGoesWithItsWriteAndNeedsAnOwner(t *testing.T) {
	p := newProcess(t)
	_ = p.db.Write(t.Context(), func(ctx context.Context) error {
		p.must(p.Enqueue(ctx, "undone", p.owner.UID, ""))
		return errors.New("undo")
	})
	if _, err := p.Get(t.Context(), "undone"); !errors.Is(err, jobs.ErrNotFound) {
		t.Errorf("got %v", err)
	}
	if err := p.Enqueue(t.Context(), "stray", "nobody", ""); err == nil {
		t.Error("a job was stored for no resource")
	}
}

func TestEndedJobsAreRemovedOnceKeptLongEnough(t *testing.T) {
	p := newProcess(t)
	p.enqueue("old", "new", "waiting")
	p.must(p.Cancel(t.Context(), "old"))
	_, err := p.db.Exec(t.Context(), "UPDATE jobs SET ended_at = ended_at - $1", kind.Keep.Milliseconds())
	p.must(errors.Join(err, p.Cancel(t.Context(), "new")))
	if _, err := p.Get(t.Context(), "old"); !errors.Is(err, jobs.ErrNotFound) || p.get("new").State != jobs.Canceled || p.get("waiting").State != jobs.Queued {
		t.Errorf("got %v, %+v, %+v", err, p.get("new"), p.get("waiting"))
	}
}

func TestRetriesCountAndShutdownsDoNot(t *testing.T) {
	p := newProcess(t)
	began, stop := p.runUntilInterrupted()
	p.enqueue("a")
	<-began
	stop()
	if got := p.get("a"); got.State != jobs.Queued || got.Attempt != 0 {
		t.Errorf("after a shutdown: %+v", got)
	}
	p.another().run(worker{Work: func(_ context.Context, j job) (int, error) {
		if j.Attempt < 3 {
			return 0, jobs.RetryAfter(time.Millisecond)
		}
		return 0, nil
	}})
	if got := p.await("a"); got.State != jobs.Succeeded || got.Attempt != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestWithdrawnWorkIsFencedAndInterrupted(t *testing.T) {
	for name, c := range map[string]struct {
		withdraw func(*process) error
		want     jobs.State
	}{
		"cancel":        {func(p *process) error { return p.Cancel(p.t.Context(), "a") }, jobs.Canceled},
		"owner deleted": {func(p *process) error { return resources.NewStore(p.db).Delete(p.t.Context(), p.owner.ID) }, jobs.Canceled},
		"restore":       {func(p *process) error { return jobs.RevokeLeases(p.t.Context(), p.db) }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProcess(t)
			began, _ := p.runUntilInterrupted()
			p.enqueue("a")
			ctx := <-began
			p.must(p.change(ctx))
			p.must(c.withdraw(p.another()))
			if err := p.change(context.WithoutCancel(ctx)); !errors.Is(err, jobs.ErrWithdrawn) {
				t.Errorf("its next write: %v", err)
			}
			if <-ctx.Done(); !errors.Is(context.Cause(ctx), jobs.ErrWithdrawn) {
				t.Errorf("it ended with %v", context.Cause(ctx))
			}
			if c.want == "" {
				<-began // it starts again
			} else if got := p.get("a"); got.State != c.want {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestJobsThatCannotRunAreEndedAndHoldUpNoOther(t *testing.T) {
	p := newProcess(t)
	p.enqueue("orphan", "damaged", "sound")
	for _, damage := range []string{"UPDATE jobs SET owner = NULL, due_at = 0 WHERE id = 'orphan'", "UPDATE jobs SET payload = '{', due_at = 0 WHERE id = 'damaged'"} {
		_, err := p.db.Exec(t.Context(), damage)
		p.must(err)
	}
	one := succeedWith(1)
	one.Parallel = 1
	p.run(one)
	p.await("sound")
	if orphan, damaged := p.get("orphan"), p.get("damaged"); orphan.State != jobs.Canceled || orphan.Payload != "redacted" || damaged.State != jobs.Failed {
		t.Errorf("got %+v and %+v", orphan, damaged)
	}
}

func TestFrozenWorkerLosesItsJobAndHasNoSay(t *testing.T) {
	p := newProcess(t)
	p.enqueue("a")
	began, thaw := make(chan struct{}), make(chan struct{})
	ctx, stopRenewing := context.WithCancel(t.Context())
	var frozen sync.WaitGroup
	frozen.Go(func() {
		p.Run(ctx, worker{Lease: 20 * time.Millisecond, Work: func(context.Context, job) (int, error) {
			stopRenewing()
			close(began)
			<-thaw
			return 1, nil
		}})
	})
	<-began
	p.another().run(succeedWith(2))
	p.await("a")
	close(thaw)
	frozen.Wait()
	if got := p.get("a"); got.Result != 2 || got.Attempt != 2 {
		t.Errorf("got %+v", got)
	}
}

func TestLeaseIsRenewedWhileTheWorkRuns(t *testing.T) {
	const lease = 10 * time.Millisecond
	p := newProcess(t)
	p.run(worker{Lease: lease, Work: func(ctx context.Context, _ job) (int, error) {
		for until := time.Now().Add(5 * lease).UnixMilli(); ; time.Sleep(time.Millisecond) {
			if due, err := sqldb.Column[int64](p.db.QueryRow(ctx, "SELECT due_at FROM jobs")); err != nil || due > until {
				return 0, err
			}
		}
	}})
	p.enqueue("a")
	if got := p.await("a"); got.State != jobs.Succeeded || got.Attempt != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestSucceedCommitsWithTheLastChangeOrNotAtAll(t *testing.T) {
	p := newProcess(t)
	p.run(worker{Work: func(ctx context.Context, j job) (int, error) {
		err := p.db.Write(ctx, func(ctx context.Context) error {
			if p.must(jobs.Succeed(ctx, 7)); j.ID == "undone" {
				return errors.New("undo")
			}
			return nil
		})
		return 0, errors.Join(err, errors.New("a later failure"))
	}})
	p.enqueue("kept", "undone")
	if kept, undone := p.await("kept"), p.await("undone"); kept.State != jobs.Succeeded || kept.Result != 7 || undone.State != jobs.Failed {
		t.Errorf("got %+v and %+v", kept, undone)
	}
}

func TestReplicasRunEachJobOnceWithinTheirBounds(t *testing.T) {
	const count, parallel = 60, 2
	p := newProcess(t)
	var runs atomic.Int32
	for range 3 {
		var running atomic.Int32
		p.another().run(worker{Parallel: parallel, Poll: time.Millisecond, Lease: time.Hour, Work: func(ctx context.Context, _ job) (int, error) {
			defer running.Add(-1)
			if runs.Add(1); running.Add(1) > parallel {
				t.Error("too many attempts run at once")
			}
			return 0, p.change(ctx)
		}})
	}
	for i := range count {
		p.enqueue(fmt.Sprint(i))
	}
	for i := range count {
		p.await(fmt.Sprint(i))
	}
	if runs.Load() != count {
		t.Errorf("%d runs", runs.Load())
	}
}
