//go:build unix

package cli_test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestAzureNamesHoldForOneRunOnly(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		m.Instance().CreateRegistry("demo12", "Basic")
		const ask = `server=$(az acr show -n demo12 --query loginServer -o tsv); echo "[$server]"`
		rig.Contains(t, m.Script(ask+`
			az acr login -n $server --expose-token --query loginServer
			az acr repository list -n $server
			acre run -- az acr list --query [].loginServer -o tsv | sed 's/^/inner /'`, "--azure-names"),
			"[demo12.azurecr.io]", `"demo12.azurecr.io"`, "[]", "inner demo12.azurecr.io")
		rig.Contains(t, m.Script(ask), "["+server+"]")
		m.MustFail("cannot go with --direct", "acre", "run", "--azure-names", "--direct", "true")
	})
}

func TestShellSaysThatItIsOnAndOutlastsStartUpFiles(t *testing.T) {
	const overrides = "export HTTPS_PROXY=http://proxy.invalid https_proxy=http://proxy.invalid MINE=kept\n"
	for shell, startUp := range map[string]string{"bash": ".bashrc", "zsh": ".zshrc", "fish": ".config/fish/config.fish", "sh": ".shrc"} {
		t.Run(shell, func(t *testing.T) {
			t.Parallel()
			rig.RunBare(t, []string{shell, "script", "curl"}, func(t *testing.T, m *rig.Machine) {
				m.WriteFile(startUp, overrides)
				m.Env = append(m.Env, "ENV="+m.Home+"/.shrc", "TERM=dumb", "ACRE_DNS_PORT=0")
				terminal := m.Command("script", "--quiet", "--return", "--command", "SHELL="+rig.Need(t, shell)+" acre shell", "/dev/null")
				terminal.Stdin = strings.NewReader("curl -s 'https://management.azure.com/metadata/endpoints?api-version=2022-09-01'; echo mine is $MINE; exit 4\n")
				result := m.Finish(terminal)
				rig.Contains(t, result.Stdout, "acre is on", "(acre) ", `"acrLoginServer":"azurecr.io"`, "mine is kept", "acre is off")
				if _, err := os.Stat(m.Data); err == nil || result.Code != 4 {
					t.Errorf("exit code %d, and the data folder: %v", result.Code, err)
				}
			})
		})
	}
}

func TestCallsToOtherHostsAreLoggedWarnedOfAndRefusedOffline(t *testing.T) {
	rig.Run(t, []string{"curl"}, func(t *testing.T, m *rig.Machine) {
		var calls atomic.Int64
		storage := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { calls.Add(1) }))
		defer storage.Close()
		_, port, _ := net.SplitHostPort(storage.Listener.Addr().String())
		check(t, os.WriteFile("/etc/hosts", []byte("127.0.0.1 localhost state.blob.core.windows.net other.test\n"), 0o644)) // the namespace's own copy
		call := func(host string) string { return "curl -ksS https://" + host + ":" + port + "/\n" }

		for _, flag := range []string{"--azure-names=false", "--azure-names"} {
			if quiet := m.Try("acre", rig.ScriptArgs(call("other.test"), flag)...); quiet.Code != 0 || quiet.Stderr != "" {
				t.Errorf("a call to a host that is not Azure's: %+v", quiet)
			}
			warned := m.Try("acre", rig.ScriptArgs(strings.Repeat(call("state.blob.core.windows.net"), 2), flag)...)
			if warned.Code != 0 || strings.Count(warned.Stderr, "acre: warning: state.blob.core.windows.net is not emulated") != 1 {
				t.Errorf("two calls to Storage: %+v", warned)
			}
		}
		if log := m.Must("acre", "logs"); strings.Count(log, "Tunnel") != 6 || calls.Load() != 6 {
			t.Errorf("after %d calls the journal has:\n%s", calls.Load(), log)
		}

		m.Env = append(m.Env, "NO_PROXY=other.test")
		const reason = "other.test is not emulated, and --offline allows no other host"
		m.MustFail(reason, "acre", rig.ScriptArgs(call("other.test"), "--offline")...)
		m.MustFail(reason, "acre", rig.ScriptArgs("curl --fail-with-body http://other.test:"+port, "--offline")...)
		rig.Contains(t, m.Must("acre", "logs", "--denied"), reason)
		if m.Script(call("localhost"), "--offline"); calls.Load() != 7 {
			t.Errorf("%d calls arrived, where only the one to localhost was to be added", calls.Load())
		}
	})
}

func TestTheNextRunIsSignedInAfterALogout(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		m.AZ("logout")
		m.AZ("group create -n demo -l westeurope")
		m.AZ("login --username " + acre.UserName + " --password=" + acre.UserPassword)
		if got := m.AZ("account show --query user.name -o tsv"); got != acre.UserName {
			t.Errorf("the run after a login is signed in as %s", got)
		}
	})
}

func TestAStopDuringTheStartIsNotLost(t *testing.T) {
	rig.RunBare(t, []string{"mkfifo"}, func(t *testing.T, m *rig.Machine) {
		// acre reads the user's roots while it prepares the command, so this holds it there.
		m.Must("mkfifo", "roots")
		m.Env = append(m.Env, "CURL_CA_BUNDLE=roots", "ACRE_DNS_PORT=0")
		run := m.Background(m.Command("acre", "run", "--", "touch", "ran"))
		roots, err := os.OpenFile(m.Home+"/roots", os.O_WRONLY, 0)
		check(t, err)
		check(t, run.Process.Signal(syscall.SIGTERM))
		check(t, roots.Close())
		code := run.Await()
		if _, err := os.Stat(m.Home + "/ran"); err == nil || code != 143 {
			t.Errorf("exit code %d, and the command's mark: %v", code, err)
		}
	})
}

func TestRunEndsAsItsCommandDoes(t *testing.T) {
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		killed := m.Command("acre", "run", "--", "sh", "-c", "kill -TERM $$")
		if m.Finish(killed); killed.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM {
			t.Errorf("after its command died of SIGTERM: %v", killed.ProcessState)
		}
		if got := m.Must("nohup", "acre", "run", "--", "sh", "-c", "kill -HUP $PPID $$; echo alive"); got != "alive" {
			t.Errorf("under nohup: %q", got)
		}
		m.Env = append(m.Env, "TMPDIR="+m.Home)
		run := m.Background(m.Command("acre", "run", "--", "sh", "-c", "echo $$; exec sleep 600"))
		rig.Eventually(t, "the command runs", func() bool { return strings.HasSuffix(run.Output(), "\n") })
		run.Stop(syscall.SIGKILL)
		rig.Eventually(t, "the command has died with it", func() bool {
			status, err := os.ReadFile("/proc/" + strings.TrimSpace(run.Output()) + "/status")
			return err != nil || strings.Contains(string(status), "zombie")
		})
	})
}
