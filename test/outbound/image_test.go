package outbound_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/validate"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/test/internal/rig"
)

func TestDockerSaveToRegistryToUmoci(t *testing.T) {
	rig.Run(t, []string{"docker", "dockerd", "umoci", "skopeo", "gzip"}, func(t *testing.T, m *rig.Machine) {
		registry, demo := newRegistry(t, m.Instance(), "demo12")
		m.StartDocker()
		m.BuildImage("app:1", "hello from a file")
		m.BuildImage("other:1", "not this one")
		m.Must("docker", "save", "--output", "two.tar", "app:1", "other:1")
		m.MustFail("--name", "acre", "image", "load", "two.tar", "demo12/team/app:1")
		loaded := m.Must("acre", "image", "load", "--name", "app:1", "two.tar", "demo12/team/app:1")
		if piped := m.Must("sh", "-c", "docker save app:1 | gzip -1 | acre image load - demo12.azurecr.io/piped"); piped != loaded {
			t.Errorf("the same image loaded as %s and as %s", loaded, piped)
		}

		m.Must("docker", "rmi", "app:1", "other:1")
		m.Must("docker", "login", "--username", registry.Name, "--password", registry.Password, registry.LoginServer)
		if got := m.Must("docker", "run", "--rm", "--network", "host", registry.LoginServer+"/team/app:1"); got != "hello from a file" {
			t.Errorf("docker run: %q", got)
		}
		m.Must("acre", "run", "--", "skopeo", "copy", "--src-creds", registry.Name+":"+registry.Password, "docker://"+registry.LoginServer+"/piped", "oci:skopeo:1")
		m.Must("acre", "image", "load", "skopeo", "demo12/from/skopeo:1")

		if plain := m.Must("acre", "image", "save", "demo12/team/app:1", "plain"); plain != loaded {
			t.Errorf("saving changed the digest to %s", plain)
		}
		converted := m.Must("acre", "image", "save", "--oci", "demo12/team/app:1", "layout")
		if kept := must(remote.Head(demo.ref("team/app:1"), demo.options...)).Digest.String(); converted == loaded || kept != loaded {
			t.Errorf("loaded %s, converted to %s, and the registry has %s", loaded, converted, kept)
		}
		m.Must("umoci", "unpack", "--rootless", "--image", "layout:1", "bundle")
		if got := string(must(os.ReadFile(filepath.Join(m.Home, "bundle", "rootfs", "greeting")))); got != "hello from a file" {
			t.Errorf("umoci unpacked %q", got)
		}
	})
}

func TestMultiPlatformImageThroughFiles(t *testing.T) {
	rig.Run(t, []string{"script"}, func(t *testing.T, m *rig.Machine) {
		_, demo := newRegistry(t, m.Instance(), "demo12")
		arm := on("arm64", newImage())
		index := newIndex(on("amd64", newImage()), arm)
		demo.push("app:1", index)

		if quiet := m.Try("acre", "image", "save", "demo12/app:1", "app.tgz"); quiet.Stdout != digestOf(index)+"\n" || quiet.Stderr != "" {
			t.Errorf("with no terminal: %+v", quiet)
		}
		for command, want := range map[string]string{"load app.tgz demo12/copy:1": "Loading 100%", "save demo12/app:1 layout": "Saving 100%"} {
			if shown := m.Must("script", "--quiet", "--return", "--command", "acre image "+command, os.DevNull); !strings.Contains(shown, want) {
				t.Errorf("on a terminal, %s shows %q", command, shown)
			}
		}
		demo.has("copy:1", index)
		if err := validate.Index(must(layout.ImageIndexFromPath(filepath.Join(m.Home, "layout")))); err != nil {
			t.Errorf("the layout: %v", err)
		}
		m.Must("sh", "-c", "acre image save --platform linux/arm64 demo12/app@"+digestOf(index)+" - | acre image load - demo12/arm")
		demo.has("arm:latest", arm)
	})
}

func TestImageCommandsSayWhatIsWrong(t *testing.T) {
	rig.Run(t, nil, func(t *testing.T, m *rig.Machine) {
		acre := m.Instance()
		registry, demo := newRegistry(t, acre, "demo12")
		demo.push("app:1", newImage())
		m.Must("acre", "image", "save", "demo12/app:1", "app.tar")
		m.WriteFile("notes/todo.txt", "no image")
		fails := func(want, arguments string) {
			t.Helper()
			m.MustFail(want, "acre", strings.Fields("image "+arguments)...)
		}
		fails("like demo12/team/app:1", "load app.tar app:1")
		fails("there is no registry absent", "load app.tar absent/app:1")
		fails("not a registry of this emulator", "save example.test/app:1 out")
		fails("no such file", "load absent.tar demo12/app:1")
		fails("neither an OCI layout", "load notes demo12/app:1")
		fails("MANIFEST_UNKNOWN", "save demo12/app:2 out")
		fails("neither empty nor an OCI layout", "save demo12/app:1 notes")
		if _, err := os.Stat(filepath.Join(m.Home, "out")); err == nil {
			t.Error("a save that failed left a folder")
		}
		acre.ARM(http.MethodPatch, registry.Path+apiVersion, `{"properties":{"roleAssignmentMode":"AbacRepositoryPermissions"}}`)
		fails("acre logs --denied", "load app.tar demo12/app:2")

		// A reader finds the blobs in place, and is refused only at the manifest.
		acre.ARM(http.MethodPut, registry.Path+"/providers/Microsoft.Authorization/roleAssignments/00000000-0000-4000-8000-000000000001?api-version=2022-04-01",
			`{"properties":{"principalId":"`+identity.DefaultObjectID+`",
			"roleDefinitionId":"/providers/Microsoft.Authorization/roleDefinitions/b93aa761-3e63-49ed-ac28-beffa264f7ac"}}`)
		m.Must("acre", "image", "save", "demo12/app:1", "out")
		fails("acre logs --denied", "load app.tar demo12/app:2")
	})
}
