package rules_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
)

// startUpstream returns the address of a registry whose token service is on another port. A repository
// that is named after a status answers with it. Any other has an empty index, and two pages of referrers.
func startUpstream(t *testing.T) string {
	tokens := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprint(w, `{"token":"granted"}`) }))
	t.Cleanup(tokens.Close)
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		repository, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/v2/"), "/")
		status, err := strconv.Atoi(repository)
		entries := ""
		switch {
		case r.Header.Get("Authorization") != "Bearer granted":
			w.Header().Set("WWW-Authenticate", `Bearer realm="`+tokens.URL+`/token",service="upstream"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		case err == nil:
			w.WriteHeader(status)
			return
		case strings.HasPrefix(rest, "referrers/"):
			kind := r.URL.Query().Get("next")
			if kind == "" {
				kind = "sbom"
				w.Header().Set("Link", "<"+r.URL.Path+`?next=signature>; rel="next"`)
			}
			entries = fmt.Sprintf(`{"mediaType":%q,"size":2,"digest":%q,"artifactType":"example/%s"}`, ociManifest, digestOf(kind), kind)
		}
		w.Header().Set("Content-Type", ociIndex)
		_, _ = fmt.Fprintf(w, `{"schemaVersion":2,"manifests":[%s]}`, entries)
	}))
	t.Cleanup(registry.Close)
	return registry.Listener.Addr().String()
}
