package dataplane_test

import (
	"fmt"
	"testing"

	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	about    = `{"registry":"` + loginServer + `","imageName":"app",`
	unlocked = `"changeableAttributes":{"deleteEnabled":true,"writeEnabled":true,"readEnabled":true,"listEnabled":true}`
)

// times are those of things pushed at the given seconds: the fixture's first push is at 5.
func times(created, updated int) string {
	return fmt.Sprintf(`"createdTime":"2100-01-02T03:04:0%d.6Z","lastUpdateTime":"2100-01-02T03:04:0%d.6Z"`, created, updated)
}

func TestAttributes(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage("123", "45")
	index := contenttest.NewIndex(oci.MediaTypeImageIndex, image)
	r.push("app", image, "1")
	r.push("app", index, "1")
	imageJSON := fmt.Sprintf(`{"digest":%q,"imageSize":5,%s,"architecture":"amd64","os":"linux","mediaType":%q,"configMediaType":%q,%s}`,
		image.Digest, times(5, 5), image.MediaType, oci.MediaTypeImageConfig, unlocked)
	indexJSON := fmt.Sprintf(`{"digest":%q,"imageSize":%d,%s,"mediaType":%q,"tags":["1"],%s`, index.Digest, image.Size, times(6, 6), index.MediaType, unlocked)
	tagJSON := fmt.Sprintf(`{"name":"1","digest":%q,%s,"signed":false,%s}`, index.Digest, times(5, 6), unlocked)
	for path, want := range map[string]string{
		"":                                    about + times(5, 6) + `,"manifestCount":2,"tagCount":1,` + unlocked + `}`,
		"/_tags/1":                            about + `"tag":` + tagJSON + `}`,
		"/_manifests/" + string(image.Digest): about + `"manifest":` + imageJSON + `}`,
		"/_manifests/" + string(index.Digest): about + `"manifest":` + indexJSON + `,"references":[{"digest":"` + string(image.Digest) + `","architecture":"amd64","os":"linux"}]}}`,
	} {
		path = " /acr/v1/app" + path
		r.run(
			step{do: "PATCH" + path, send: `{"deleteEnabled":false,"writeEnabled":false,"readEnabled":false}`, status: 200},
			step{do: "PATCH" + path, send: `{"listEnabled":false}`, status: 200, has: `{"deleteEnabled":false,"writeEnabled":false,"readEnabled":false,"listEnabled":false}`},
			step{do: "PATCH" + path, send: `{"listEnabled":"yes"}`, status: 400},
			step{do: "PATCH" + path, send: `{"deleteEnabled":true,"writeEnabled":true,"readEnabled":true,"listEnabled":true}`, status: 200, body: want},
			step{do: "GET" + path, status: 200, body: want},
		)
	}
	r.run(
		step{do: "GET /acr/v1/app/_tags", status: 200, body: about + `"tags":[` + tagJSON + `]}`},
		step{do: "GET /acr/v1/app/_manifests?orderby=timeasc", status: 200, body: about + `"manifests":[` + imageJSON + `,` + indexJSON + `}]}`},
		step{do: "DELETE /acr/v1/app/_tags/1", status: 202, header: header{"X-Ms-Int-Docker-Content-Digest": string(index.Digest), "Content-Length": "0"}},
		step{do: "GET /acr/v1/app/_tags", status: 200, body: about + `"tags":null}`},
		step{do: "DELETE /v2/app/manifests/" + string(index.Digest), status: 202},
		putManifest("/v2/app/manifests/2", image, 201),
		step{do: "DELETE /acr/v1/app", status: 202, body: `{"manifestsDeleted":["` + string(image.Digest) + `"],"tagsDeleted":["2"]}`},
		step{do: "GET /acr/v1/_catalog", status: 200, body: `{"repositories":null}`},
	)
}

func TestAttributesOfWhatIsNotThere(t *testing.T) {
	r := newRegistry(t)
	for want, requests := range map[string][]string{
		`"NAME_UNKNOWN","message":"repository \"app\" is not found"`:                               {"GET /acr/v1/app", "PATCH /acr/v1/app", "GET /acr/v1/app/_manifests", "GET /acr/v1/app/_tags"},
		`"NAME_UNKNOWN","message":"repository name not known to registry","detail":{"name":"app"}`: {"DELETE /acr/v1/app"},
		`"TAG_UNKNOWN","message":"the specified tag does not exist"`:                               {"GET /acr/v1/app/_tags/1", "PATCH /acr/v1/app/_tags/1", "DELETE /acr/v1/app/_tags/1"},
		`"MANIFEST_UNKNOWN","message":"manifest unknown"`:                                          {"GET /acr/v1/app/_manifests/" + sha256Of(""), "PATCH /acr/v1/app/_manifests/" + sha256Of("")},
	} {
		for _, do := range requests {
			r.run(step{do: do, status: 404, body: `{"errors":[{"code":` + want + `}]}`})
		}
	}
}

func TestQuarantine(t *testing.T) {
	r := newRegistry(t)
	r.push("app", contenttest.NewImage("earlier"), "earlier")
	r.set(func(p *resources.RegistryProperties) { p.Policies.Quarantine.Status = resources.StatusEnabled })
	image := contenttest.NewImage("new")
	r.push("app", image, "1")
	puller, reader, scanner := r.principal("AcrPull"), r.principal("AcrQuarantineReader"), r.bearer(r.principal("AcrQuarantineWriter"), "repository:app:metadata_write")
	byDigest, patch := "/v2/app/manifests/"+string(image.Digest), "PATCH /acr/v1/app/_manifests/"+string(image.Digest)
	withheld := []step{
		getManifest("/v2/app/manifests/1", 404).by(puller).failing("MANIFEST_UNKNOWN").explained("quarantine"),
		getManifest(byDigest, 405).by(puller).explained("quarantine"),
		getManifest(byDigest, 200).by(reader),
		getManifest("/v2/app/manifests/earlier", 404).by(puller),
		getManifest("/v2/app/manifests/earlier", 200).by(reader),
	}
	r.run(withheld...)
	r.run(
		step{do: patch, as: reader, send: `{"quarantineState":"Passed"}`, status: 401},
		step{do: patch, as: scanner, send: `{"quarantineState":"Passed","readEnabled":false}`, status: 401},
		step{do: patch, as: scanner, send: `{"quarantineState":"Maybe"}`, status: 400},
		step{do: patch, as: scanner, send: `{"quarantineDetails":"\u0000"}`, status: 400},
		step{do: patch, as: scanner, send: `{"quarantineState":"Failed","quarantineDetails":"{\"cve\":1}"}`, status: 200,
			has: `"listEnabled":true,"quarantineDetails":"{\"cve\":1}","quarantineState":"Failed"}`},
		putManifest("/v2/app/manifests/1", image, 201),
	)
	r.run(withheld...)
	r.run(step{do: patch, as: scanner, send: `{"quarantineState":"Passed"}`, status: 200}, getManifest("/v2/app/manifests/1", 200).by(puller))
}

func TestSoftDelete(t *testing.T) {
	r := newRegistry(t)
	r.set(func(p *resources.RegistryProperties) {
		p.Policies.SoftDelete = resources.SoftDeletePolicy{Status: resources.StatusEnabled, RetentionDays: 7}
	})
	old, current := contenttest.NewImage("old"), contenttest.NewImage("current")
	signature := contenttest.NewReferrer(old, "signature")
	restore := func(image contenttest.Image, query, body string, status int) step {
		return step{do: "POST /acr/v1/_deleted/app/_manifests/" + string(image.Digest) + query, send: body, status: status}
	}
	deletedTag := func(image contenttest.Image, second int) string {
		return fmt.Sprintf(`{"tag":"1","digest":%q,"deletedAt":"2100-01-02T03:04:0%d.6Z"}`, image.Digest, second)
	}
	r.push("app", old, "1")
	r.push("app", signature)
	r.run(
		step{do: "DELETE /acr/v1/app", status: 202},
		step{do: "GET /acr/v1/_catalog", status: 200, body: `{"repositories":null}`},
		step{do: "GET /acr/v1/_deleted/_catalog", status: 200, body: `{"repositories":["app"]}`},
		step{do: "GET /acr/v1/_deleted/app/_manifests", status: 200, has: unlocked + `,"deletedAt":"2100-01-02T03:04:07.6Z"}`},
		getManifest("/v2/app/manifests/"+string(old.Digest), 404),
		putManifest("/v2/app/manifests/1", old, 409),
	)
	r.push("app", current, "1")
	r.run(
		step{do: "GET /acr/v1/_deleted/_catalog", status: 200, body: `{"repositories":null}`},
		restore(signature, "", `{"tag":null}`, 409),
		restore(old, "?force=False", `{"tag":"1"}`, 409),
		restore(old, "", `{"tag":"not a tag"}`, 400),
		getManifest("/v2/app/manifests/"+string(old.Digest), 404),
		step{do: "DELETE /acr/v1/app/_tags/1", status: 202},
	)
	pages := r.pages("GET /acr/v1/_deleted/app/_tags?n=1")
	if want := fmt.Sprintf(`[%s"tags":[%s]} %[1]s"tags":[%[3]s]}]`, about, deletedTag(old, 7), deletedTag(current, 8)); fmt.Sprint(pages) != want {
		t.Errorf("deleted tags:\n got %s\nwant %s", pages, want)
	}
	r.run(
		restore(current, "", `{"tag":"1"}`, 204),
		restore(old, "?force=True", `{"tag":"1"}`, 204),
		getManifest("/v2/app/manifests/1", 200).answering(string(old.Body)),
		step{do: "GET /acr/v1/_deleted/app/_tags", status: 200, body: about + `"tags":[` + deletedTag(current, 8) + `]}`},
		restore(signature, "", `{"tag":null}`, 204),
		restore(signature, "", `{"tag":null}`, 404),
	)
}
