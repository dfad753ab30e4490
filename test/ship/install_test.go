// Package ship_test installs and deploys acre in the ways that docs/install.md and docs/deployment.md describe.
package ship_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	module  = "github.com/acre-emulator/acre"
	version = "v0.0.1"
)

// withToolchain returns the machine with this user's Go build cache, and no source of modules but those already downloaded.
func withToolchain(t *testing.T, m *rig.Machine) *rig.Machine {
	t.Helper()
	output, err := exec.Command("go", "env", "GOCACHE", "GOMODCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	buildCache, modules, _ := strings.Cut(strings.TrimSpace(string(output)), "\n")
	m = m.For(t)
	m.Env = append(m.Env, "GOCACHE="+buildCache, "GOMODCACHE="+modules, "GOPROXY=file://"+modules+"/cache/download", "GOSUMDB=off")
	return m
}

// buildDist runs scripts/dist for this machine's platform, into ~/dist.
func buildDist(t *testing.T, m *rig.Machine) {
	t.Helper()
	withToolchain(t, m).Must("env", "VERSION="+version, "DIST=dist", filepath.Join(rig.Root(t), "scripts", "dist"), "host")
}

// pushAndPull sends a new image to the registry and reads it back, with the command that starts crane.
func pushAndPull(t *testing.T, m *rig.Machine, registry rig.Registry, crane ...string) {
	t.Helper()
	run := func(args ...string) { m.Must("env", append(crane, args...)...) }
	image := registry.LoginServer + "/team/app:1"
	m.WriteFile("file", t.Name())
	m.Must("tar", "cf", "layer.tar", "file")
	run("auth", "login", registry.LoginServer, "-u", registry.Name, "-p", registry.Password)
	run("append", "-f", "layer.tar", "-t", image)
	run("export", image, "back.tar")
	if got := m.Must("tar", "xOf", "back.tar", "file"); got != t.Name() {
		t.Errorf("the file came back as %q", got)
	}
}

func wantWorkingInstall(t *testing.T, m *rig.Machine, binary string) {
	t.Helper()
	m.Must(binary, "up", "--detach")
	if got := rig.Decode[struct{ Version string }](t, m.Must(binary, "status", "--json")).Version; got != version {
		t.Errorf("the instance has version %q", got)
	}
	m.Must(binary, "health")
	pushAndPull(t, m, m.Instance().CreateRegistry("demo12", "Basic"), binary, "run", "--", "crane")
	m.Must(binary, "down")
	m.MustFail("dataplane is not healthy", binary, "health", "dataplane")
}

func TestInstallFromTheArchive(t *testing.T) {
	rig.RunBare(t, []string{"go", "crane", "tar", "sha256sum"}, func(t *testing.T, m *rig.Machine) {
		buildDist(t, m)
		name := strings.Join([]string{"acre", version, runtime.GOOS, runtime.GOARCH}, "_")
		if got := m.Must("sh", "-c", "cd dist && sha256sum --check SHA256SUMS"); got != name+".tar.gz: OK" {
			t.Errorf("checksums: %s", got)
		}
		m.Must("tar", "xzf", "dist/"+name+".tar.gz")
		for file, want := range map[string]string{
			"LICENSE": "MIT License", "NOTICES": "github.com/jackc/pgx", "completions/acre.bash": "__start_acre",
			"completions/_acre": "#compdef acre", "completions/acre.fish": "complete -c acre", "completions/acre.ps1": "Register-ArgumentCompleter",
		} {
			if text, err := os.ReadFile(filepath.Join(m.Home, name, file)); !strings.Contains(string(text), want) {
				t.Errorf("%s lacks %q: %v", file, want, err)
			}
		}
		wantWorkingInstall(t, m, filepath.Join(m.Home, name, "acre"))
	})
}

func TestInstallWithGoFromAGitURL(t *testing.T) {
	rig.RunBare(t, []string{"go", "git", "crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		// A repository of its own holds the checkout as it is now, committed or not.
		repository := filepath.Join(m.Home, "acre.git")
		m.WriteFile(".gitconfig", "[user]\nname = Test\nemail = test@example.test\n")
		m.Must("git", "init", "--bare", repository)
		for _, command := range []string{"add --all", "commit --message=Release", "tag " + version} {
			m.Must("git", append([]string{"-C", rig.Root(t), "--git-dir", repository, "--work-tree", "."}, strings.Fields(command)...)...)
		}

		m.Must("git", "config", "--global", "url.file://"+repository+".insteadOf", "https://"+module)
		// The made-up version stays out of the user's module cache, and the flags let this share compiled packages with scripts/dist.
		withToolchain(t, m).Must("env", "GOMODCACHE="+filepath.Join(m.Home, "modules"), "GOFLAGS=-trimpath -modcacherw", "CGO_ENABLED=0",
			"GOPRIVATE="+module, "go", "install", module+"/cmd/acre@"+version)
		wantWorkingInstall(t, m, filepath.Join(m.Home, "go", "bin", "acre"))
	})
}
