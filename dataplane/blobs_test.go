package dataplane_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const digits = "0123456789abcdef"

var begin = step{do: "POST /v2/app/blobs/uploads/", status: 202, header: header{"Range": "0-0"}}

func chunk(contentRange, data string, status int, wantRange string) step {
	return step{do: "PATCH {location}", with: header{"Content-Range": contentRange}, send: data, status: status, header: header{"Range": wantRange}}
}

// holds checks that the repository app serves a blob.
func (r *registry) holds(d, data string) {
	r.t.Helper()
	described := header{"Content-Length": fmt.Sprint(len(data)), "Content-Type": "application/octet-stream", "Docker-Content-Digest": d}
	r.run(
		step{do: "HEAD /v2/app/blobs/" + d, status: 200, header: described},
		step{do: "GET /v2/app/blobs/" + d, status: 307, header: header{"Docker-Content-Digest": d, "X-Ms-Request-Id": absent}},
		step{do: "GET {location}", as: anonymous, status: 200, body: data, header: described},
	)
}

func TestEveryWayToUpload(t *testing.T) {
	for _, algorithm := range []digest.Algorithm{digest.SHA256, digest.SHA512} {
		right, wrong := string(algorithm.FromString(digits)), string(algorithm.FromString("other"))
		for name, steps := range map[string][]step{
			"one request": {{do: "POST /v2/app/blobs/uploads/?digest=", send: digits}},
			"monolithic":  {begin, {do: "PUT {location}&digest=", send: digits}},
			"streamed":    {begin, chunk("", digits[:3], 202, "0-2"), chunk("", digits[3:], 202, "0-15"), {do: "PUT {location}&digest="}},
			"chunked": {
				begin, chunk("0-0", "0", 202, "0-0"), chunk("1-9", digits[1:10], 202, "0-9"),
				{do: "PUT {location}&digest=", with: header{"Content-Range": "10-15"}, send: digits[10:]},
			},
		} {
			t.Run(fmt.Sprint(algorithm, " ", name), func(t *testing.T) {
				r := newRegistry(t)
				upload := func(d string, status int) step {
					r.run(steps[:len(steps)-1]...)
					last := steps[len(steps)-1]
					last.do, last.status = last.do+d, status
					return last
				}
				r.run(upload(wrong, 400).failing("DIGEST_INVALID"),
					step{do: "HEAD /v2/app/blobs/" + wrong, status: 404}, step{do: "HEAD /v2/app/blobs/" + right, status: 404})
				r.run(upload(right, 201).showing(header{"Location": "/v2/app/blobs/" + right, "Docker-Content-Digest": right}))
				r.holds(right, digits)
			})
		}
	}
}

func TestMisplacedChunksLeaveTheUploadResumable(t *testing.T) {
	r := newRegistry(t)
	r.run(
		begin, chunk("0-4", "01234", 202, "0-4"),
		chunk("6-7", "67", 416, "0-4").answering(`{"errors":[{"code":"BLOB_UPLOAD_RANGE_INVALID","message":"blob upload range invalid",`+
			`"detail":{"Range":"6-7","Reason":"out of order chunk: content range should start at 5"}}]}`),
		chunk("0-4", "01234", 416, "0-4"),
		chunk("5-9", "56", 416, absent),
		chunk("9-5", "56789", 416, absent),
		chunk("bytes 5-9/16", "56789", 416, absent),
		step{do: "PUT {location}&digest=" + sha256Of(digits), with: header{"Content-Range": "6-15"}, send: digits[6:], status: 416},
		step{do: "PUT {location}", status: 400, code: "DIGEST_INVALID"},
		step{do: "GET {location}", status: 204, header: header{"Range": "0-4"}},
		chunk("5-15", digits[5:], 202, "0-15"),
		step{do: "PUT {location}&digest=" + sha256Of(digits), status: 201},
	)
	r.holds(sha256Of(digits), digits)
}

// sendPart sends the start of a request that claims a longer body, and returns the status of its reply.
func (r *registry) sendPart(method, path string, length int64, part string) int {
	conn, err := net.Dial("tcp", r.server.Listener.Addr().String())
	if err != nil {
		r.t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "%s %s HTTP/1.1\r\nHost: %s\r\nAuthorization: %s\r\nContent-Length: %d\r\n\r\n%s", method, path, loginServer, basic("demo12", password), length, part)
	_ = conn.(*net.TCPConn).CloseWrite()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	<-r.entries
	return response.StatusCode
}

func TestUploadCutInMidChunk(t *testing.T) {
	r := newRegistry(t)
	r.run(begin)
	if status := r.sendPart("PATCH", r.location, 16, digits[:5]); status != 404 {
		t.Errorf("the cut request got %d", status)
	}
	r.run(
		chunk("", digits, 404, absent).failing("BLOB_UPLOAD_INVALID"),
		step{do: "GET {location}", status: 204, header: header{"Range": "0-4"}},
		chunk("", digits[5:], 202, "0-15"),
		step{do: "PUT {location}&digest=" + sha256Of(digits), status: 201},
	)
}

func TestOversizedBodiesAreRefusedUnread(t *testing.T) {
	r := newRegistry(t)
	r.run(begin)
	for path, method := range map[string]string{r.location: "PATCH", "/v2/app/manifests/1": "PUT", "/acr/v1/app": "PATCH"} {
		if status := r.sendPart(method, path, 201<<30, ""); status != 413 {
			t.Errorf("%s %s: %d", method, path, status)
		}
	}
}

func TestUploadsBelongToTheirRepository(t *testing.T) {
	r := newRegistry(t)
	id := r.run(begin).Header.Get("Docker-Upload-Uuid")
	if want := "/v2/app/blobs/uploads/" + id + "?_nouploadcache=false&_state="; !strings.HasPrefix(r.location, want) {
		t.Errorf("Location is %s, want %s...", r.location, want)
	}
	r.run(
		step{do: "PATCH /v2/other/blobs/uploads/" + id, send: "x", status: 404, code: "BLOB_UPLOAD_UNKNOWN"},
		step{do: "GET /v2/app/blobs/uploads/..%5C%00", status: 404, code: "BLOB_UPLOAD_UNKNOWN"},
		step{do: "DELETE {location}", status: 204},
		step{do: "DELETE {location}", status: 404, code: "BLOB_UPLOAD_UNKNOWN"},
		step{do: "PUT {location}&digest=" + sha256Of(""), status: 404, code: "BLOB_UPLOAD_UNKNOWN"},
	)
}

func TestEmptyBlob(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage("")
	r.pushBlobs("app", image)
	r.holds(sha256Of(""), "")
	r.run(
		putManifest("/v2/app/manifests/layer", image, 201),
		step{do: "PUT /v2/app/manifests/config", status: 201,
			send: `{"schemaVersion":2,"config":{"mediaType":"application/vnd.oci.image.config.v1+json","size":0,"digest":"` + sha256Of("") + `"}}`},
	)
}

func TestMount(t *testing.T) {
	r := newRegistry(t)
	r.push("source", contenttest.NewImage(digits))
	d := sha256Of(digits)
	mount := "POST /v2/app/blobs/uploads/?mount=" + d
	for _, s := range []step{
		{do: mount + "&from=source", as: r.bearer("", "repository:app:pull,push")},
		{do: mount + "&from=empty"},
		{do: mount},
		{do: "POST /v2/app/blobs/uploads/?mount=%00&from=source"},
	} {
		s.status = 202
		r.run(s, step{do: "GET {location}", status: 204}, step{do: "HEAD /v2/app/blobs/" + d, status: 404})
	}
	r.run(step{do: mount + "&from=source", as: r.bearer("", "repository:app:pull,push repository:source:pull"), status: 201,
		header: header{"Location": "/v2/app/blobs/" + d, "Docker-Content-Digest": d}})
	r.run(step{do: "DELETE /v2/source/blobs/" + d, status: 202})
	r.holds(d, digits)
}

func TestUnknownBlob(t *testing.T) {
	const unknown = `{"errors":[{"code":"BLOB_UNKNOWN","message":"blob unknown to registry"`
	d := sha256Of(digits)
	newRegistry(t).run(
		step{do: "GET /v2/app/blobs/" + d, status: 404, body: unknown + `,"detail":"` + d + `"}]}`, header: header{"Cache-Control": "no-cache"}},
		step{do: "DELETE /v2/app/blobs/" + d, status: 404, body: unknown + `}]}`},
		step{do: "GET /v2/app/blobs/md5:" + digits + digits, status: 400, code: "DIGEST_INVALID"},
	)
}

func TestRanges(t *testing.T) {
	r := newRegistry(t)
	r.push("app", contenttest.NewImage(digits))
	r.run(step{do: "GET /v2/app/blobs/" + sha256Of(digits), with: header{"Range": "bytes=5-9"}, status: 307})
	part := func(asked string, status int, contentRange, body string) step {
		return step{do: "GET {location}", with: header{"Range": asked}, status: status, body: body, header: header{"Content-Range": contentRange}}
	}
	r.run(
		part("bytes=5-9", 206, "bytes 5-9/16", "56789"),
		part("bytes=5-", 206, "bytes 5-15/16", digits[5:]),
		part("bytes=-5", 206, "bytes 11-15/16", "bcdef"),
		part("bytes=16-", 416, "bytes */16", ""),
	)
}

func TestRedirectsAreSignedAndExpire(t *testing.T) {
	r := newRegistry(t)
	r.push("app", contenttest.NewImage(digits, "other"))
	r.push("secret", contenttest.NewImage(digits))
	r.NewRegistry("other1")
	d := digest.FromString(digits)
	r.run(step{do: "GET /v2/app/blobs/" + string(d), status: 307})
	for old, replacement := range map[string]string{
		d.Encoded(): digest.FromString("other").Encoded(), "r=app": "r=secret", "se=2100": "se=2101", "sig=": "sig=A", "//demo12": "//other1",
	} {
		r.run(step{do: "GET " + strings.Replace(r.location, old, replacement, 1), status: 403, has: "<Code>AuthenticationFailed</Code>", denied: "signature"})
	}
	r.Advance(19 * time.Minute)
	r.run(
		step{do: "GET {location}", status: 200, body: digits},
		step{do: "DELETE /v2/app/blobs/" + string(d), status: 202},
		step{do: "GET {location}", status: 404, has: "BlobNotFound"},
	)
	r.Advance(2 * time.Minute)
	r.run(step{do: "GET {location}", status: 403, denied: "expired"})
}

func TestRedirectsLeadBackTheWayTheClientCame(t *testing.T) {
	r := newRegistry(t)
	r.push("app", contenttest.NewImage(digits))
	for _, c := range []struct {
		dedicated      bool
		from, to       string
		withCredential int
	}{
		{false, loginServer, loginServer, 200},
		{false, "demo12.azurecr.io", "demo12.azurecr.io", 200},
		{true, loginServer, "demo12.westeurope.data.azurecr.localhost:8443", 400},
		{true, "demo12.azurecr.io:443", "demo12.westeurope.data.azurecr.io", 400},
		{true, "demo12.eastus.geo.azurecr.io", "demo12.eastus.data.azurecr.io", 400},
	} {
		r.set(func(p *resources.RegistryProperties) { p.DataEndpointEnabled = c.dedicated })
		r.run(step{do: "GET https://" + c.from + "/v2/app/blobs/" + sha256Of(digits), status: 307})
		if !strings.HasPrefix(r.location, "https://"+c.to+"/") {
			t.Fatalf("from %s the redirect is to %s, want %s", c.from, r.location, c.to)
		}
		r.run(step{do: "GET {location}", as: anonymous, status: 200, body: digits}, step{do: "GET {location}", status: c.withCredential})
	}
}
