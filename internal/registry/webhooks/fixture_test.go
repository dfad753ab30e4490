package webhooks

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/outbound"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience is how long a test waits for what must happen.
const patience = 30 * time.Second

type world struct {
	*contenttest.Fixture
	t        *testing.T
	registry *resources.Registry
	service  *Service
}

func newWorld(t *testing.T) *world {
	w := &world{Fixture: contenttest.New(t), t: t}
	w.registry = w.NewRegistry("demo12")
	w.service = w.newService()
	return w
}

// newService returns what another process would have. It never polls unless the test says so, which shows that it need not.
func (w *world) newService() *Service {
	transport := outbound.New(outbound.Config{})
	w.t.Cleanup(transport.CloseIdleConnections)
	s := New(Config{DB: w.DB, Resources: w.Resources, Names: hosts.Names{Domain: "acr.test", Port: 443}, Transport: transport, Now: w.Now})
	s.limits.backoff, s.limits.poll, s.limits.pingWait = time.Millisecond, time.Hour, patience
	s.limits.timeout, s.limits.lease = time.Hour, time.Hour
	return s
}

func (w *world) run(s *Service) (stop func()) {
	ctx, cancel := context.WithCancel(w.t.Context())
	var worker sync.WaitGroup
	worker.Go(func() { w.must(s.Run(ctx)) })
	stop = func() {
		cancel()
		worker.Wait()
	}
	w.t.Cleanup(stop)
	return stop
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Error(err)
	}
}

// hook stores a webhook for pushes, or changes one.
func (w *world) hook(name, address string, edits ...func(*resources.WebhookProperties)) *resources.Webhook {
	id := w.registry.ID + "/webhooks/" + name
	hook, err := resources.Webhooks.Get(w.t.Context(), w.Resources, id)
	if err != nil {
		hook = &resources.Webhook{ID: id, Name: name}
	}
	hook.Properties = resources.WebhookProperties{Status: resources.StatusEnabled, Actions: []string{"push"}, ServiceURI: address}
	for _, edit := range edits {
		edit(&hook.Properties)
	}
	w.must(resources.Webhooks.Put(w.t.Context(), w.Resources, hook))
	return hook
}

func (w *world) notify(ctx context.Context, tag string) error {
	return w.service.Notify(ctx, w.registry, content.Event{Action: content.Pushed, Time: w.Now(), Repository: "app", Tag: tag})
}

func (w *world) push(tags ...string) {
	for _, tag := range tags {
		w.must(w.DB.Write(w.t.Context(), func(ctx context.Context) error { return w.notify(ctx, tag) }))
	}
}

func (w *world) events(hook *resources.Webhook) []resources.WebhookEvent {
	events, err := w.service.Events(w.t.Context(), hook)
	w.must(err)
	return events
}

func (w *world) anyJob() bool {
	found, err := sqldb.Column[bool](w.DB.QueryRow(w.t.Context(), "SELECT EXISTS (SELECT 1 FROM jobs)"))
	w.must(err)
	return found
}

// settle waits until no event is due or in flight.
func (w *world) settle() {
	w.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if !w.anyJob() {
			return
		}
	}
	w.t.Fatal("events are still waiting")
}

type call struct {
	payload
	header http.Header
	body   string
}

type receiver struct {
	*httptest.Server
	t     *testing.T
	calls chan call
}

// hang is the status with which a receiver never answers.
const hang = 0

// receiver answers with each status in turn, and then with 200.
func (w *world) receiver(statuses ...int) *receiver {
	answers := make(chan int, len(statuses))
	for _, status := range statuses {
		answers <- status
	}
	close(answers)
	r := &receiver{t: w.t, calls: make(chan call, 1000)}
	r.Server = httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		status, scripted := <-answers
		body, _ := io.ReadAll(in.Body)
		c := call{header: in.Header, body: string(body)}
		w.must(json.Unmarshal(body, &c.payload))
		r.calls <- c
		switch {
		case scripted && status == hang:
			<-in.Context().Done()
			return
		case scripted:
			out.Header().Set("Location", "/moved")
			out.WriteHeader(status)
		}
		_, _ = io.WriteString(out, "thanks")
	}))
	w.t.Cleanup(r.Close)
	return r
}

func (r *receiver) next() call {
	r.t.Helper()
	select {
	case c := <-r.calls:
		return c
	case <-time.After(patience):
		r.t.Fatal("the receiver was not called")
		return call{}
	}
}

// tags returns those of the calls so far that next has not.
func (r *receiver) tags() (tags []string) {
	for len(r.calls) > 0 {
		tags = append(tags, r.next().Target.Tag)
	}
	return tags
}
