package acretest_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/crane"

	"github.com/acre-emulator/acre/acretest"
)

const pullerID = "11111111-2222-4333-8444-555555555555"

const seed = `
principals:
  - {name: puller, clientId: ` + pullerID + `, secret: fixed}
groups:
  - name: acretest
    location: West Europe
registries:
  - name: demo12
    group: acretest
    sku: premium
    tags: {team: Web}
    properties:
      policies:
        retentionPolicy: {status: Enabled, days: 3}
    tokens:
      - name: ci-token
        actions: [repositories/team/app/content/read]
        password: "007"
    images:
      - name: team/app:1
        from: app.tar
roleAssignments:
  - principal: puller
    role: acrpull
    registry: demo12
`

// seedFile writes a seed beside the image that it names.
func seedFile(t *testing.T, text string) string {
	t.Helper()
	dir := t.TempDir()
	image, err := crane.Image(map[string][]byte{"a": []byte("b")})
	check(t, err)
	check(t, crane.Save(image, "app:1", filepath.Join(dir, "app.tar")))
	check(t, os.WriteFile(filepath.Join(dir, "acre.yaml"), []byte(text), 0o600))
	return filepath.Join(dir, "acre.yaml")
}

func TestSeedMakesWhatItDeclaresAndTwiceChangesNothing(t *testing.T) {
	t.Parallel()
	file := seedFile(t, seed)
	emu := acretest.Start(t, acretest.WithSeed(file))
	s := signIn(t, emu)
	for _, want := range []string{`"tier":"Premium"`, `"location":"westeurope"`, `"team":"Web"`, `"days":3`} {
		s.arm(http.MethodGet, demoPath, "").expect(t, http.StatusOK, want)
	}
	s.registryAs(pullerID, "fixed", http.MethodGet, "/v2/team/app/tags/list").expect(t, http.StatusOK, `["1"]`)
	s.registryAs(pullerID, "fixed", http.MethodPost, "/v2/team/app/blobs/uploads/").expect(t, http.StatusUnauthorized, "")
	s.registryAs("ci-token", "007", http.MethodGet, "/oauth2/token?service="+emu.LoginServer("demo12")).expect(t, http.StatusOK, "access_token")

	state := func() (all string) {
		for _, path := range []string{"", demoPath, demoPath + "/tokens", demoPath + "/scopeMaps"} {
			all += s.arm(http.MethodGet, path, "").body
		}
		return all + s.registry(http.MethodGet, "/acr/v1/team/app/_tags").body
	}
	before := state()
	check(t, emu.Seed(t.Context(), file))
	if after := state(); after != before {
		t.Errorf("before: %s\nafter:  %s", before, after)
	}

	s.arm(http.MethodPatch, demoPath, `{"properties":{"adminUserEnabled":true}}`).expect(t, http.StatusOK, "")
	check(t, emu.Seed(t.Context(), seedFile(t, strings.Replace(seed, "days: 3", "days: 5", 1))))
	for _, want := range []string{`"days":5`, `"adminUserEnabled":true`} {
		s.arm(http.MethodGet, demoPath, "").expect(t, http.StatusOK, want)
	}
}

func TestSeedMistakeNamesItsLineAndWritesNothing(t *testing.T) {
	t.Parallel()
	emu := acretest.Start(t)
	s := signIn(t, emu)
	for _, c := range []struct{ old, new, want string }{
		{"West Europe", "Atlantis", "acre.yaml:6: LocationNotAvailable"},
		{"name: demo12", "name: demo-12", "acre.yaml:8: ResourceNameInvalid"},
		{"group: acretest", "group: other", "acre.yaml:9: ResourceGroupNotFound"},
		{"sku: premium", "sku: gold", "acre.yaml:10: "},
		{"sku: premium", "sku: basic", "acre.yaml:8: SkuNotSupported"},
		{"retentionPolicy", "retention", "acre.yaml:14: "},
		{"content/read", "content/eat", "acre.yaml:17: "},
		{"app.tar", "missing.tar", "acre.yaml:21: "},
		{"role: acrpull", "role: Acr'Pull", "acre.yaml:24: there is no role"},
		{"registry: demo12", "registry: demo13", "acre.yaml:25: there is no registry"},
	} {
		err := emu.Seed(t.Context(), seedFile(t, strings.Replace(seed, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Fatalf("%s: %v, want %q", c.new, err, c.want)
		}
		s.arm(http.MethodGet, "", "").expect(t, http.StatusNotFound, "ResourceGroupNotFound")
	}
}
