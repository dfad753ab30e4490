package rig

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

// Engine is one way in which a user's Docker may be set up.
type Engine struct {
	// Name is that of its subtest.
	Name string
	// Containerd picks the containerd image store.
	Containerd bool
	// Apart puts it in a network of its own, as Docker Desktop does.
	Apart bool
	// Flags are further ones for dockerd.
	Flags []string
}

// The engines that Docker 26 can be.
var (
	Classic         = Engine{Name: "classic"}
	Containerd      = Engine{Name: "containerd", Containerd: true}
	ClassicApart    = Engine{Name: "classic-apart", Apart: true}
	ContainerdApart = Engine{Name: "containerd-apart", Containerd: true, Apart: true}
)

// dockerRoot is where the packages of the newer Docker are unpacked. ACRE_TEST_DOCKER names another such folder.
func dockerRoot() string {
	return cmp.Or(os.Getenv("ACRE_TEST_DOCKER"), filepath.Join(Tools(), "docker-26"))
}

// NewerDocker is what a test needs for [Machine.StartEngine].
func NewerDocker() string { return filepath.Join(dockerRoot(), "usr", "sbin", "dockerd") }

// OnEngines runs a test on a machine for each engine, where no registry's name resolves and acre's CAs are not trusted.
func OnEngines(t *testing.T, engines []Engine, needs []string, test func(*testing.T, *Machine, Engine)) {
	t.Helper()
	for _, engine := range engines {
		t.Run(engine.Name, func(t *testing.T) {
			t.Parallel()
			RunBare(t, append([]string{NewerDocker(), "runc"}, needs...), func(t *testing.T, m *Machine) {
				m.Env = append(m.Env, "ACRE_DNS_PORT=0")
				daemon := m.StartEngine(engine)
				test(t, m, engine)
				if lookup := regexp.MustCompile(`.*lookup (demo12.azurecr.io|registry-1.docker.io).*`).FindString(daemon.Output()); lookup != "" {
					t.Errorf("the engine went to a real registry: %s", lookup)
				}
			})
		})
	}
}

// StartEngine is [Machine.StartDocker] with Docker 26, buildx and Compose.
func (m *Machine) StartEngine(engine Engine) *Process {
	m.t.Helper()
	m.Prefer(filepath.Join(dockerRoot(), "usr", "sbin"))
	m.Prefer(filepath.Join(dockerRoot(), "usr", "bin"))
	m.Must("mkdir", "-p", ".docker")
	m.Must("ln", "-s", filepath.Join(dockerRoot(), "usr", "libexec", "docker", "cli-plugins"), ".docker")
	command := []string{"dockerd"}
	if engine.Apart {
		command = []string{"unshare", "--net", "sh", "-c", `ip link set lo up && exec dockerd "$@"`, "sh"}
	}
	return m.startDaemon(fmt.Sprintf(`{"features":{"containerd-snapshotter":%t}}`, engine.Containerd), append(command, engine.Flags...)...)
}

// StartPodman starts podman's Docker socket, and points Docker 26's client at it.
func (m *Machine) StartPodman() {
	m.t.Helper()
	m.Prefer(filepath.Join(dockerRoot(), "usr", "bin"))
	dir := filepath.Join(m.Home, "podman")
	m.Must("mount", "-t", "tmpfs", "tmpfs", "/run")
	m.Env = append(m.Env, "DOCKER_BUILDKIT=0", "DOCKER_HOST=unix://"+dir+"/podman.sock",
		"CONTAINERS_STORAGE_CONF="+m.WriteFile("podman/storage.conf", fmt.Sprintf("[storage]\ndriver = 'vfs'\ngraphroot = '%s/root'\nrunroot = '%[1]s/run'\n", dir)),
		"CONTAINERS_CONF="+m.WriteFile("podman/containers.conf",
			"[containers]\ndefault_ulimits = ['nofile=1024:1024', 'nproc=1024:1024']\n[engine]\nevents_logger = 'file'\ncgroup_manager = 'cgroupfs'\nruntime = 'runc'\n"))
	m.Background(m.Command("podman", "system", "service", "--time", "0", m.Getenv("DOCKER_HOST")))
	Eventually(m.t, "podman answers", func() bool { return m.Try("docker", "info").Code == 0 })
}

// StartDocker starts the system's Docker engine, which has no bridge network, and points the machine's docker at it.
// Images must be built FROM scratch, and containers run with --network host.
func (m *Machine) StartDocker() {
	m.t.Helper()
	m.Env = append(m.Env, "DOCKER_BUILDKIT=0")
	m.startDaemon(`{"deprecated-key-path":"`+filepath.Join(m.Home, "docker", "key.json")+`"}`, "dockerd")
}

func (m *Machine) startDaemon(settings string, command ...string) *Process {
	m.t.Helper()
	dir := filepath.Join(m.Home, "docker")
	config := m.WriteFile("docker/daemon.json", settings)
	// The engine's containerd keeps its sockets under /run whatever it is told, and would meet another engine's there.
	m.Must("mount", "-t", "tmpfs", "tmpfs", "/run")
	// The engine leaves the mount of its network namespace behind, which would keep Home from being removed.
	m.t.Cleanup(func() { m.Try("umount", filepath.Join(dir, "exec", "netns", "default")) })
	socket := "unix://" + filepath.Join(dir, "docker.sock")
	daemon := m.Background(m.Command(command[0], append(command[1:], "--iptables=false", "--bridge=none", "--ip-forward=false", "--config-file", config, "-H", socket,
		"--data-root", filepath.Join(dir, "data"), "--exec-root", filepath.Join(dir, "exec"), "--pidfile", filepath.Join(dir, "pid"))...))
	m.Env = append(m.Env, "DOCKER_HOST="+socket)
	Eventually(m.t, "dockerd answers", func() bool { return m.Try("docker", "info").Code == 0 })
	return daemon
}

// BuildImage builds an image whose one program prints the greeting.
func (m *Machine) BuildImage(tag, greeting string) {
	m.t.Helper()
	program, err := os.ReadFile(Build(m.t, "test/internal/rig/hello"))
	if err != nil {
		m.t.Fatal(err)
	}
	if err := os.Chmod(m.WriteFile("image/hello", string(program)), 0o755); err != nil {
		m.t.Fatal(err)
	}
	m.WriteFile("image/greeting", greeting)
	m.WriteFile("image/Dockerfile", "FROM scratch\nCOPY hello greeting /\nENTRYPOINT [\"/hello\"]\n")
	m.Must("docker", "build", "--tag", tag, "image")
}
