package cli_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func signal(pid int, s syscall.Signal) error {
	process, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	return process.Signal(s)
}

func gone(pid int) func() bool { return func() bool { return signal(pid, 0) != nil } }

type answer struct {
	StatusCode int
	Status     string
	Header     http.Header
}

// asAdmin sends a request to a registry.
func asAdmin(t *testing.T, acre *rig.Instance, registry rig.Registry, method, path string, body io.Reader) answer {
	t.Helper()
	request, err := http.NewRequest(method, "https://"+registry.LoginServer+path, body)
	check(t, err)
	request.SetBasicAuth(registry.Name, registry.Password)
	response, err := acre.HTTP.Do(request)
	check(t, err)
	response.Body.Close()
	return answer{response.StatusCode, response.Status, response.Header}
}

func TestUpSaysWhereThingsAreAndRefusesInOneLine(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		oneLine := func(want string, args ...string) {
			t.Helper()
			if result := m.MustFail(want, "acre", args...); strings.Count(result.Stdout+result.Stderr, "\n") != 1 {
				t.Errorf("acre %v: %+v", args, result)
			}
		}
		oneLine("start it with `acre up`", "status")
		for flag, address := range map[string]string{"--arm-port": "127.0.0.1:8899", "--registry-port": "127.0.0.1:8892", "--dns-port": "127.0.0.1:53", "--proxy-port": "127.0.0.1:8898"} {
			taken, err := net.Listen("tcp", address)
			check(t, err)
			oneLine("choose another with "+flag, "up")
			oneLine("choose another with "+flag, "up", "--detach")
			check(t, taken.Close())
		}
		oneLine("needs a loopback", "up", "--listen", "0.0.0.0", "--accept-foreign-tokens")

		greeting := m.Must("acre", "up", "--detach")
		rig.Contains(t, greeting, "<name>.azurecr.localhost:8892", "https://127.0.0.1:8899", m.Data, "acre run -- az group create")
		if strings.Count(greeting, "\n") > 12 {
			t.Errorf("that is more than a few lines:\n%s", greeting)
		}
		oneLine("stop it with `acre down`", "up", "--detach")
		check(t, filepath.WalkDir(m.Data, func(path string, entry fs.DirEntry, err error) error {
			if info, _ := entry.Info(); info != nil && info.Mode().Perm()&0o077 != 0 && entry.Name() != "ca.pem" {
				t.Errorf("%s has mode %v", path, info.Mode())
			}
			return err
		}))

		// A second folder, on free ports, and with a domain that nothing resolves.
		first := m.Instance()
		m.Env = append(m.Env, "ACRE_DATA=second", "ACRE_ARM_PORT=0", "ACRE_REGISTRY_PORT=0", "ACRE_DNS_PORT=0", "ACRE_PROXY_PORT=0", "ACRE_CLIENT_SECRET=chosen")
		rig.Contains(t, m.Must("acre", "up", "-d", "--domain", "acr.test"), "do not resolve on this machine", "sudo "+rig.Binary(t)+" setup")
		if second := m.Instance(); second.ARMEndpoint == first.ARMEndpoint || second.ClientSecret != "chosen" || second.ClientID != first.ClientID || second.Token() == "" {
			t.Errorf("the second instance: %+v", second)
		}
		m.Must("acre", "down", "--data", m.Data)
		m.Env = append(m.Env, "ACRE_ARM_PORT=x")
		oneLine("ACRE_ARM_PORT", "up")
	})
}

func TestCrashedDataPlaneIsRestartedAndAnOrphanedOneExits(t *testing.T) {
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Basic")
		check(t, signal(acre.PIDs.DataPlane, syscall.SIGKILL))
		rig.Eventually(t, "the data plane is gone", gone(acre.PIDs.DataPlane))
		if got := asAdmin(t, acre, registry, http.MethodGet, "/v2/", nil); got.StatusCode != http.StatusOK {
			t.Errorf("the very next request: %s", got.Status)
		}

		restarted := m.Instance()
		check(t, signal(restarted.PIDs.ControlPlane, syscall.SIGKILL))
		rig.Eventually(t, "the orphan has exited", gone(restarted.PIDs.DataPlane))
		m.MustFail("not running", "acre", "status")
		if again := m.Up(); again.ClientSecret != acre.ClientSecret || asAdmin(t, again, registry, http.MethodGet, "/v2/", nil).StatusCode != http.StatusOK {
			t.Error("the secret or the registry did not survive")
		}
	})
}

func TestInterruptDrainsAnUploadAndStopsBothPlanes(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		up := m.Background(m.Command("acre", "up"))
		rig.Eventually(t, "acre is up", func() bool { return strings.Contains(up.Output(), "Next:") })
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Basic")
		location := asAdmin(t, acre, registry, http.MethodPost, "/v2/app/blobs/uploads/", nil).Header.Get("Location")

		body, sender := io.Pipe()
		go func() {
			// More than the sockets can hold, so the server is reading it by the time this returns.
			_, err := sender.Write(make([]byte, 32<<20))
			err = errors.Join(err, up.Process.Signal(os.Interrupt))
			for stopping := false; !stopping && err == nil; time.Sleep(10 * time.Millisecond) {
				conn, refused := net.Dial("tcp", "127.0.0.1:8899")
				if stopping = refused != nil; !stopping {
					err = conn.Close()
				}
			}
			sender.CloseWithError(err)
		}()
		if got := asAdmin(t, acre, registry, http.MethodPatch, location, body); got.Header.Get("Range") != fmt.Sprint("0-", 32<<20-1) {
			t.Errorf("the upload in progress: %s, range %q", got.Status, got.Header.Get("Range"))
		}
		if code := up.Await(); code != 0 || !gone(acre.PIDs.DataPlane)() {
			t.Errorf("exit code %d; the data plane is gone: %v", code, gone(acre.PIDs.DataPlane)())
		}
	})
}

func TestPlanesRunApartAndPullsOutliveTheControlPlane(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		control, data := m.Background(m.Command("acre", "controlplane")), m.Background(m.Command("acre", "dataplane"))
		rig.Eventually(t, "both planes answer", func() bool { return m.Try("acre", "status").Code == 0 })
		acre := m.Instance()
		if acre.PIDs.ControlPlane != control.Process.Pid || acre.PIDs.DataPlane != data.Process.Pid {
			t.Errorf("pids: %+v", acre.PIDs)
		}
		registry := acre.CreateRegistry("demo12", "Basic")
		check(t, os.WriteFile("/etc/hosts", []byte("127.0.0.1 demo12.azurecr.localhost\n"), 0o644)) // the namespace's own copy
		m.Must("acre", "down")
		if code := control.Await(); code != 0 {
			t.Errorf("the control plane's exit code: %d", code)
		}
		if got := asAdmin(t, acre, registry, http.MethodGet, "/v2/_catalog", nil); got.StatusCode != http.StatusOK {
			t.Errorf("without the control plane: %s", got.Status)
		}
	})
}

func TestBeyondLoopbackControlsNeedTheSecret(t *testing.T) {
	rig.RunBare(t, []string{"curl"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Up("--listen", "0.0.0.0", "--control-secret", "sesame")
		status := func(args ...string) string {
			return m.Try("curl", append([]string{"-s", "-o", os.DevNull, "-w", "%{http_code}%{http_connect}", "-H", "Metadata: true"}, args...)...).Stdout
		}
		const token = "/metadata/identity/oauth2/token?api-version=2018-02-01&resource=https://management.azure.com/"
		for _, path := range []string{"/", "/acre/v1/status", "/acre/v1/journal", token} {
			if without, wrong, right := status(acre.ControlURL+path), status("-u", "a:b", acre.ControlURL+path), status("-u", "a:sesame", acre.ControlURL+path); without != "401000" || wrong != "401000" || right != "200000" {
				t.Errorf("%s: %s without the secret, %s with a wrong one, %s with it", path, without, wrong, right)
			}
		}
		if got := status(acre.ControlURL + "/msi/token?api-version=2019-08-01&resource=https://management.azure.com/"); got[0] != '4' {
			t.Errorf("App Service tokens without their header: %s", got)
		}
		if got := status("--proxy", acre.ProxyURL, "https://127.0.0.1:8899/"); got != "000403" {
			t.Errorf("a tunnel to a host that is not emulated: %s", got)
		}

		// A build agent with no data folder, which has only the address and the secret.
		agent := m.For(t)
		agent.Env = append(agent.Env, "ACRE_DATA=agent", "ACRE_CONTROL_URL="+acre.ControlURL)
		agent.MustFail("control secret", "acre", "status")
		agent.Env = append(agent.Env, "ACRE_CONTROL_SECRET=sesame")
		rig.Contains(t, agent.Must("acre", "run", "--", "curl", "-s", "https://management.azure.com/subscriptions?api-version=2020-01-01"), "AuthenticationFailed")
	})
}
