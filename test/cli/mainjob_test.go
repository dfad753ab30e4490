// Package cli_test runs the acre command as a user would.
package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	server = "demo12.azurecr.localhost:8892"
	image  = server + "/team/app:1"
)

func TestCreateLoginPushRestartRun(t *testing.T) {
	rig.Run(t, []string{"az", "docker", "dockerd"}, func(t *testing.T, m *rig.Machine) {
		m.StartDocker()
		m.BuildImage(image, "hello from acre")
		// The only resolver here is acre's, so the name leads nowhere until the registry exists.
		m.MustFail("no such host", "docker", "push", image)

		m.AZ("group create -n demo -l westeurope")
		if got := m.AZ("acr create -n demo12 -g demo --sku Basic --admin-enabled --query loginServer -o tsv"); got != server {
			t.Errorf("login server %q", got)
		}
		m.MustFail("unauthorized", "docker", "push", image)
		if got := m.AZ("acr login -n demo12"); !strings.Contains(got, "Login Succeeded") {
			t.Errorf("az acr login: %s", got)
		}
		m.Must("docker", "push", image)
		m.Must("docker", "rmi", image)

		m.Must("acre", "down")
		m.Up()
		result := m.Try("docker", "run", "--rm", "--network", "host", image)
		if result.Stdout != "hello from acre" || !strings.Contains(result.Stderr, "Pull complete") {
			t.Errorf("docker run: %+v", result)
		}
		if _, err := os.Stat(filepath.Join(m.Home, ".azure")); err == nil {
			t.Error("the user's own ~/.azure was touched")
		}
	})
}

func TestSkopeoAndCraneWithTheAdminPasswordAndAnExposedToken(t *testing.T) {
	rig.Run(t, []string{"az", "crane", "skopeo", "tar"}, func(t *testing.T, m *rig.Machine) {
		registry := m.Instance().CreateRegistry("demo12", "Basic")
		m.WriteFile("files/a.txt", "content")
		m.Must("tar", "cf", "layer.tar", "files")
		for kind, login := range map[string][2]string{
			"admin": {registry.Name, m.AZ("acr credential show -n demo12 --query passwords[1].value -o tsv")},
			"token": {"00000000-0000-0000-0000-000000000000", m.AZ("acr login -n demo12 --expose-token --query accessToken -o tsv")},
		} {
			t.Run(kind, func(t *testing.T) {
				m := m.For(t)
				run := func(args ...string) { m.Must("acre", append([]string{"run", "--"}, args...)...) }
				byCrane, bySkopeo, credentials := server+"/"+kind+"/crane:1", server+"/"+kind+"/skopeo:1", login[0]+":"+login[1]
				run("crane", "auth", "login", server, "-u", login[0], "-p", login[1])
				run("crane", "append", "-f", "layer.tar", "-t", byCrane)
				run("skopeo", "--insecure-policy", "copy", "--src-creds", credentials, "docker://"+byCrane, "dir:"+kind)
				run("skopeo", "--insecure-policy", "copy", "--dest-creds", credentials, "dir:"+kind, "docker://"+bySkopeo)
				run("crane", "export", bySkopeo, "back.tar")
				if got := m.Must("tar", "xOf", "back.tar", "files/a.txt"); got != "content" {
					t.Errorf("the file came back as %q", got)
				}
				m.MustFail("unauthorized", "acre", "run", "--", "skopeo", "inspect", "--creds", login[0]+":wrong", "docker://"+bySkopeo)
			})
		}
	})
}
