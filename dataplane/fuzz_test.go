package dataplane

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/registry/content"
)

func FuzzParseRoute(f *testing.F) {
	d := "sha256:" + strings.Repeat("a", 64)
	for _, seed := range []string{
		"", "/v2/", "/v2/a/blobs/uploads/", "/v2/a/blobs/uploads/u", "/v2/blobs/blobs/" + d, "/v2/tags/list/tags/list", "/v2/a/manifests/1", "/v2/a/referrers/" + d,
		"/acr/v1/a/b/_tags/1", "/acr/v1/_deleted/a/_manifests/" + d, "/r//docker/registry/v2/blobs/sha256/aa/" + d[7:] + "/data",
	} {
		f.Add(http.MethodGet, seed)
	}
	f.Fuzz(func(t *testing.T, method, path string) {
		r, err := parseRoute(method, path)
		if err != nil {
			return
		}
		if r.operation.method != method || r.operation.endpoint != r.endpoint {
			t.Errorf("%s %q became %+v", method, path, r.operation)
		}
		// These parts reach SQL, headers and tokens unchecked.
		_, digestErr := content.ParseDigest(string(r.digest))
		if r.repository != "" && !content.ValidName(r.repository) || r.tag != "" && !content.ValidTag(r.tag) || r.digest != "" && digestErr != nil {
			t.Errorf("%q became %+v", path, r)
		}
		if isPath := strings.HasPrefix(path, "/v2/") || strings.HasPrefix(path, "/acr/"); isPath && r.operation.requires == nil && r.endpoint != storageEndpoint {
			t.Errorf("%s %q needs no credentials", method, path)
		}
		if !strings.Contains(path, r.repository) || !strings.HasSuffix(path, r.tag) || !strings.HasSuffix(path, r.upload) {
			t.Errorf("%q became %+v", path, r)
		}
	})
}

// Whatever a repository is called, its paths name it and no other.
func FuzzRouteKeepsTheName(f *testing.F) {
	for _, seed := range []string{"a", "blobs", "a/blobs/uploads", "a/manifests/b", "tags/list", "docker/registry/v2/blobs"} {
		f.Add(seed)
	}
	d := "sha256:" + strings.Repeat("a", 64)
	f.Fuzz(func(t *testing.T, name string) {
		if !content.ValidName(name) {
			return
		}
		for format, want := range map[string]endpoint{
			"/v2/%s/tags/list": tagNamesEndpoint, "/v2/%s/manifests/uploads": manifestEndpoint, "/v2/%s/blobs/" + d: blobEndpoint,
			"/v2/%s/blobs/uploads/": uploadsEndpoint, "/v2/%s/blobs/uploads/u": uploadEndpoint, "/v2/%s/referrers/" + d: referrersEndpoint,
			"/acr/v1/%s": repositoryEndpoint, "/acr/v1/%s/_tags/_tags": tagEndpoint, "/acr/v1/_deleted/%s/_tags": deletedTagsEndpoint,
		} {
			if r := parsePath(fmt.Sprintf(format, name)); r.endpoint != want || r.repository != name {
				t.Errorf("%s with %q became %+v", format, name, r)
			}
		}
	})
}

func FuzzParseContentRange(f *testing.F) {
	for _, seed := range []string{"0-0", "5-9", "9-5", "-1-2", "0--1", "+1-2", "1-", "0-9223372036854775807", "0-9223372036854775808", "bytes 0-1/2"} {
		f.Add(seed)
	}
	shape := regexp.MustCompile(`^0*([0-9]+)-0*([0-9]+)$`)
	f.Fuzz(func(t *testing.T, header string) {
		first, last, ok := parseContentRange(header)
		if !ok {
			return
		}
		if first < 0 || first > last || !shape.MatchString(header) || shape.ReplaceAllString(header, "$1-$2") != fmt.Sprintf("%d-%d", first, last) {
			t.Errorf("%q became %d-%d", header, first, last)
		}
		if got := parseState(formatState(first)); got != first {
			t.Errorf("the state of %d became %d", first, got)
		}
	})
}
