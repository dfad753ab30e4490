package dataplane_test

import (
	"strings"
	"testing"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/partial"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const softDelete = `{"policies":{"softDeletePolicy":{"status":"enabled","retentionDays":7}}}`

// prints checks the words that an az command prints for a query.
func prints(t *testing.T, m *rig.Machine, line, query string, want ...string) {
	t.Helper()
	equal(t, line, strings.Fields(strings.ToLower(m.AZ(line, "--query", query, "-o", "tsv"))), want)
}

func TestAzRepository(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		r.configure(softDelete)
		older, newer := r.push(newImage(), "team/app:2", "other:1"), r.push(newImage(), "team/app:1", "team/app:latest")
		const az, app = "acr repository ", " -n demo12 --repository team/app"

		prints(t, m, az+"list -n demo12", "@", "other", "team/app")
		prints(t, m, az+"show-tags --orderby time_desc --top 2"+app, "@", "latest", "1")
		prints(t, m, az+"show-manifests --orderby time_asc"+app, "[].[digest, tags[0]]", older, "2", newer, "1")
		prints(t, m, az+"show"+app, "[manifestCount, tagCount]", "2", "3")
		prints(t, m, az+"update -n demo12 --image team/app:2 --write-enabled false", "[digest, changeableAttributes.writeEnabled]", older, "false")
		m.MustFail("The operation is disallowed", "acre", rig.AZArgs(az+"untag -n demo12 --image team/app:2")...)
		m.AZ(az + "untag -n demo12 --image team/app:latest")
		prints(t, m, az+"show -n demo12 --image team/app@"+newer, "tags", "1")
		m.AZ(az + "delete --yes -n demo12 --image team/app:1")
		prints(t, m, az+"show-tags --detail -u demo12 -p "+r.Password+app, "[].[name, digest]", "2", older)
		prints(t, m, az+"delete --yes -n demo12 --repository other", "[manifestsDeleted[0], tagsDeleted[0]]", older, "1")
		prints(t, m, az+"list-deleted -n demo12", "@", "other")
	})
}

func TestAzManifest(t *testing.T) {
	t.Parallel()
	rig.Run(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		r := newRegistry(t, m)
		r.configure(softDelete)
		image := newImage()
		artifact := mutate.ConfigMediaType(mutate.MediaType(newImage(), types.OCIManifestSchema1), "application/x-signature")
		subject := r.push(image, "app:1")
		referrer := r.push(mutate.Subject(artifact, *must(partial.Descriptor(image))).(v1.Image), "app:signature")
		const az = "acr manifest "

		equal(t, "show --raw", m.AZ(az+"show --raw demo12.azurecr.io/app:1"), string(must(image.RawManifest())))
		prints(t, m, az+"list -r demo12 -n app --orderby time_asc", "[].mediaType", string(types.DockerManifestSchema2), string(types.OCIManifestSchema1))
		prints(t, m, az+"list-referrers -r demo12 -n app:1", "manifests[].[digest, artifactType]", referrer, "application/x-signature")
		prints(t, m, az+"list-metadata -r demo12 -n app --orderby time_desc", "[].digest", referrer, subject)
		prints(t, m, az+"update-metadata --list-enabled false -r demo12 -n app@"+referrer, "changeableAttributes.listEnabled", "false")
		prints(t, m, az+"metadata list -r demo12 -n app", "[].digest", subject)
		prints(t, m, az+"metadata update --list-enabled true -r demo12 -n app@"+referrer, "changeableAttributes.listEnabled", "true")
		prints(t, m, az+"metadata show -r demo12 -n app@"+referrer, "configMediaType", "application/x-signature")

		m.AZ(az + "delete --yes -r demo12 -n app:signature")
		prints(t, m, az+"list-deleted -r demo12 -n app", "[].[digest, expiresAfter > deletedAt]", referrer, "true")
		prints(t, m, az+"list-deleted-tags -r demo12 -n app", "[].[tag, digest]", "signature", referrer)
		m.AZ(az + "restore -r demo12 -n app:signature")
		prints(t, m, az+"show-metadata -r demo12 -n app:signature", "digest", referrer)
	})
}

// az gives the whole login server to the resolver, so this check passes only when that has no port in it.
func TestAzCheckHealth(t *testing.T) {
	t.Parallel()
	rig.RunBare(t, []string{"az"}, func(t *testing.T, m *rig.Machine) {
		m.Up("--registry-port", "443")
		r := newRegistry(t, m)
		// The errors to ignore are those of the Docker daemon and of Notary, which this machine lacks.
		check := func() string {
			result := m.Try("acre", rig.AZArgs("acr check-health -n demo12 --ignore-errors --yes")...)
			return result.Stdout + result.Stderr
		}
		output := check()
		for _, passed := range []string{
			"DNS lookup to " + r.LoginServer + " at IP 127.0.0.1 : OK",
			"Challenge endpoint https://" + r.LoginServer + "/v2/ : OK",
			"Fetch refresh token for registry '" + r.LoginServer + "' : OK",
			"Fetch access token for registry '" + r.LoginServer + "' : OK",
		} {
			if !strings.Contains(output, passed) {
				t.Errorf("want %q in:\n%s", passed, output)
			}
		}
		r.configure(`{"publicNetworkAccess":"Disabled"}`)
		if output := check(); !strings.Contains(output, "CONNECTIVITY_FORBIDDEN_ERROR") {
			t.Errorf("with public access off:\n%s", output)
		}
	})
}
