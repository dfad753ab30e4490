package shared_test

import (
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func (f *farm) startPgBouncer() *rig.Process {
	bouncer := f.Background(f.Command(backendScript(f.t), "pgbouncer", filepath.Join(f.Home, "pgbouncer")))
	rig.Eventually(f.t, "PgBouncer listens", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:6432")
		return err == nil && conn.Close() == nil
	})
	return bouncer
}

func TestThroughPgBouncerInSessionMode(t *testing.T) {
	t.Parallel()
	withBackends(t, []string{"pgbouncer", "psql"}, func(t *testing.T, f *farm) {
		direct := f.Getenv("ACRE_DATABASE")
		f.Must("psql", direct, "--command", "CREATE SCHEMA team")
		bouncer := f.startPgBouncer()
		f.Env = append(f.Env, "ACRE_DATABASE="+strings.Replace(direct, "127.0.0.1", "127.0.0.1:6432", 1)+"&search_path=team")
		acre := f.Up()
		push := newPusher(t, acre)
		push("before")
		f.Must("acre", "snapshot", "save", "state.tar")
		f.Must("acre", "snapshot", "restore", "state.tar")

		bouncer.Stop(syscall.SIGKILL)
		f.startPgBouncer()
		push("after")
		rig.Contains(t, f.Must("acre", "verify"), "Manifests: 2. Damaged: 0.")
		if got := f.Must("psql", direct, "--no-align", "--tuples-only", "--command", "SELECT count(*) FROM team.tags"); got != "2" {
			t.Errorf("the schema has %s tags", got)
		}
	})
}

// newPusher makes a registry, and returns a function that pushes a new image to it.
func newPusher(t *testing.T, acre *rig.Instance) func(tag string) {
	registry := acre.CreateRegistry("demo12", "Basic")
	client := &plainclient.Client{HTTP: acre.HTTP, Host: registry.LoginServer, Repository: "app"}
	if err := client.SignIn(registry.Name, registry.Password); err != nil {
		t.Fatal(err)
	}
	return func(tag string) {
		t.Helper()
		if err := client.Push(plainclient.NewImage(1000), tag); err != nil {
			t.Fatal(err)
		}
	}
}
