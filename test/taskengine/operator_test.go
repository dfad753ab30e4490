package taskengine_test

import (
	"io"
	"log"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-containerregistry/pkg/registry"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestUpSaysThatNoEngineAnswers(t *testing.T) {
	t.Parallel()
	rig.RunBare(t, nil, func(_ *testing.T, m *rig.Machine) {
		m.Env = append(m.Env, "DOCKER_HOST=unix://"+filepath.Join(m.Home, "none.sock"))
		m.MustFail("--task-engine docker: no Docker engine answers at unix://", "acre", "up", "--detach", "--task-engine", "docker")
	})
}

func TestAPrivilegedEngineOutlastsAcreRunAndACrash(t *testing.T) {
	rig.OnEngines(t, []rig.Engine{rig.Containerd}, nil, func(t *testing.T, m *rig.Machine, _ rig.Engine) {
		before := site{Machine: m}.objects()
		// The socket that this instance is given is gone once the command has ended.
		data := filepath.Join(m.Home, "data")
		m.Env = append(m.Env, "ACRE_DATA="+data)
		m.Must("acre", "run", "--", "acre", "up", "--data", data, "--detach", "--task-engine", "docker", "--task-privileged", "--offline")
		s := seed(t, m, m.Instance())
		otherRegistriesWork(s)
		s.backTo(before)

		run := s.task(`steps: [{cmd: "$Registry/base:1 list /var/run sleep 1h", privileged: true}]`)
		rig.Eventually(t, "the step lists the socket", func() bool { return strings.Contains(run.Log(), "/var/run lists [docker.sock]") })
		if err := syscall.Kill(s.acre.PIDs.ControlPlane, syscall.SIGKILL); err != nil {
			t.Fatal(err)
		}
		rig.Eventually(t, "the process is gone", func() bool { return syscall.Kill(s.acre.PIDs.ControlPlane, 0) != nil })
		if s.objects() == before {
			t.Fatal("the crash left nothing to remove")
		}
		m.Up("--task-engine", "docker")
		rig.Eventually(t, "the engine is as it was", func() bool { return s.objects() == before })
	})
}

func otherRegistriesWork(s site) {
	server := httptest.NewServer(registry.New(registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	image := server.Listener.Addr().String() + "/app:1"
	s.BuildImage(image, "the user's own")
	before := s.objects()
	run := s.task(`
steps:
  - build: -t `+image+` .
  - push: [`+image+`]
  - {cmd: `+image+` cat /mark, pull: true, network: none}
  - build: -t real99.azurecr.io/app .
  - push: [real99.azurecr.io/app]
`, "Dockerfile", "FROM demo12.azurecr.io/base:1\nCOPY mark /\n", "mark", "of the run")
	rig.Contains(s.t, run.Await("Failed"), "/mark has [of the run]", "has no registry real99, and does not let a push reach the real real99.azurecr.io")
	s.backTo(before)
	s.Must("docker", "rmi", image)
}
