package dataplane_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"

	"github.com/acre-emulator/acre/test/internal/rig"
)

func read(m *rig.Machine, path string) string {
	return string(must(os.ReadFile(filepath.Join(m.Home, path))))
}

func TestHelm(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"helm"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		charts := "oci://" + r.LoginServer + "/charts"
		m.WriteFile("web/Chart.yaml", "apiVersion: v2\nname: web\nversion: 1.2.3\ndescription: pushed to acre\n")
		m.Must("helm", "package", "web", "--destination", "packed")
		m.MustFail("401", "helm", "push", "packed/web-1.2.3.tgz", charts)
		m.Must("helm", "registry", "login", r.LoginServer, "--username", r.Name, "--password", r.Password)
		m.Must("helm", "push", "packed/web-1.2.3.tgz", charts)
		m.Must("helm", "pull", charts+"/web", "--version", "1.2.3")
		equal(t, "the pulled chart", read(m, "web-1.2.3.tgz"), read(m, "packed/web-1.2.3.tgz"))
		// With no version, helm finds the latest among the tags.
		if shown := m.Must("helm", "show", "chart", charts+"/web"); !strings.Contains(shown, "description: pushed to acre") {
			t.Errorf("helm show chart printed:\n%s", shown)
		}
	})
}

func TestOras(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"oras"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		artifact, copied := r.LoginServer+"/files:1", r.LoginServer+"/copy:1"
		m.WriteFile("report.txt", "the report")
		m.WriteFile("sbom.json", "{}")
		m.Must("oras", "login", r.LoginServer, "--username", r.Name, "--password", r.Password)
		m.Must("oras", "push", artifact, "report.txt")
		sbom := m.Must("oras", "attach", "--artifact-type", "application/spdx+json", "--format", "go-template={{.digest}}", artifact, "sbom.json")
		m.Must("oras", "attach", "--artifact-type", "application/x-note", "--annotation", "note=hi", artifact)
		m.Must("oras", "cp", "--recursive", artifact, copied)

		type referrer struct{ Digest, ArtifactType string }
		discover := func(args ...string) []referrer {
			return rig.Decode[struct{ Referrers []referrer }](t, m.Must("oras", append([]string{"discover", "--format", "json"}, args...)...)).Referrers
		}
		equal(t, "all referrers", len(discover(artifact)), 2)
		equal(t, "referrers of a type", discover("--artifact-type", "application/spdx+json", copied), []referrer{{sbom, "application/spdx+json"}})
		equal(t, "tags, which a client without the referrers API would add to", m.Must("oras", "repo", "tags", r.LoginServer+"/files"), "1")
		m.Must("oras", "pull", "--output", "pulled", copied)
		equal(t, "the pulled file", read(m, "pulled/report.txt"), "the report")
	})
}

func TestPodman(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"podman"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		// With data endpoints, downloads also prove the DNS name and the certificate of another host.
		r.configure(`{"dataEndpointEnabled":true}`)
		m.Env = append(m.Env, "REGISTRY_AUTH_FILE="+filepath.Join(m.Home, "auth.json"))
		podman := func(args ...string) []string {
			dir := filepath.Join(m.Home, "podman")
			return append([]string{"--root", dir + "/root", "--runroot", dir + "/run", "--tmpdir", dir + "/tmp", "--storage-driver", "vfs", "--events-backend", "none"}, args...)
		}
		image, reference := newImage(), r.LoginServer+"/team/app:1"
		if err := tarball.WriteToFile(filepath.Join(m.Home, "image.tar"), must(name.NewTag(reference)), image); err != nil {
			t.Fatal(err)
		}
		m.Must("podman", podman("load", "--input", "image.tar")...)
		m.MustFail("invalid username/password", "podman", podman("login", "--username", r.Name, "--password", "wrong", r.LoginServer)...)
		m.Must("podman", podman("login", "--username", r.Name, "--password", r.Password, r.LoginServer)...)
		m.Must("podman", podman("push", "--digestfile", "pushed", reference)...)
		equal(t, "the registry's digest", r.get("team/app:1").Digest.String(), read(m, "pushed"))
		m.Must("podman", podman("rmi", "--all")...)
		equal(t, "the pulled image's id", m.Must("podman", podman("pull", "--quiet", reference)...), must(image.ConfigName()).Hex)
	})
}

func TestCraneMultiArch(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"crane"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		var index v1.ImageIndex = empty.Index
		digests := map[string]string{}
		for _, architecture := range []string{"amd64", "arm64"} {
			image := must(mutate.ConfigFile(empty.Image, &v1.ConfigFile{OS: "linux", Architecture: architecture, RootFS: v1.RootFS{Type: "layers"}}))
			image = must(mutate.AppendLayers(image, must(newImage().Layers())...))
			index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: must(image.ConfigFile()).Platform()}})
			digests["linux/"+architecture] = digestOf(image)
		}
		must(layout.Write(filepath.Join(m.Home, "layout"), index))
		pushed, copied := r.LoginServer+"/multi:1", r.LoginServer+"/copy:1"
		m.Must("crane", "auth", "login", r.LoginServer, "--username", r.Name, "--password", r.Password)
		m.Must("crane", "push", "--index", "layout", pushed)
		if log := m.Try("crane", "copy", pushed, copied).Stderr; !strings.Contains(log, "mounted blob") || strings.Contains(log, "pushed blob") {
			t.Errorf("a copy within the registry should only mount:\n%s", log)
		}
		equal(t, "the index", m.Must("crane", "digest", copied), digestOf(index))
		for platform, want := range digests {
			equal(t, platform, m.Must("crane", "digest", "--platform", platform, copied), want)
		}
		m.Must("crane", "validate", "--remote", copied)
		equal(t, "the catalog", m.Must("crane", "catalog", r.LoginServer), "copy\nmulti")
	})
}
