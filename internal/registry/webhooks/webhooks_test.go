package webhooks

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/outbound"
	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestDeliveryAndItsRecord(t *testing.T) {
	w := newWorld(t)
	r := w.receiver()
	hook := w.hook("hook1", r.URL, func(p *resources.WebhookProperties) {
		p.CustomHeaders = map[string]string{"x-key": "secret", "content-type": "application/vnd.mine"}
	})
	w.run(w.service)
	w.push("1")
	got := r.next()
	for name, want := range map[string]string{"X-Key": "secret", "Content-Type": "application/vnd.mine", "User-Agent": "AzureContainerRegistry/1.0"} {
		if !slices.Equal(got.header[name], []string{want}) {
			t.Errorf("%s: %q, want %q", name, got.header[name], want)
		}
	}
	if got.Request.Host != "demo12.acr.test" {
		t.Errorf("host %q", got.Request.Host)
	}
	w.settle()
	event := w.events(hook)[0]
	if event.ID != got.ID || string(event.Request.Content) != got.body || event.Request.RequestURI != r.URL+"/" || event.Request.Headers["x-key"] != "secret" {
		t.Errorf("request %+v", event.Request)
	}
	if a := event.Response; a.StatusCode != strconv.Itoa(http.StatusOK) || a.ReasonPhrase != "OK" || a.Content != "thanks" || a.Version != "1.1" {
		t.Errorf("response %+v", a)
	}
}

func TestRetriesKeepTheOrder(t *testing.T) {
	for name, c := range map[string]struct {
		statuses       []int
		calls, outcome string
	}{
		"passing faults": {[]int{503, 429, 408}, "aaaab", "200"},
		"lasting fault":  {[]int{500, 500, 500, 500, 500, 502}, "aaaaaab", "502"},
		"refusal":        {[]int{403}, "ab", "403"},
		"redirect":       {[]int{307}, "ab", "307"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			r := w.receiver(c.statuses...)
			hook := w.hook("hook1", r.URL)
			w.push("a", "b")
			w.run(w.service)
			w.settle()
			if calls, outcome := strings.Join(r.tags(), ""), w.events(hook)[1].Response.StatusCode; calls != c.calls || outcome != c.outcome {
				t.Errorf("calls %s, outcome %s; want %s, %s", calls, outcome, c.calls, c.outcome)
			}
		})
	}
}

type failingTransport struct {
	err   error
	calls int
}

func (f *failingTransport) RoundTrip(*http.Request) (*http.Response, error) {
	f.calls++
	return nil, f.err
}

func TestNoAnswer(t *testing.T) {
	for _, c := range []struct {
		err    error
		calls  int
		status string
	}{
		{errors.New("connection refused"), 6, "502"},
		{context.DeadlineExceeded, 6, "504"},
		{outbound.ErrForbidden, 1, "502"},
	} {
		w := newWorld(t)
		transport := &failingTransport{err: c.err}
		w.service.config.Transport = transport
		hook := w.hook("hook1", "http://receiver.test/")
		w.push("1")
		stop := w.run(w.service)
		w.settle()
		stop()
		if a := w.events(hook)[0].Response; transport.calls != c.calls || a.StatusCode != c.status || !strings.Contains(a.Content, c.err.Error()) {
			t.Errorf("%v: %d calls, %+v", c.err, transport.calls, a)
		}
	}
}

func TestAttemptsTimeOut(t *testing.T) {
	w := newWorld(t)
	w.service.limits.timeout, w.service.limits.attempts = 20*time.Millisecond, 1
	hook := w.hook("hook1", w.receiver(hang).URL)
	w.push("1")
	w.run(w.service)
	w.settle()
	if a := w.events(hook)[0].Response; a.StatusCode != strconv.Itoa(http.StatusGatewayTimeout) {
		t.Errorf("got %+v", a)
	}
}

func TestSlowReceiverHoldsUpOnlyItsOwnQueue(t *testing.T) {
	w := newWorld(t)
	slow, quick := w.receiver(hang), w.receiver()
	slowHook := w.hook("slow1", slow.URL)
	w.hook("quick", quick.URL)
	w.run(w.service)
	w.push("a")
	slow.next()
	w.push("b")
	if first, second := quick.next(), quick.next(); first.Target.Tag != "a" || second.Target.Tag != "b" {
		t.Errorf("got %s, %s", first.body, second.body)
	}
	id, err := w.service.Ping(t.Context(), w.registry, slowHook)
	w.must(err)
	if ping := slow.next(); ping.body != `{"id":"`+id+`","timestamp":"2100-01-02T03:04:05.6Z","action":"ping"}` {
		t.Errorf("the ping did not come next: %s", ping.body)
	}
	events := w.events(slowHook)
	if len(events) != 3 || events[0].ID != id || events[0].Response == nil || events[1].Response != nil {
		t.Errorf("got %+v", events)
	}
}

func TestPingIsSentOnce(t *testing.T) {
	w := newWorld(t)
	r := w.receiver(503)
	hook := w.hook("hook1", r.URL)
	w.run(w.service)
	_, err := w.service.Ping(t.Context(), w.registry, hook)
	w.must(err)
	if a := w.events(hook)[0].Response; a.StatusCode != strconv.Itoa(http.StatusServiceUnavailable) || len(r.calls) != 1 {
		t.Errorf("%d calls, %+v", len(r.calls), a)
	}
}

func TestPingOfAWebhookThatWasJustDeletedIsNotFound(t *testing.T) {
	w := newWorld(t)
	hook := w.hook("hook1", w.receiver().URL)
	w.must(w.Resources.Delete(t.Context(), hook.ID))
	_, err := w.service.Ping(t.Context(), w.registry, hook)
	if refusal, ok := errors.AsType[*armerror.Error](err); !ok || refusal.Status != http.StatusNotFound {
		t.Errorf("got %v", err)
	}
}

func TestUndoneChangeSendsNothing(t *testing.T) {
	w := newWorld(t)
	r := w.receiver()
	w.hook("hook1", r.URL)
	w.run(w.service)
	undo := errors.New("undo")
	if err := w.DB.Write(t.Context(), func(ctx context.Context) error { return errors.Join(w.notify(ctx, "undone"), undo) }); !errors.Is(err, undo) {
		t.Fatal(err)
	}
	w.push("kept")
	if got := r.next(); got.Target.Tag != "kept" {
		t.Errorf("got %s", got.body)
	}
}

func TestStoppedWorkerHandsItsEventOn(t *testing.T) {
	w := newWorld(t)
	r := w.receiver(hang)
	w.hook("hook1", r.URL)
	stop := w.run(w.service)
	w.push("a", "b")
	interrupted := r.next()
	stop()
	w.run(w.newService())
	if again, next := r.next(), r.next(); again.ID != interrupted.ID || next.Target.Tag != "b" {
		t.Errorf("got %s, %s", again.body, next.body)
	}
}

func TestLeaseOfADeadWorkerRunsOut(t *testing.T) {
	w := newWorld(t)
	r := w.receiver()
	hook := w.hook("hook1", r.URL)
	w.push("a")
	claimed, revive, revived := make(chan struct{}), make(chan struct{}), make(chan error)
	ctx, die := context.WithCancel(t.Context())
	var frozen sync.WaitGroup
	frozen.Go(func() {
		w.service.outbox.jobs.Run(ctx, jobs.Worker[eventKey, struct{}]{Lease: 20 * time.Millisecond, Work: func(ctx context.Context, job deliveryJob) (struct{}, error) {
			event, err := w.service.outbox.load(ctx, job)
			w.must(err)
			die() // it renews no more, and holds on to the job
			close(claimed)
			<-revive
			revived <- w.service.outbox.finish(context.WithoutCancel(ctx), event, resources.WebhookEvent{})
			return struct{}{}, ctx.Err()
		}})
	})
	<-claimed
	w.run(w.newService())
	w.settle()
	close(revive)
	if err := <-revived; !errors.Is(err, jobs.ErrWithdrawn) {
		t.Errorf("the lost claim's write: %v", err)
	}
	frozen.Wait()
	if ever := w.anyJob(); ever || len(r.calls) != 1 || w.events(hook)[0].Response == nil {
		t.Errorf("the lost claim had an effect: due %t, %d calls, %+v", ever, len(r.calls), w.events(hook))
	}
}

func TestSeveralWorkersDeliverOnceAndInOrder(t *testing.T) {
	w := newWorld(t)
	receivers := []*receiver{w.receiver(), w.receiver(), w.receiver()}
	for i, r := range receivers {
		w.hook(fmt.Sprint("hook", i), r.URL)
		other := w.newService()
		other.limits.poll = time.Millisecond
		w.run(other)
	}
	var want []string
	for i := range 30 {
		want = append(want, strconv.Itoa(i))
	}
	w.push(want...)
	w.settle()
	for _, r := range receivers {
		if got := r.tags(); !slices.Equal(got, want) {
			t.Errorf("got %v", got)
		}
	}
}

func TestBacklogAndHistoryAreBounded(t *testing.T) {
	w := newWorld(t)
	w.service.limits.backlog, w.service.limits.history = 4, 2
	r := w.receiver()
	hook := w.hook("hook1", r.URL)
	w.push("a", "b", "c", "d", "e")
	if waiting := w.events(hook); len(waiting) != 2 {
		t.Errorf("%d waiting events are listed", len(waiting))
	}
	w.run(w.service)
	w.settle()
	events := w.events(hook)
	if got := strings.Join(r.tags(), ""); got != "abcd" || len(events) != 2 || !strings.Contains(string(events[0].Request.Content), `"tag":"d"`) {
		t.Errorf("delivered %s, kept %+v", got, events)
	}
}

func TestWaitingEventsFollowTheWebhook(t *testing.T) {
	w := newWorld(t)
	old, moved := w.receiver(), w.receiver()
	w.hook("moved", old.URL)
	w.hook("disabled", old.URL)
	deleted := w.hook("deleted", old.URL)
	w.push("a", "b")
	w.hook("moved", moved.URL)
	w.hook("disabled", old.URL, func(p *resources.WebhookProperties) { p.Status = resources.StatusDisabled })
	w.must(w.Resources.Delete(t.Context(), deleted.ID))
	w.run(w.service)
	w.settle()
	if len(old.calls) != 0 || len(moved.calls) != 2 || len(w.events(deleted)) != 0 {
		t.Errorf("old address: %v; new address: %v; deleted: %v", old.tags(), moved.tags(), w.events(deleted))
	}
	if _, err := w.service.Ping(t.Context(), w.registry, deleted); !errors.Is(err, resources.ErrNotFound) {
		t.Errorf("ping of a deleted webhook: %v", err)
	}
}
