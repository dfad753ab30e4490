package dataplane

import (
	"net/http"
	"regexp"
)

// absentAPIs are ACR's that acre does not have. No segment of a repository's name starts with an underscore.
var absentAPIs = []struct {
	path *regexp.Regexp
	name string
}{
	{regexp.MustCompile(`^/helm/v1/`), "the Helm 2 repository API, which Azure has retired: push charts with `helm push oci://...`"},
	{regexp.MustCompile(`^/acr/v1/.+/_(streaming|operations)(/|$)`), "artifact streaming"},
	{regexp.MustCompile(`^/v2/.+/_trust/`), "Docker content trust"},
}

// unrouted is the error for a path that no operation has. An absent API gets a 405, because az retries a 501.
func unrouted(path string) error {
	for _, api := range absentAPIs {
		if api.path.MatchString(path) {
			return newError(http.StatusMethodNotAllowed, "UNSUPPORTED", "acre does not emulate %s.", api.name)
		}
	}
	return errNoRoute
}
