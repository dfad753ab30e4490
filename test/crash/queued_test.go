package crash_test

import (
	"database/sql"
	"encoding/json"
	"flag"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

var recordQueuedWith = flag.String("record-queued-with", "", "record testdata/queued-6 with this acre of format 6; needs go test -exec scripts/isolate")

// outsideHost is the imports' source and the webhook's receiver. The recorded data names it, so its port is fixed.
const outsideHost = "127.0.0.1:5000"

// queuedPolls are the URLs of the recorded imports: one into demo12, and one into a registry that was then deleted.
type queuedPolls struct{ Waiting, Orphaned string }

func queuedFixture(t *testing.T, name string) string {
	return filepath.Join(rig.Root(t), "test/crash/testdata/queued-6", name)
}

// TestQueuedWorkOfFormat6Survives runs what ee227b0, the release of format 6, left in its queues: the two
// imports, a ping, and the events of the tags a, b and c. The clock had been advanced, and all but b and c were under way.
func TestQueuedWorkOfFormat6Survives(t *testing.T) {
	for name, start := range map[string]func(*testing.T, *rig.Machine) *rig.Instance{
		"data folder": func(t *testing.T, m *rig.Machine) *rig.Instance {
			m.Must("tar", "xzf", queuedFixture(t, "data.tar.gz"))
			return m.Up()
		},
		"snapshot": func(t *testing.T, m *rig.Machine) *rig.Instance {
			acre := m.Up()
			m.Must("sh", "-c", `gzip -dc "$0" >snapshot.tar`, queuedFixture(t, "snapshot.tar.gz"))
			m.Must("acre", "snapshot", "restore", "snapshot.tar")
			return acre
		},
	} {
		t.Run(name, func(t *testing.T) {
			rig.RunBare(t, []string{"tar", "gzip"}, func(t *testing.T, m *rig.Machine) {
				image, events := plainclient.NewImage(100), make(chan string, 10)
				serveOutside(t, answerAsOutside(image, events))
				expectQueuedWork(t, start(t, m), image, events)
			})
		})
	}
}

func expectQueuedWork(t *testing.T, acre *rig.Instance, image plainclient.Image, events <-chan string) {
	recorded, err := os.ReadFile(queuedFixture(t, "polls.json"))
	check(t, err)
	polls := rig.Decode[queuedPolls](t, string(recorded))
	for poll, want := range map[string]string{polls.Waiting: `"Succeeded"`, polls.Orphaned: "/gone12 The target registry has been deleted."} {
		var status int
		var body string
		rig.Eventually(t, "the import to end", func() bool {
			status, _, body = callARM(t, acre, http.MethodGet, poll, "")
			return status != http.StatusAccepted
		})
		if !strings.Contains(body, want) {
			t.Errorf("got %d %s, want %s", status, body, want)
		}
	}
	client := signIn(t, acre, rig.Registry{Name: acre.ClientID, Password: acre.ClientSecret, LoginServer: loginServer})
	if got, err := client.Pull("imported"); err != nil || got != digest.FromBytes(image.Manifest) {
		t.Errorf("the imported image is %s: %v", got, err)
	}

	check(t, client.Tag(image, "last"))
	rig.Eventually(t, "the events", func() bool { return len(events) >= 6 })
	var got []string
	for len(events) > 0 {
		got = append(got, <-events)
	}
	pushes := slices.DeleteFunc(slices.Clone(got), func(event string) bool { return event == "ping:" })
	if !slices.Equal(pushes, []string{"push:a", "push:b", "push:c", "push:imported", "push:last"}) {
		t.Errorf("the receiver got %q", got)
	}
}

func serveOutside(t *testing.T, handler http.HandlerFunc) {
	listener, err := net.Listen("tcp", outsideHost)
	check(t, err)
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
}

// answerAsOutside takes webhook events, and serves the image to the login me:secret.
func answerAsOutside(image plainclient.Image, events chan<- string) http.HandlerFunc {
	files := map[string][]byte{"/v2/app/manifests/1": image.Manifest}
	for _, blob := range image.Blobs {
		files["/v2/app/blobs/"+digest.FromBytes(blob).String()] = blob
	}
	return func(w http.ResponseWriter, r *http.Request) {
		switch user, password, _ := r.BasicAuth(); {
		case r.URL.Path == "/hook":
			var event struct {
				Action string
				Target struct{ Tag string }
			}
			_ = json.NewDecoder(r.Body).Decode(&event)
			events <- event.Action + ":" + event.Target.Tag
		case user != "me" || password != "secret":
			w.Header().Set("WWW-Authenticate", `Basic realm="outside"`)
			w.WriteHeader(http.StatusUnauthorized)
		default:
			w.Header().Set("Content-Type", oci.MediaTypeImageManifest)
			_, _ = w.Write(files[r.URL.Path])
		}
	}
}

// callARM is for the requests whose status or Location matters.
func callARM(t *testing.T, acre *rig.Instance, method, url, body string) (status int, location, answer string) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + acre.Token()}}
	response, err := acre.HTTP.Do(request)
	check(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, response.Header.Get("Location"), string(text)
}

func TestRecordQueuedWork(t *testing.T) {
	if *recordQueuedWith == "" {
		return // not a skip, which would say that a program is missing
	}
	rig.RunBare(t, []string{"tar", "gzip"}, func(t *testing.T, m *rig.Machine) {
		released := *recordQueuedWith
		held := make(chan struct{}, 10)
		serveOutside(t, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			held <- struct{}{}
			<-r.Context().Done()
		})
		m.Must(released, "up", "--detach")
		m.Must(released, "clock", "advance", "87600h")
		acre := m.Instance()
		demo, gone := acre.CreateRegistry("demo12", "Basic"), acre.CreateRegistry("gone12", "Basic")
		acre.ARM(http.MethodPut, demo.Path+"/webhooks/hook1"+version,
			`{"location":"westeurope","properties":{"actions":["push"],"serviceUri":"http://`+outsideHost+`/hook"}}`)
		client, image := signIn(t, acre, demo), plainclient.NewImage(100)
		for _, tag := range []string{"a", "b", "c"} {
			check(t, client.Push(image, tag))
		}
		startImport := func(into rig.Registry) string {
			_, poll, _ := callARM(t, acre, http.MethodPost, acre.ARMEndpoint+"/subscriptions/"+acre.SubscriptionID+into.Path+"/importImage"+version,
				`{"source":{"registryUri":"`+outsideHost+`","sourceImage":"app:1","credentials":{"username":"me","password":"secret"}},"targetTags":["team/app:imported"]}`)
			return poll
		}
		polls, err := json.MarshalIndent(queuedPolls{Waiting: startImport(demo), Orphaned: startImport(gone)}, "", "  ")
		check(t, err)
		acre.ARM(http.MethodPost, demo.Path+"/webhooks/hook1/ping"+version, "")
		rig.Eventually(t, "the work to be under way", func() bool { return len(held) >= 4 })
		acre.ARM(http.MethodDelete, gone.Path+version, "")
		m.Must(released, "snapshot", "save", "snapshot.tar")
		m.Must(released, "down")

		// No private key belongs in the repository. Package sqldb would migrate the file, so it is opened directly.
		db, err := sql.Open("sqlite", filepath.Join(m.Data, "acre.db"))
		check(t, err)
		_, err = db.ExecContext(t.Context(), "PRAGMA secure_delete = ON; DELETE FROM keys; VACUUM")
		check(t, err)
		check(t, db.Close())
		check(t, os.MkdirAll(queuedFixture(t, ""), 0o755))
		check(t, os.WriteFile(queuedFixture(t, "polls.json"), append(polls, '\n'), 0o644))
		m.Must("tar", "czf", queuedFixture(t, "data.tar.gz"), "--owner=0", "--group=0", ".acre/acre.db", ".acre/blobs")
		m.Must("sh", "-c", `gzip -n <snapshot.tar >"$0"`, queuedFixture(t, "snapshot.tar.gz"))
	})
}
