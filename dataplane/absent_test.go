package dataplane

import (
	"net/http"
	"strings"
	"testing"
)

func TestAbsentAPIsAreNamed(t *testing.T) {
	for path, want := range map[string]string{
		"/helm/v1/repo/_charts":         "Helm 2",
		"/acr/v1/team/app/_streaming":   "artifact streaming",
		"/acr/v1/app/_operations/7:a":   "artifact streaming",
		"/v2/app/_trust/tuf/root.json":  "content trust",
		"/acr/v1/app/_streamingfeature": errNoRoute.Error(),
	} {
		if _, err := parseRoute(http.MethodGet, path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
