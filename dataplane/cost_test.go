package dataplane_test

import (
	"fmt"
	"strings"
	"testing"

	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
)

// listOf joins numbered items until they take about size bytes.
func listOf(size int, item func(int) string) string {
	var list strings.Builder
	for i := 0; list.Len() < size; i++ {
		list.WriteString("," + item(i))
	}
	return list.String()[1:]
}

func TestNoManifestCostsManyTimesItsSize(t *testing.T) {
	const large = content.MaxManifestBytes - 1000
	same := func(text string) func(int) string { return func(int) string { return text } }
	descriptor := `{"size":5,"digest":"` + sha256Of("layer") + `"}`
	typical := `{"mediaType":"` + oci.MediaTypeImageLayer + `",` + descriptor[1:]
	for name, c := range map[string]struct {
		fields string
		status int
	}{
		"empty layers":       {`"layers":[` + listOf(large, same("{}")) + `]`, 400},
		"fewer empty layers": {`"layers":[` + listOf(300_000, same("{}")) + `]`, 400},
		"null manifests":     {`"Manifests":[` + listOf(300_000, same("null")) + `]`, 400},
		"empty URLs":         {`"layers":[{"urls":[` + listOf(large, same(`""`)) + `]}]`, 400},
		"tiny annotations":   {`"annotations":{` + listOf(large, func(i int) string { return fmt.Sprintf(`"%x":""`, i) }) + `}`, 400},
		"missing layers":     {`"layers":[` + listOf(large, func(i int) string { return `{"digest":"` + sha256Of(fmt.Sprint(i)) + `"}` }) + `]`, 400},
		"real layers":        {`"layers":[` + listOf(large, same(typical)) + `]`, 201},
		"markup":             {`"subject":` + descriptor + `,"annotations":{"a":"` + strings.Repeat("<", large) + `"}`, 201},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRegistry(t)
			r.run(uploadLayer)
			body := `{"schemaVersion":2,"config":` + descriptor + "," + c.fields + "}"
			contenttest.WithinBudget(t, len(body), func() { r.run(step{do: "PUT /v2/app/manifests/1", send: body, status: c.status}) })
		})
	}
}

func TestListsOfLargeManifestsArePagedBySize(t *testing.T) {
	const count, each = 7, 3 << 19
	r := newRegistry(t)
	subject := contenttest.NewImage()
	for i := range count {
		r.push("app", contenttest.Edited(func(m *oci.Manifest) {
			m.Subject, m.Annotations = &subject.Descriptor, map[string]string{"text": fmt.Sprint(i, strings.Repeat("a", each))}
		}))
	}
	for _, next := range []string{"/v2/app/referrers/" + string(subject.Digest), "/acr/v1/app/_manifests", "/acr/v1/app/_manifests?orderby=timeasc"} {
		seen, listed := map[string]bool{}, 0
		for next != "" {
			var got reply
			contenttest.WithinBudget(t, content.MaxManifestBytes, func() { got = r.run(step{do: "GET " + next, status: 200}) })
			if len(got.body) > content.MaxManifestBytes {
				t.Errorf("%s has %d bytes", next, len(got.body))
			}
			for _, m := range decode[struct{ Manifests []struct{ Digest string } }](t, got).Manifests {
				seen[m.Digest], listed = true, listed+1
			}
			next, _, _ = strings.Cut(strings.TrimPrefix(got.Header.Get("Link"), "<"), ">")
		}
		if len(seen) != count || listed != count {
			t.Errorf("listed %d, of which %d differ", listed, len(seen))
		}
	}
}

func TestCountlessRangesGetTheWholeBlob(t *testing.T) {
	r := newRegistry(t)
	layer := strings.Repeat(digits, 100)
	r.push("app", contenttest.NewImage(layer))
	r.run(step{do: "GET /v2/app/blobs/" + sha256Of(layer), status: 307},
		step{do: "GET {location}", with: header{"Range": "bytes=0-0" + strings.Repeat(",0-0", 100)}, status: 200, body: layer})
}
