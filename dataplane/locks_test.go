package dataplane_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
)

// Each lock is tried against every operation: those it names are refused, and all others succeed.
func TestLocks(t *testing.T) {
	image, other := contenttest.NewImage("layer"), contenttest.NewImage("other")
	d := string(image.Digest)
	holders := map[string]string{"repository": "/acr/v1/app", "tag": "/acr/v1/app/_tags/1", "manifest": "/acr/v1/app/_manifests/" + d}
	operations := map[string]step{
		"pull-tag":          getManifest("/v2/app/manifests/1", 200),
		"pull-digest":       getManifest("/v2/app/manifests/"+d, 200),
		"pull-blob":         {do: "GET /v2/app/blobs/" + sha256Of("layer"), status: 307},
		"upload":            {do: "POST /v2/app/blobs/uploads/", status: 202},
		"overwrite":         putManifest("/v2/app/manifests/1", other, 201),
		"push-again":        putManifest("/v2/app/manifests/2", image, 201),
		"patch-tag":         {do: "PATCH /acr/v1/app/_tags/1", send: "{}", status: 200},
		"untag":             {do: "DELETE /acr/v1/app/_tags/1", status: 202},
		"delete-blob":       {do: "DELETE /v2/app/blobs/" + sha256Of("layer"), status: 202},
		"delete-manifest":   {do: "DELETE /v2/app/manifests/" + d, status: 202},
		"delete-repository": {do: "DELETE /acr/v1/app", status: 202},
	}
	const deletes = " delete-blob delete-manifest delete-repository"
	for lock, refused := range map[string]string{
		"repository write":  "upload overwrite push-again patch-tag untag" + deletes,
		"repository delete": "delete-repository",
		"repository read":   "pull-tag pull-digest pull-blob",
		"tag write":         "overwrite untag" + deletes,
		"tag delete":        "untag" + deletes,
		"tag read":          "pull-tag",
		"manifest write":    "push-again" + deletes,
		"manifest delete":   deletes,
		"manifest read":     "pull-tag pull-digest",
	} {
		t.Run(lock, func(t *testing.T) {
			r := newRegistry(t)
			holder, attribute, _ := strings.Cut(lock, " ")
			for name, s := range operations {
				// The same content serves each operation under a repository name of its own.
				r.push(name, image, "1")
				r.push(name, other)
				r.run(step{do: "PATCH " + strings.Replace(holders[holder], "app", name, 1), send: `{"` + attribute + `Enabled":false}`, status: 200})
				s.do = strings.Replace(s.do, "app", name, 1)
				if slices.Contains(strings.Fields(refused), name) {
					s.status, s.code, s.has, s.denied = 405, "REGISTRY_DISALLOWED_OPERATION", `"detail":{}`, attribute+"Enabled is false"
				}
				r.run(s)
			}
		})
	}
}

func TestListLocksHideAndNothingMore(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage()
	r.push("app", image, "1", "2")
	hide := func(path string) step {
		return step{do: "PATCH /acr/v1/app" + path, send: `{"listEnabled":false}`, status: 200}
	}
	r.run(
		hide("/_tags/1"), step{do: "GET /v2/app/tags/list", status: 200, body: `{"name":"app","tags":["2"]}`},
		hide("/_tags/2"), step{do: "GET /acr/v1/app/_tags", status: 200, body: about + `"tags":null}`},
		hide("/_manifests/"+string(image.Digest)), step{do: "GET /acr/v1/app/_manifests", status: 200, body: about + `"manifests":null}`},
		hide(""), step{do: "GET /v2/_catalog", status: 200, body: `{"repositories":null}`},
		getManifest("/v2/app/manifests/1", 200),
	)
}
