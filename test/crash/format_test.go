package crash_test

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

var record = flag.Bool("record", false, "add a data folder of the current format to testdata; needs go test -exec scripts/isolate")

const (
	registryPath = "/resourceGroups/demo/providers/Microsoft.ContainerRegistry/registries/demo12"
	version      = "?api-version=2025-03-01-preview"
	loginServer  = "demo12.azurecr.localhost:8892"
)

// editDatabase runs statements on the data folder of an instance that is down, and returns its format.
func editDatabase(t *testing.T, m *rig.Machine, statements ...string) int {
	t.Helper()
	db, err := sqldb.OpenSQLite(t.Context(), filepath.Join(m.Data, "acre.db"), sqldb.Synced)
	check(t, err)
	defer db.Close()
	format, err := sqldb.Column[int](db.QueryRow(t.Context(), "SELECT format FROM meta"))
	check(t, err)
	for _, statement := range statements {
		_, err := db.Exec(t.Context(), statement)
		check(t, err)
	}
	return format
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		m.Instance().CreateRegistry("demo12", "Basic")
		m.Must("acre", "down")
		editDatabase(t, m, "UPDATE meta SET format = format + 1")
		contents := func() string { return m.Must("sh", "-c", "find .acre -type f | sort | xargs cksum") }
		before := contents()
		for _, command := range []string{"up --detach", "up", "controlplane", "dataplane", "gc", "verify"} {
			m.MustFail("upgrade acre", "acre", strings.Fields(command)...)
		}
		if after := contents(); after != before {
			t.Errorf("before:\n%s\nafter:\n%s", before, after)
		}
	})
}

// TestEveryFormatKeepsOpening starts acre on a data folder of each format there has been.
func TestEveryFormatKeepsOpening(t *testing.T) {
	fixtures, err := filepath.Glob(filepath.Join(rig.Root(t), "test/crash/testdata/format-*.tar.gz"))
	check(t, err)
	rig.RunBare(t, []string{"tar"}, func(t *testing.T, m *rig.Machine) {
		for _, fixture := range fixtures {
			t.Log(filepath.Base(fixture))
			check(t, os.RemoveAll(m.Data))
			m.Must("tar", "xzf", fixture)
			expectFixture(t, m)
		}
		check(t, os.RemoveAll(m.Data))
		m.Up()
		m.Must("acre", "down")
		current := fmt.Sprintf("testdata/format-%d.tar.gz", editDatabase(t, m))
		if _, err := os.Stat(current); err != nil && *record {
			recordFixture(t, m, current)
		} else if err != nil {
			t.Errorf("there is no %s: CONTRIBUTING.md says how to record it", current)
		}
	})
}

func recordFixture(t *testing.T, m *rig.Machine, path string) {
	acre := m.Up("--seed", filepath.Join(rig.Root(t), "examples", "acre.yaml"))
	client := signIn(t, acre, rig.Registry{Name: "ci-token", Password: "ci-password", LoginServer: loginServer})
	check(t, client.Push(plainclient.NewImage(100), "1"))
	acre.ARM(http.MethodPut, registryPath+"/webhooks/hook1"+version,
		`{"location":"westeurope","properties":{"actions":["delete"],"serviceUri":"http://127.0.0.1:1/hook"}}`)
	acre.ARM(http.MethodPost, registryPath+"/webhooks/hook1/ping"+version, "")
	check(t, client.SignIn(acre.ClientID, acre.ClientSecret))
	_, err := client.Do(http.MethodPatch, "/acr/v1/team/app/_tags/1", strings.NewReader(`{"writeEnabled":false}`), new(strings.Builder), http.StatusOK)
	check(t, err)
	m.Must("acre", "down")
	// No private key belongs in the repository, and an instance makes those that it lacks.
	editDatabase(t, m, "PRAGMA secure_delete = ON", "DELETE FROM keys")
	path, err = filepath.Abs(path)
	check(t, err)
	m.Must("tar", "czf", path, "--owner=0", "--group=0", ".acre/acre.db", ".acre/blobs")
}

func expectFixture(t *testing.T, m *rig.Machine) {
	acre := m.Up()
	defer m.Must("acre", "down")
	for _, login := range [][2]string{{"ci-token", "ci-password"}, {"11111111-2222-4333-8444-555555555555", "puller-secret"}} {
		_, err := signIn(t, acre, rig.Registry{Name: login[0], Password: login[1], LoginServer: loginServer}).Pull("1")
		check(t, err)
	}
	pusher := signIn(t, acre, rig.Registry{Name: "ci-token", Password: "ci-password", LoginServer: loginServer})
	check(t, pusher.Push(plainclient.NewImage(100), "2"))
	if err := pusher.Push(plainclient.NewImage(100), "1"); !hasStatus(err, http.StatusMethodNotAllowed) {
		t.Errorf("the locked tag: %v", err)
	}
	for _, c := range [][3]string{
		{http.MethodGet, "/resourceGroups/demo?api-version=2024-11-01", "Zoë"},
		{http.MethodGet, registryPath + version, `"tier":"Premium"`},
		{http.MethodPost, registryPath + "/listCredentials" + version, "password2"},
		{http.MethodPost, registryPath + "/webhooks/hook1/listEvents" + version, `"action":"ping"`},
	} {
		if got := acre.ARM(c[0], c[1], ""); !strings.Contains(got, c[2]) {
			t.Errorf("%s lacks %s: %s", c[1], c[2], got)
		}
	}
	m.Must("acre", "verify")
}
