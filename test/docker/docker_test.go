// Package docker_test drives real Docker engines and their clients through `acre run`.
package docker_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	azure = "demo12.azurecr.io"
	local = "demo12.azurecr.localhost:8892"
)

var (
	bothStores = []rig.Engine{rig.Classic, rig.Containerd}
	// everyWay has an engine for each way in which a push is carried.
	everyWay = []rig.Engine{rig.Classic, rig.Containerd, rig.ContainerdApart}
	apart    = []rig.Engine{rig.ClassicApart, rig.ContainerdApart}
)

// desk is a machine with an engine that has the image app, and a running acre whose registry demo12 it has logged in to.
type desk struct {
	t *testing.T
	*rig.Machine
	engine   rig.Engine
	acre     *rig.Instance
	registry rig.Registry
}

func onDesks(t *testing.T, engines []rig.Engine, needs []string, test func(desk)) {
	t.Helper()
	t.Parallel()
	rig.OnEngines(t, engines, needs, func(t *testing.T, m *rig.Machine, engine rig.Engine) { test(newDesk(t, m, engine)) })
}

func newDesk(t *testing.T, m *rig.Machine, engine rig.Engine) desk {
	d := desk{t: t, Machine: m, engine: engine, acre: m.Up()}
	d.registry = d.acre.CreateRegistry("demo12", "Premium")
	m.Env = append(m.Env, "AZURE="+azure, "LOCAL="+local, "PASSWORD="+d.registry.Password)
	m.BuildImage("app", "hello from acre")
	d.prints(`docker login $AZURE -u demo12 --password-stdin <<<$PASSWORD`, "Login Succeeded")
	return d
}

// prints runs a script that has to succeed and to print each of the wanted texts.
func (d desk) prints(script string, wanted ...string) string {
	d.t.Helper()
	output := d.Script(script)
	rig.Contains(d.t, output, wanted...)
	return output
}

// fails runs a script that has to fail, and to say each of the wanted texts.
func (d desk) fails(script string, wanted ...string) string {
	d.t.Helper()
	result := d.MustFail(wanted[0], "acre", rig.ScriptArgs(script)...)
	output := result.Stdout + result.Stderr
	rig.Contains(d.t, output, wanted...)
	return output
}

type entry struct {
	Operation, Host, Path, Reason string
	Status                        int
}

// journal returns the entries of one operation.
func (d desk) journal(operation string) (entries []entry) {
	d.t.Helper()
	for line := range strings.Lines(d.Must("acre", "logs", "--json")) {
		entries = append(entries, rig.Decode[entry](d.t, line))
	}
	return slices.DeleteFunc(entries, func(e entry) bool { return e.Operation != operation })
}

const mainJob = `
	az group create -n demo -l westeurope
	az acr create -n demo12 -g demo --sku Basic
	az acr login -n demo12
	docker tag app demo12.azurecr.io/team/app:1
	docker push demo12.azurecr.io/team/app:1
	docker rmi demo12.azurecr.io/team/app:1 app
	docker run demo12.azurecr.io/team/app:1`

func runMainJob(t *testing.T, m *rig.Machine) {
	m.BuildImage("app", "hello from acre")
	scratch := filepath.Dir(m.WriteFile("tmp/only", ""))
	m.Env = append(m.Env, "TMPDIR="+scratch)
	output := m.Script(mainJob)
	rig.Contains(t, output, "Login Succeeded", "1: digest: sha256:", "Pull complete", "Status: Downloaded newer image for "+azure+"/team/app:1", "hello from acre")
	if result := m.Try("acre", "run", "--", "az", "group", "list"); strings.Contains(result.Stderr, "warning") {
		t.Errorf("az by itself is warned of: %s", result.Stderr)
	}
	if left := m.Must("ls", scratch); left != "only" {
		t.Errorf("the run left %s", left)
	}
	if _, err := os.Stat(filepath.Join(m.Home, ".docker", "config.json")); err == nil {
		t.Error("the run wrote to the user's Docker configuration")
	}
}

func TestAScriptForAzureRunsUnchanged(t *testing.T) {
	t.Parallel()
	rig.OnEngines(t, slices.Concat(bothStores, apart), []string{"az"}, func(t *testing.T, m *rig.Machine, _ rig.Engine) { runMainJob(t, m) })
	t.Run("the system's", func(t *testing.T) {
		t.Parallel()
		rig.RunBare(t, []string{"az", "docker", "dockerd"}, func(t *testing.T, m *rig.Machine) {
			m.Env = append(m.Env, "ACRE_DNS_PORT=0")
			m.StartDocker()
			runMainJob(t, m)
		})
	})
}
