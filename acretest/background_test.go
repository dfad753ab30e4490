package acretest_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/crane"
	"github.com/google/go-containerregistry/pkg/registry"

	"github.com/acre-emulator/acre/acretest"
)

// slowUpstream is a registry that has app:1, and holds each request for that manifest until release is closed.
type slowUpstream struct {
	host           string
	asked, dropped chan struct{}
	release        chan struct{}
	requests       atomic.Int32
}

func newSlowUpstream(t *testing.T) *slowUpstream {
	u := &slowUpstream{asked: make(chan struct{}, 10), dropped: make(chan struct{}, 10), release: make(chan struct{})}
	served := registry.New(registry.Logger(log.New(io.Discard, "", 0)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet && r.URL.Path == "/v2/app/manifests/1" {
			u.requests.Add(1)
			u.asked <- struct{}{}
			select {
			case <-u.release:
			case <-r.Context().Done():
				u.dropped <- struct{}{}
				return
			}
		}
		served.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	u.host = server.Listener.Addr().String()
	image, err := crane.Image(map[string][]byte{"file": []byte("text")})
	check(t, err)
	check(t, crane.Push(image, u.host+"/app:1", crane.WithTransport(server.Client().Transport)))
	return u
}

func (s session) requestImport(from *slowUpstream, targets ...string) answer {
	s.t.Helper()
	list, err := json.Marshal(targets)
	check(s.t, err)
	return s.arm(http.MethodPost, demoPath+"/importImage",
		fmt.Sprintf(`{"source":{"registryUri":%q,"sourceImage":"app:1"},"targetTags":%s,"mode":"Force"}`, from.host, list))
}

// startImport returns the URL to poll, once the import of app:1 is waiting for the upstream.
func (s session) startImport(from *slowUpstream) string {
	s.t.Helper()
	accepted := s.requestImport(from, "app:1")
	accepted.expect(s.t, http.StatusAccepted, "")
	<-from.asked
	return accepted.header.Get("Location")
}

func (s session) await(poll string) answer {
	s.t.Helper()
	for ; ; time.Sleep(time.Millisecond) {
		if got := s.send(http.MethodGet, poll, "", func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+s.token) }); got.status != http.StatusAccepted {
			return got
		}
	}
}

type pushEvent struct {
	Target  struct{ Tag string }
	Request struct{ Host string }
}

func (s session) watchPushes() <-chan pushEvent {
	events := make(chan pushEvent, 10)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var event pushEvent
		_ = json.NewDecoder(r.Body).Decode(&event)
		events <- event
	}))
	s.t.Cleanup(receiver.Close)
	s.arm(http.MethodPut, demoPath+"/webhooks/pushes", `{"location":"westeurope","properties":{"actions":["push"],"serviceUri":"`+receiver.URL+`"}}`)
	return events
}

func TestImportRunsOnceWhileTheClockMoves(t *testing.T) {
	t.Parallel()
	upstream := newSlowUpstream(t)
	emu := acretest.Start(t, demo)
	s := signIn(t, emu)
	events := s.watchPushes()
	poll := s.startImport(upstream)
	check(t, emu.AdvanceClock(t.Context(), 48*time.Hour))

	// Another import makes the worker look for what is due, and old operations be removed.
	s = signIn(t, emu)
	other := s.arm(http.MethodPost, demoPath+"/importImage", `{"source":{"registryUri":"`+upstream.host+`","sourceImage":"absent"},"targetTags":["absent"]}`)
	s.await(other.header.Get("Location")).expect(t, http.StatusBadRequest, "InvalidParameters")
	close(upstream.release)
	s.await(poll).expect(t, http.StatusOK, "Succeeded")

	push(t, emu, "app:last") // events keep their order, so a second one of the import would come before this
	if first, second := <-events, <-events; first.Target.Tag != "1" || second.Target.Tag != "last" || upstream.requests.Load() != 1 {
		t.Errorf("the events are %+v and %+v, after %d downloads", first, second, upstream.requests.Load())
	}
}

func TestImportsEventHasTheHostNameThatItsCallerKnows(t *testing.T) {
	t.Parallel()
	upstream := newSlowUpstream(t)
	close(upstream.release)
	for _, emu := range []*acretest.Emulator{acretest.Start(t, demo), acretest.Start(t, demo, acretest.WithAzureNames())} {
		s := signIn(t, emu)
		events := s.watchPushes()
		s.startImport(upstream)
		if got, want := (<-events).Request.Host, emu.LoginServer("demo12"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestResetRestoreAndDeletionEndBackgroundWork(t *testing.T) {
	t.Parallel()
	starts := map[string]func(session, *slowUpstream){
		"import": func(s session, u *slowUpstream) { s.startImport(u) },
		"cache download": func(s session, u *slowUpstream) {
			s.arm(http.MethodPut, demoPath+"/cacheRules/rule1", `{"properties":{"sourceRepository":"`+u.host+`/app","targetRepository":"app"}}`)
			request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, "https://"+s.emu.LoginServer("demo12")+"/v2/app/manifests/1", nil)
			check(s.t, err)
			request.SetBasicAuth(s.emu.ClientID(), s.emu.ClientSecret())
			go func() {
				if response, err := s.emu.HTTPClient().Do(request); err == nil {
					response.Body.Close()
				}
			}()
			<-u.asked
		},
		"webhook": func(s session, u *slowUpstream) {
			receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				u.asked <- struct{}{}
				<-r.Context().Done()
				u.dropped <- struct{}{}
			}))
			s.t.Cleanup(receiver.Close)
			s.arm(http.MethodPut, demoPath+"/webhooks/hook1", `{"location":"westeurope","properties":{"actions":["push"],"serviceUri":"`+receiver.URL+`"}}`)
			push(s.t, s.emu, "other:1")
			<-u.asked
		},
	}
	ends := map[string]func(s session, saved io.Reader){
		"reset":    func(s session, _ io.Reader) { check(s.t, s.emu.Reset(s.t.Context())) },
		"restore":  func(s session, saved io.Reader) { check(s.t, s.emu.RestoreSnapshot(s.t.Context(), saved)) },
		"deletion": func(s session, _ io.Reader) { s.arm(http.MethodDelete, demoPath, "").expect(s.t, http.StatusOK, "") },
		"shutdown": func(s session, _ io.Reader) { check(s.t, s.emu.Close()) },
	}
	for work, start := range starts {
		for cause, end := range ends {
			t.Run(work+" and "+cause, func(t *testing.T) {
				t.Parallel()
				upstream := newSlowUpstream(t)
				s := signIn(t, acretest.Start(t, demo))
				var saved bytes.Buffer
				check(t, s.emu.SaveSnapshot(t.Context(), &saved))
				start(s, upstream)
				end(s, &saved)
				<-upstream.dropped
				if cause == "restore" {
					s.registry(http.MethodGet, "/v2/app/manifests/1").expect(t, http.StatusNotFound, "")
				}
			})
		}
	}
}

func TestImportThatASnapshotCaughtStartsAgainWhenItIsRestored(t *testing.T) {
	t.Parallel()
	upstream := newSlowUpstream(t)
	s := signIn(t, acretest.Start(t, demo))
	poll := s.startImport(upstream)
	var saved bytes.Buffer
	check(t, s.emu.SaveSnapshot(t.Context(), &saved))
	check(t, s.emu.RestoreSnapshot(t.Context(), &saved))
	<-upstream.dropped
	close(upstream.release)
	s.await(poll).expect(t, http.StatusOK, "Succeeded")
	s.registry(http.MethodGet, "/v2/app/tags/list").expect(t, http.StatusOK, `"tags":["1"]`)
}

func TestDeletingTheTargetFailsOnlyTheImportsThatHaveNotEnded(t *testing.T) {
	t.Parallel()
	quick, slow := newSlowUpstream(t), newSlowUpstream(t)
	close(quick.release)
	s := signIn(t, acretest.Start(t, demo))
	ended, running := s.startImport(quick), s.startImport(slow)
	s.await(ended)
	s.arm(http.MethodDelete, demoPath, "").expect(t, http.StatusOK, "")
	s.await(ended).expect(t, http.StatusOK, "Succeeded")
	s.await(running).expect(t, http.StatusBadRequest, "/demo12 The target registry has been deleted.")
}

func TestImportHasALimitOfTargets(t *testing.T) {
	t.Parallel()
	upstream := newSlowUpstream(t)
	close(upstream.release)
	s := signIn(t, acretest.Start(t, demo))
	var targets []string
	for i := range 101 {
		targets = append(targets, fmt.Sprint("app:", i))
	}
	s.requestImport(upstream, targets...).expect(t, http.StatusBadRequest, "at most 100")
	s.requestImport(upstream, strings.Fields(strings.Repeat("a ", 300_000))...).expect(t, http.StatusBadRequest, "at most 100")
	s.await(s.requestImport(upstream, targets[:100]...).header.Get("Location")).expect(t, http.StatusOK, "Succeeded")
}
