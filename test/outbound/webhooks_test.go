package outbound_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/google/go-containerregistry/pkg/crane"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"github.com/acre-emulator/acre/test/internal/rig"
)

type event struct {
	ID, Action string
	Target     struct{ Repository, Tag, Digest string }
	Request    struct{ Host, Method, UserAgent string }
	key        string
}

type listedEvent struct {
	ID                   string
	EventRequestMessage  struct{ Content event }
	EventResponseMessage struct{ StatusCode string }
}

// receiver keeps the events that it is sent. While it is stuck, it answers none.
type receiver struct {
	*httptest.Server
	t      *testing.T
	mu     sync.Mutex
	events []event
	stuck  bool
}

func newReceiver(t *testing.T) *receiver {
	r := &receiver{t: t}
	r.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		e := event{key: request.Header.Get("X-Key")}
		if err := json.NewDecoder(request.Body).Decode(&e); err != nil {
			t.Error(err)
		}
		r.mu.Lock()
		r.events = append(r.events, e)
		stuck := r.stuck
		r.mu.Unlock()
		if stuck {
			<-request.Context().Done()
		}
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) setStuck(stuck bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stuck = stuck
}

// expect waits for as many events as it is given, each as "action repository:tag". One that came twice counts once.
func (r *receiver) expect(want ...string) (events []event) {
	r.t.Helper()
	rig.Eventually(r.t, fmt.Sprint(want, " have come"), func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		events = slices.Compact(slices.Clone(r.events))
		return len(events) >= len(want)
	})
	var got []string
	for _, e := range events {
		got = append(got, strings.TrimRight(e.Action+" "+e.Target.Repository+":"+e.Target.Tag, " :"))
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("got %q, want %q", got, want)
	}
	return events
}

func addWebhook(acre *rig.Instance, registry rig.Registry, address, actions string) (path string) {
	path = registry.Path + "/webhooks/hook1"
	acre.ARM(http.MethodPut, path+apiVersion, `{"location":"westeurope","properties":{"serviceUri":"`+address+`","actions":`+actions+`}}`)
	return path
}

func TestWebhookThroughAZ(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		registry, demo := newRegistry(t, m.Instance(), "demo12")
		r := newReceiver(t)
		m.AZ("acr webhook create -r demo12 -n hook1 --actions push delete quarantine --scope team/app:* --headers X-Key=secret --uri " + r.URL)
		ping := m.AZ("acr webhook ping -r demo12 -n hook1 --query id -o tsv")
		image := newImage()
		demo.push("out/of/scope:1", image)
		demo.push("team/app:1", image)
		if err := remote.Delete(demo.ref("team/app@"+digestOf(image)), demo.options...); err != nil {
			t.Fatal(err)
		}
		events := r.expect("ping", "quarantine team/app:1", "push team/app:1", "delete team/app")
		push := events[2]
		if events[0].ID != ping || push.key != "secret" || push.Target.Digest != digestOf(image) ||
			push.Request.Host != registry.LoginServer || !strings.Contains(push.Request.UserAgent, "go-containerregistry") {
			t.Errorf("ping %s; got %+v", ping, events)
		}
		listed := rig.Decode[[]listedEvent](t, m.AZ("acr webhook list-events -r demo12 -n hook1"))
		if len(listed) != 4 || listed[1].ID != push.ID || listed[1].EventRequestMessage.Content.Target != push.Target || listed[1].EventResponseMessage.StatusCode != strconv.Itoa(http.StatusOK) {
			t.Errorf("listed %+v", listed)
		}
	})
}

func TestPushEventWaitsForTheQuarantine(t *testing.T) {
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry, demo := newRegistry(t, acre, "demo12")
		acre.ARM(http.MethodPatch, registry.Path+apiVersion, `{"properties":{"policies":{"quarantinePolicy":{"status":"enabled"}}}}`)
		r := newReceiver(t)
		addWebhook(acre, registry, r.URL, `["push","quarantine"]`)
		passed := newImage()
		demo.push("app:1", passed)
		demo.push("app:2", newImage())
		verdict := must(http.NewRequestWithContext(t.Context(), http.MethodPatch,
			"https://"+registry.LoginServer+"/acr/v1/app/_manifests/"+digestOf(passed), strings.NewReader(`{"quarantineState":"Passed"}`)))
		verdict.SetBasicAuth(acre.ClientID, acre.ClientSecret)
		response, err := acre.HTTP.Do(verdict)
		if err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
			t.Fatalf("passing the image: %v, %v", response, err)
		}
		r.expect("quarantine app:1", "quarantine app:2", "push app:1")
	})
}

func TestEventsSurvive(t *testing.T) {
	for name, stop := range map[string]func(*rig.Machine, *rig.Instance){
		"down": func(m *rig.Machine, _ *rig.Instance) { m.Must("acre", "down") },
		"kill": func(m *rig.Machine, acre *rig.Instance) {
			for _, pid := range []int{acre.PIDs.ControlPlane, acre.PIDs.DataPlane} {
				_ = must(os.FindProcess(pid)).Signal(syscall.SIGKILL) // the second may have followed the first already
			}
			m.Try("acre", "down")
		},
	} {
		t.Run(name, func(t *testing.T) {
			rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
				acre := m.Instance()
				registry, demo := newRegistry(t, acre, "demo12")
				r := newReceiver(t)
				r.setStuck(true)
				hook := addWebhook(acre, registry, r.URL, `["push"]`)
				demo.push("app:1", newImage())
				r.expect("push app:1")
				demo.push("app:2", newImage())

				stop(m, acre)
				r.setStuck(false)
				acre = m.Up()
				r.expect("push app:1", "push app:2")
				listed := rig.Decode[struct{ Value []listedEvent }](t, acre.ARM(http.MethodPost, hook+"/listEvents"+apiVersion, "")).Value
				if len(listed) != 2 || listed[1].EventResponseMessage.StatusCode != strconv.Itoa(http.StatusOK) {
					t.Errorf("listed %+v", listed)
				}
			})
		})
	}
}

func TestDiskRecipeInTheManual(t *testing.T) {
	rig.Run(t, []string{"python3", "umoci", "mke2fs", "debugfs"}, func(t *testing.T, m *rig.Machine) {
		_, recipe, _ := strings.Cut(string(must(os.ReadFile(filepath.Join(rig.Root(t), "docs", "webhooks.md")))), "```python\n")
		recipe, _, _ = strings.Cut(recipe, "```")
		process := m.Background(m.Command("python3", m.WriteFile("disks.py", recipe)))
		awaitListener(t, "127.0.0.1:9000")
		acre := m.Instance()
		registry, demo := newRegistry(t, acre, "demo12")
		addWebhook(acre, registry, "http://localhost:9000/", `["push"]`)

		index := newIndex(on("arm64", newImage()), on("amd64", must(crane.Image(map[string][]byte{"greeting": []byte("hello, disk")}))))
		demo.push("team/app:1", index)
		disk := must(index.Digest()).Hex[:12] + ".ext4"
		rig.Eventually(t, "the disk is made", func() bool { return strings.Contains(process.Output(), "made "+disk) })
		if got := m.Must("debugfs", "-R", "cat /greeting", disk); got != "hello, disk" {
			t.Errorf("the disk holds %q", got)
		}
	})
}
