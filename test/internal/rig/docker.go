package rig

import (
	"os"
	"path/filepath"
)

// StartDocker starts a Docker engine with no network of its own, and points the machine's docker at it.
// Images must be built FROM scratch, and containers run with --network host.
func (m *Machine) StartDocker() {
	m.t.Helper()
	dir := filepath.Join(m.Home, "docker")
	config := m.WriteFile("docker/daemon.json", `{"deprecated-key-path":"`+filepath.Join(dir, "key.json")+`"}`)
	// The engine's containerd keeps its sockets under /run whatever it is told, and would meet another engine's there.
	m.Must("mount", "-t", "tmpfs", "tmpfs", "/run")
	// The engine leaves the mount of its network namespace behind, which would keep Home from being removed.
	m.t.Cleanup(func() { m.Try("umount", filepath.Join(dir, "exec", "netns", "default")) })
	socket := "unix://" + filepath.Join(dir, "docker.sock")
	m.Background(m.Command("dockerd", "--iptables=false", "--bridge=none", "--ip-forward=false", "--config-file", config, "-H", socket,
		"--data-root", filepath.Join(dir, "data"), "--exec-root", filepath.Join(dir, "exec"), "--pidfile", filepath.Join(dir, "pid")))
	m.Env = append(m.Env, "DOCKER_HOST="+socket, "DOCKER_BUILDKIT=0")
	Eventually(m.t, "dockerd answers", func() bool { return m.Try("docker", "info").Code == 0 })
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
