//go:build unix

package cli_test

import (
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestRunPassesInputSignalsAndExitCodeThrough(t *testing.T) {
	for name, run := range map[string]func(*testing.T, []string, func(*testing.T, *rig.Machine)){"running": rig.Run[*testing.T], "throwaway": rig.RunBare[*testing.T]} {
		t.Run(name, func(t *testing.T) {
			run(t, nil, func(t *testing.T, m *rig.Machine) {
				echo := m.Command("acre", "run", "sh", "-c", `cat; echo " $1"; exit 42`, "--", "--direct")
				echo.Stdin = strings.NewReader("input")
				if got := m.Finish(echo); got.Code != 42 || got.Stdout != "input --direct\n" {
					t.Errorf("got %+v", got)
				}
				if got := m.Try("acre", "run", "--", "no-such-program"); got.Code != 127 {
					t.Errorf("got %+v", got)
				}
				for _, s := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
					// The emulator must still be there while the command cleans up.
					command := m.Command("acre", "run", "--", "sh", "-c", `trap 'acre status && exit 7' TERM INT HUP; echo waiting; while :; do sleep 0.05; done`)
					command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // or acre would take SIGINT for the key of the developer's terminal
					child := m.Background(command)
					rig.Eventually(t, "the command runs", func() bool { return strings.Contains(child.Output(), "waiting") })
					if code := child.Stop(s); code != 7 {
						t.Errorf("after %v: exit code %d", s, code)
					}
				}
			})
		})
	}
}

func TestThrowawayInstanceLivesAsLongAsItsCommand(t *testing.T) {
	rig.RunBare(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		output := m.Must("acre", "run", "--seed", rig.Root(t)+"/examples/acre.yaml", "--", "sh", "-c", `echo "$ACRE_DATA"; az acr list --query [].name -o tsv`)
		folder, registries, _ := strings.Cut(output, "\n")
		if registries != "demo12" {
			t.Errorf("got %q", output)
		}
		for _, path := range []string{folder, m.Data} {
			if _, err := os.Stat(path); err == nil {
				t.Errorf("%s is there afterwards", path)
			}
		}
	})
}

func TestSeedVariableDoesNotUndoChangesAtEachRun(t *testing.T) {
	rig.RunBare(t, nil, func(t *testing.T, m *rig.Machine) {
		seed := rig.Root(t) + "/examples/acre.yaml"
		m.Env = append(m.Env, "ACRE_SEED="+seed)
		acre := m.Up()
		acre.ARM(http.MethodDelete, "/resourceGroups/demo?api-version=2024-11-01", "")
		seeded := func() bool {
			return strings.Contains(acre.ARM(http.MethodGet, "/resources?api-version=2024-11-01", ""), "demo12")
		}
		if m.Must("acre", "run", "true"); seeded() {
			t.Error("the variable brought the registry back")
		}
		if m.Must("acre", "run", "--seed", seed, "true"); !seeded() {
			t.Error("the flag did not")
		}
	})
}

func TestAzWorksDirectlyWithNoProxy(t *testing.T) {
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		rig.Contains(t, m.Must("acre", "run", "--direct", "--", "sh", "-ec", `
			test -z "$HTTPS_PROXY"
			az group create -n demo -l westeurope -o none
			az acr create -n demo12 -g demo --sku Basic --query loginServer
			az acr login -n demo12 --expose-token --query accessToken
			az acr repository list -n demo12`), server, `"eyJ`, "[]")
	})
}

func TestEnvSurvivesRealShells(t *testing.T) {
	rig.RunBare(t, []string{"fish", "curl"}, func(t *testing.T, m *rig.Machine) {
		const secret = `a'b"c $HOME ` + "`id`" + ` \ (x); #end\`
		m.Env = append(m.Env, "ACRE_DATA=my data's $folder", "AZURE_AUTHORITY_HOST=https://elsewhere.example")
		m.Up("--client-secret", secret)
		const probe = `printenv AZURE_CLIENT_SECRET; printenv AZURE_AUTHORITY_HOST; curl -s 'https://management.azure.com/tenants?api-version=2020-01-01'`
		for shell, load := range map[string]string{"sh": `eval "$(acre env)"; `, "fish": `acre env --format fish | source; `} {
			rig.Contains(t, m.Must(shell, "-c", load+probe), secret+"\n"+`{"error":{"code":"AuthenticationFailed"`)
		}
	})
}
