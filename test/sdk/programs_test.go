// Package sdk_test runs Azure's SDKs against the emulator: in-process through acretest, and as programs under `acre run`.
package sdk_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// runUnchanged runs a program that creates demo12, puts team/app in it, and lists it under both of the registry's names.
func runUnchanged(t *testing.T, m *rig.Machine, program ...string) {
	t.Helper()
	m.Instance().ARM(http.MethodPut, "/resourceGroups/"+rig.Group+"?api-version=2024-11-01", `{"location":"westeurope"}`)
	// With this inherited, the clients would look for Azure itself.
	m.Env = append(m.Env, "NO_PROXY=localhost,.azure.com,azurecr.io", "no_proxy=*")
	args := append(append([]string{"run", "--"}, program...), rig.Group, "demo12")
	if got, want := m.Must("acre", args...), "Succeeded\nteam/app\nteam/app"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestUnchangedGoProgram(t *testing.T) {
	program := rig.Build(t, "test/sdk/unchanged")
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) { runUnchanged(t, m, program) })
}

func TestUnchangedPythonProgram(t *testing.T) {
	for name, python := range map[string]string{"current": filepath.Join(rig.Tools(), "python-sdk", "bin", "python"), "Debian's": "/usr/bin/python3"} {
		t.Run(name, func(t *testing.T) { runPython(t, python) })
	}
}

func runPython(t *testing.T, python string) {
	if exec.Command(python, "-c", "import azure.containerregistry").Run() != nil {
		rig.Skip(t, "the Azure SDKs for "+python)
	}
	rig.Run(t, []string{"crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		// This SDK's version cannot push, so the program imports.
		source := m.Instance().CreateRegistry("source", "Basic")
		m.Must("tar", "cf", "layer.tar", "-C", filepath.Dir(m.WriteFile("files/a", "a")), "a")
		m.Must("crane", "auth", "login", source.LoginServer, "-u", source.Name, "-p", source.Password)
		m.Must("acre", "run", "--", "crane", "append", "-f", "layer.tar", "-t", source.LoginServer+"/team/app:1")
		runUnchanged(t, m, python, filepath.Join(rig.Root(t), "test/sdk/python/program.py"))
	})
}

func TestUnchangedJavaScriptProgram(t *testing.T) {
	modules := filepath.Join(rig.Tools(), "js-sdk", "node_modules")
	if _, err := os.Stat(modules); err != nil {
		rig.Skip(t, "the JavaScript SDKs (scripts/install-tool js-sdk)")
	}
	rig.Run(t, []string{"node"}, func(t *testing.T, m *rig.Machine) {
		source, err := os.ReadFile("js/program.mjs")
		if err == nil {
			err = os.Symlink(modules, filepath.Join(m.Home, "node_modules"))
		}
		if err != nil {
			t.Fatal(err)
		}
		runUnchanged(t, m, "node", m.WriteFile("program.mjs", string(source)))
	})
}

func TestUnchangedJavaProgramAndJib(t *testing.T) {
	repository := filepath.Join(rig.Tools(), "java-sdk", "repository")
	if _, err := os.Stat(filepath.Join(rig.Tools(), ".java-sdk.pin")); err != nil {
		rig.Skip(t, "the Java SDKs (scripts/install-tool java-sdk)")
	}
	rig.RunBare(t, []string{"java", "mvn", "crane"}, func(t *testing.T, m *rig.Machine) {
		// The trust store's path has to survive the JVM's own reading of its options.
		m.Env = append(m.Env, `ACRE_DATA=my "data's" folder`, "ACRE_DNS_PORT=0", "JAVA_TOOL_OPTIONS=-Dhttp.nonProxyHosts=*.azure.com")
		m.Up()
		m.Must("cp", "-r", filepath.Join(rig.Root(t), "test", "sdk", "java"), "project")
		maven := "mvn --batch-mode --quiet --file project -Dmaven.repo.local=" + repository
		m.Must("sh", "-c", maven+" --offline compile dependency:copy-dependencies")
		runUnchanged(t, m, "java", "-cp", "project/target/classes:project/target/dependency/*", "Program")

		// Jib takes Maven's --offline to forbid a push. Everything is in the repository already.
		rig.Contains(t, m.Script(`
			crane auth login demo12.azurecr.io -u $AZURE_CLIENT_ID -p $AZURE_CLIENT_SECRET
			`+maven+` jib:build -Djib.from.image=scratch -Djib.to.image=demo12.azurecr.io/jib/base:1
			`+maven+` jib:build -Djib.from.image=demo12.azurecr.io/jib/base:1 -Djib.to.image=demo12.azurecr.io/jib/app:1
			crane config demo12.azurecr.io/jib/app:1`), `"Entrypoint":["java"`)
	})
}
