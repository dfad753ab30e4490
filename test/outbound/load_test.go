package outbound_test

import (
	"runtime"
	"testing"

	"github.com/google/go-containerregistry/pkg/v1/remote"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestSavedImageLoadsIntoDocker(t *testing.T) {
	t.Run("system", func(t *testing.T) {
		t.Parallel()
		rig.Run(t, []string{"docker", "dockerd"}, func(t *testing.T, m *rig.Machine) {
			m.StartDocker()
			saveAndLoad(t, m)
		})
	})
	rig.OnEngines(t, []rig.Engine{rig.Classic, rig.Containerd}, nil, func(t *testing.T, m *rig.Machine, _ rig.Engine) {
		m.Up()
		saveAndLoad(t, m)
	})
}

func saveAndLoad(t *testing.T, m *rig.Machine) {
	m.Instance().CreateRegistry("demo12", "Basic")
	m.BuildImage("app:1", "hello again")
	m.Must("sh", "-c", "docker save app:1 | acre image load - demo12/app:1")
	m.Must("docker", "rmi", "app:1")
	for name, flags := range map[string]string{"demo12/app:1": "", "tool:2": "--oci --name tool:2"} {
		rig.Contains(t, m.Must("sh", "-c", "acre image save "+flags+" demo12/app:1 - | docker load"), "Loaded image: "+name)
		if got := m.Must("docker", "run", "--rm", "--pull", "never", "--network", "host", name); got != "hello again" {
			t.Errorf("docker run %s: %q", name, got)
		}
		m.Must("docker", "rmi", name)
	}
}

func TestClassicDockerLoadsItsOwnPlatformOfAnIndex(t *testing.T) {
	rig.Run(t, []string{"docker", "dockerd"}, func(t *testing.T, m *rig.Machine) {
		_, demo := newRegistry(t, m.Instance(), "demo12")
		demo.push("app:1", newIndex(on("s390x", newImage()), on(runtime.GOARCH, newImage())))
		index := must(remote.Index(demo.ref("app:1"), demo.options...))
		want := must(must(index.Image(must(index.IndexManifest()).Manifests[1].Digest)).ConfigName()).String()
		m.StartDocker()
		m.Must("sh", "-c", "acre image save demo12/app:1 - | docker load")
		if got := m.Must("docker", "image", "inspect", "--format", "{{.Id}}", "demo12/app:1"); got != want {
			t.Errorf("loaded %s, want %s", got, want)
		}
	})
}
