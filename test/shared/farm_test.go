// Package shared_test runs replicas of both planes on real PostgreSQL and Azurite.
package shared_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// Each replica listens on the default ports of a loopback address of its own.
var (
	controlPlaneIPs = [2]string{"127.0.0.1", "127.0.0.2"}
	dataPlaneIPs    = [2]string{"127.0.0.11", "127.0.0.12"}
)

// farm is a machine with the two back ends, on which every acre process uses them.
type farm struct {
	*rig.Machine
	t        testing.TB
	postgres *rig.Process

	controlPlanes [2]controlPlane
	dataPlanes    [2]*rig.Process
}

// controlPlane is one replica, and a machine whose acre commands go to it.
type controlPlane struct {
	*rig.Instance
	machine *rig.Machine
}

func backendScript(t testing.TB) string { return filepath.Join(rig.Root(t), "scripts", "backend") }

// withBackends calls test on a farm where acre has not been started.
func withBackends[T testing.TB](t T, needs []string, test func(T, *farm)) {
	t.Helper()
	if missing, err := exec.Command(backendScript(t), "check").Output(); err != nil {
		rig.Skip(t, strings.TrimSpace(string(missing)))
	}
	rig.RunBare(t, needs, func(t T, m *rig.Machine) {
		f := &farm{Machine: m, t: t}
		if err := os.Chmod(m.Home, 0o755); err != nil { // PostgreSQL runs as another user
			t.Fatal(err)
		}
		m.Background(m.Command(backendScript(t), "azurite"))
		f.startPostgres()
		m.Env = append(m.Env, strings.Fields(strings.ReplaceAll(m.Must(backendScript(t), "env"), "ACRE_TEST_", "ACRE_"))...)
		for i, variable := range m.Env {
			if strings.HasPrefix(variable, "ACRE_BLOBS=") {
				m.Env[i] += "/container"
			}
		}
		test(t, f)
	})
}

// withReplicas calls test on a farm with two replicas of each plane, all started at once on empty back ends.
func withReplicas[T testing.TB](t T, test func(T, *farm)) {
	t.Helper()
	withBackends(t, nil, func(t T, f *farm) {
		var starting []*rig.Process
		for i, ip := range controlPlaneIPs {
			m := f.withNewFolder()
			f.controlPlanes[i].machine = m
			f.dataPlanes[i] = f.startDataPlane(i)
			starting = append(starting, f.dataPlanes[i], m.Background(m.Command("acre", "controlplane", "--listen", ip,
				"--advertise-ip", dataPlaneIPs[0], "--advertise-arm-ip", controlPlaneIPs[0], "--dataplane-address", dataPlaneIPs[i]+":8892")))
		}
		for _, process := range starting {
			f.awaitUp(process)
		}
		for i := range f.controlPlanes {
			f.controlPlanes[i].Instance = f.controlPlanes[i].machine.Instance()
		}
		test(t, f)
	})
}

func (f *farm) startPostgres() {
	f.postgres = f.Background(f.Command(backendScript(f.t), "postgres", filepath.Join(f.Home, "postgres")))
	postgres := f.postgres
	f.t.Cleanup(func() { postgres.Stop(syscall.SIGQUIT) }) // SIGTERM would wait for every client to leave
	f.Must(backendScript(f.t), "wait")
}

// withNewFolder returns the machine with an empty data folder, as a new pod has.
func (f *farm) withNewFolder() *rig.Machine {
	m := f.For(f.t)
	m.Data = f.t.TempDir()
	m.Env = append(m.Env, "ACRE_DATA="+m.Data)
	return m
}

func (f *farm) startDataPlane(i int) *rig.Process {
	m := f.withNewFolder()
	return m.Background(m.Command("acre", "dataplane", "--listen", dataPlaneIPs[i]))
}

func (f *farm) awaitUp(process *rig.Process) {
	rig.Eventually(f.t, fmt.Sprint(process.Args, " is up"), func() bool { return strings.Contains(process.Output(), "plane is up") })
}

// transportTo sends every request to one data plane, whatever its host.
func (f *farm) transportTo(dataPlane int) http.RoundTripper {
	transport := f.controlPlanes[0].HTTP.Transport.(*http.Transport).Clone()
	transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, dataPlaneIPs[dataPlane]+":8892")
	}
	f.t.Cleanup(transport.CloseIdleConnections)
	return transport
}
