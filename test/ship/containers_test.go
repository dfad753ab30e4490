package ship_test

import (
	"net/http"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const controlSecret = "only-for-tests"

// buildImage starts Docker, and builds the image "acre" from a copy of the files that it needs.
func buildImage(t *testing.T, m *rig.Machine) {
	t.Helper()
	m.StartDocker()
	buildDist(t, m)
	m.Must("cp", "-R", filepath.Join(rig.Root(t), "deploy"), filepath.Join(rig.Root(t), ".dockerignore"), ".")
	m.Must("docker", "build", "--build-arg", "TARGETARCH="+runtime.GOARCH, "-f", "deploy/Dockerfile", "-t", "acre", ".")
	m.Env = append(m.Env, "ACRE_CONTROL_SECRET="+controlSecret)
}

func awaitHealthy(t *testing.T, m *rig.Machine, container string) {
	t.Helper()
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s: %+v", container, m.Try("docker", "logs", container))
		}
	})
	rig.Eventually(t, container+" is healthy", func() bool {
		return m.Must("docker", "inspect", "--format", "{{.State.Health.Status}}", container) == "healthy"
	})
}

func TestTheImageBehindMappedPorts(t *testing.T) {
	rig.RunBare(t, []string{"go", "docker", "dockerd", "crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		buildImage(t, m)
		m.Must("docker", "network", "create", "acre") // this engine has no default bridge
		m.Must("docker", "run", "--detach", "--name", "acre", "--network", "acre", "--env", "ACRE_CONTROL_SECRET",
			"-p", "127.0.0.1:5000:8892", "-p", "127.0.0.1:5001:8892", "-p", "127.0.0.1:5098:8898", "-p", "127.0.0.1:5099:8899", "-p", "127.0.0.1:53:8853/udp",
			"acre", "up", "--advertise-port", "5000", "--advertise-ip", "127.0.0.1")
		defer m.Try("docker", "kill", "acre")
		awaitHealthy(t, m, "acre")
		if users := m.Must("docker", "top", "acre", "-o", "pid,uid"); strings.Count(users, " 10001") != 2 {
			t.Errorf("the two planes run as:\n%s", users)
		}

		m.Env = append(m.Env, "ACRE_CONTROL_URL=http://127.0.0.1:5098")
		m.MustFail("control secret", "acre", "status", "--control-secret", "wrong")
		acre := m.Instance()
		acre.ARMEndpoint, acre.AuthorityHost = "https://127.0.0.1:5099", "https://127.0.0.1:5099"
		registry := acre.CreateRegistry("demo12", "Basic")
		if registry.LoginServer != "demo12.azurecr.localhost:5000" {
			t.Errorf("login server %s", registry.LoginServer)
		}
		wantURLsToLeadBack(t, acre, registry)

		// Through the proxy, at the advertised port, and at one that acre was never told of.
		pushAndPull(t, m, registry, rig.Binary(t), "run", "--", "crane")
		for _, registry.LoginServer = range []string{registry.LoginServer, "demo12.azurecr.localhost:5001"} {
			pushAndPull(t, m, registry, "SSL_CERT_FILE="+acre.CAFile, "crane")
		}

		m.Must("docker", "stop", "acre")
		if code := m.Must("docker", "inspect", "--format", "{{.State.ExitCode}}", "acre"); code != "0" {
			t.Errorf("docker stop ended it with %s", code)
		}
		m.Must("docker", "start", "acre")
		awaitHealthy(t, m, "acre")
		m.Must("docker", "login", "demo12.azurecr.localhost:5000", "-u", registry.Name, "-p", registry.Password)
		m.Must("docker", "tag", "acre", "demo12.azurecr.localhost:5000/acre")
		m.Must("docker", "push", "demo12.azurecr.localhost:5000/acre")
		m.Must("acre", "run", "--", "crane", "validate", "--remote", "demo12.azurecr.localhost:5000/team/app:1")
	})
}

func wantURLsToLeadBack(t *testing.T, acre *rig.Instance, registry rig.Registry) {
	t.Helper()
	send := func(method, url, authorization, body string) http.Header {
		request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		request.Header = http.Header{"Authorization": {authorization}, "Content-Type": {"application/json"}}
		response, err := acre.HTTP.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		return response.Header
	}
	resource, unadvertised := acre.ARMEndpoint+"/subscriptions/"+acre.SubscriptionID+registry.Path+"?api-version=2025-11-01", "https://demo12.azurecr.localhost:5001"
	for _, test := range []struct{ what, got, want string }{
		{"operation", send(http.MethodPatch, resource, "Bearer "+acre.Token(), `{"tags":{"a":"b"}}`).Get("Azure-AsyncOperation"), acre.ARMEndpoint + "/"},
		{"ARM's challenge", send(http.MethodGet, resource, "", "").Get("WWW-Authenticate"), acre.ARMEndpoint + "/"},
		{"the registry's challenge", send(http.MethodGet, unadvertised+"/v2/", "", "").Get("WWW-Authenticate"), unadvertised + "/oauth2/token"},
	} {
		if !strings.Contains(test.got, test.want) {
			t.Errorf("%s is %q, want %s in it", test.what, test.got, test.want)
		}
	}
}

func TestCompose(t *testing.T) {
	rig.RunBare(t, []string{"go", "docker", "dockerd", "docker-compose", "crane", "tar"}, func(t *testing.T, m *rig.Machine) {
		buildImage(t, m)
		// No image can be pulled here, so the client's is made from the crane that the tests have.
		m.WriteFile("crane/Dockerfile", "FROM scratch\nCOPY crane /\nENTRYPOINT [\"/crane\"]\n")
		m.Must("cp", rig.Need(t, "crane"), "crane")
		m.Must("docker", "build", "-t", "gcr.io/go-containerregistry/crane", "crane")

		m.Env = append(m.Env, "COMPOSE_FILE=deploy/compose.yaml", "ACRE_CONTROL_URL=http://127.0.0.1:8898")
		m.Must("docker-compose", "up", "--detach")
		defer m.Try("docker-compose", "kill")
		for _, plane := range []string{"controlplane", "dataplane"} {
			awaitHealthy(t, m, m.Must("docker-compose", "ps", "-q", plane))
		}
		acre := m.Instance()
		registry := acre.CreateRegistry("demo12", "Standard")
		acre.ARM(http.MethodPatch, registry.Path+"?api-version=2025-11-01", `{"properties":{"anonymousPullEnabled":true}}`)
		m.Must("sh", "-c", "docker save acre | acre image load - demo12/team/app:1")
		m.Must("acre", "health") // both ports are published

		if got := m.Must("docker-compose", "run", "--rm", "-T", "client", "ls", registry.LoginServer+"/team/app"); got != "1" {
			t.Errorf("the client container lists %q", got)
		}
		m.MustFail("no such host", "docker-compose", "run", "--rm", "-T", "client", "ls", "absent.azurecr.localhost:8892/team/app")
	})
}
