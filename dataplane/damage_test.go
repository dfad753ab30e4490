package dataplane_test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/blobs"
)

var uploadLayer = step{do: "POST /v2/app/blobs/uploads/?digest=" + sha256Of("layer"), send: "layer", status: 201}

func TestAnUploadRepairsABlob(t *testing.T) {
	for name, replacement := range contenttest.Damages {
		t.Run(name, func(t *testing.T) {
			r := newRegistry(t)
			r.run(uploadLayer)
			r.Spoil("layer", replacement)
			r.run(uploadLayer)
			r.holds(sha256Of("layer"), "layer")
		})
	}
}

func TestABlobOfTheWrongSizeIsWithdrawn(t *testing.T) {
	image, d := contenttest.NewImage("layer"), sha256Of("layer")
	for _, damage := range []string{"lost", "cut", "grown"} {
		for name, steps := range map[string][]step{
			"GET":   {{do: "GET /v2/app/blobs/" + d, status: 307}, {do: "GET {location}", status: 404, denied: d}},
			"HEAD":  {{do: "HEAD /v2/app/blobs/" + d, status: 404, denied: d}},
			"mount": {{do: "POST /v2/other/blobs/uploads/?from=app&mount=" + d, status: 202}},
		} {
			t.Run(damage+" "+name, func(t *testing.T) {
				r := newRegistry(t)
				r.push("app", image)
				r.Spoil("layer", contenttest.Damages[damage])
				if !blobs.IsLocal(r.Blobs) {
					r.Advance(time.Minute)
				}
				r.run(steps...)
				if fix := r.run(step{do: "GET /v2/app/blobs/" + d, status: 404, denied: "damaged"}).entry.Fix; !strings.Contains(fix, "acre verify") {
					t.Errorf("the journal's fix is %q", fix)
				}
				r.run(putManifest("/v2/app/manifests/1", image, 400).failing("MANIFEST_BLOB_UNKNOWN"), uploadLayer, putManifest("/v2/app/manifests/1", image, 201))
				r.holds(d, "layer")
			})
		}
	}
}

func TestAnAlteredBlobIsNotServed(t *testing.T) {
	// A small blob is hashed at each read, and a larger one is checked against the sums from its upload.
	for sound, problem := range map[string]string{"layer": "hashes to", strings.Repeat("layer", 10_000): "has changed"} {
		d := sha256Of(sound)
		upload := step{do: "POST /v2/app/blobs/uploads/?digest=" + d, send: sound, status: 201}
		for _, with := range []header{nil, {"Range": "bytes=0-1"}} {
			r := newRegistry(t)
			r.run(upload)
			r.Spoil(sound, strings.ToUpper(sound))
			r.run(step{do: "GET /v2/app/blobs/" + d, status: 307}, step{do: "GET {location}", with: with, status: 404, denied: problem}, upload)
			r.holds(d, sound)
		}
	}
}

func TestTheDownloadOfALargeAlteredBlobEndsShort(t *testing.T) {
	r := newRegistry(t)
	sound := strings.Repeat("a", 1<<20)
	get := step{do: "GET /v2/app/blobs/" + sha256Of(sound), status: 307}
	r.run(step{do: "POST /v2/app/blobs/uploads/?digest=" + sha256Of(sound), send: sound, status: 201}, get)
	r.Spoil(sound, sound[1:]+"b")
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, strings.Replace(r.location, "https://"+loginServer, r.server.URL, 1), nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Host = loginServer
	response, err := r.server.Client().Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); !errors.Is(err, io.ErrUnexpectedEOF) || !strings.HasPrefix(sound, string(body)) {
		t.Errorf("got %d bytes and %v", len(body), err)
	}
	if entry := <-r.entries; !strings.Contains(entry.Fix, "acre verify") {
		t.Errorf("the journal has %+v", entry)
	}
	get.status = 404
	r.run(get)
}

func TestADamagedManifestIsNotServed(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage("layer")
	spoil := func() {
		if _, err := r.DB.Exec(t.Context(), "UPDATE manifests SET body = $1", append([]byte(" "), image.Body...)); err != nil {
			t.Fatal(err)
		}
	}
	r.push("app", image, "1")
	spoil()
	r.run(getManifest("/v2/app/manifests/1", 404).explained("hashes to"),
		putManifest("/v2/app/manifests/1", image, 201), getManifest("/v2/app/manifests/1", 200).answering(string(image.Body)))
	spoil()
	r.run(step{do: "DELETE /v2/app/manifests/" + string(image.Digest), status: 202})
}

func TestResumingBesideASilentWriterIsExplained(t *testing.T) {
	r := newRegistry(t)
	id := r.run(begin).Header.Get("Docker-Upload-Uuid")
	data, sender := io.Pipe()
	ended := make(chan error)
	go func() {
		_, err := r.Store.AppendUpload(t.Context(), content.Repo{Registry: r.resource, Name: "app"}, id, content.Chunk{Data: data})
		ended <- err
	}()
	_, _ = sender.Write(nil) // returns once the store is reading
	resume := chunk("0-4", "01234", 202, "0-4")
	if blobs.IsLocal(r.Blobs) { // Blob Storage holds no lock, so there a new request takes over
		r.run(step{do: resume.do, with: resume.with, send: resume.send, status: 416, has: "another request is writing"})
	}
	sender.CloseWithError(errors.New("timed out"))
	if err := <-ended; !errors.Is(err, content.ErrUploadBroken) {
		t.Errorf("the silent request ended with %v", err)
	}
	r.run(resume)
}
