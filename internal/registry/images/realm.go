package images

import (
	"net/http"
	"net/url"
	"regexp"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

const detourPath = "/.token-service/"

var (
	realmParameter = regexp.MustCompile(`(?i)\brealm="(https?)://([^/"]+)`)
	detouredPath   = regexp.MustCompile(`^` + regexp.QuoteMeta(detourPath) + `(https?)/([^/]+)(.*)$`)
)

// loopbackRealms lets a registry on loopback have its token service on another loopback port.
// go-containerregistry refuses a private address as a realm unless it is the registry's own,
// so it is shown a path on the registry's host, and its request is turned back on the way out.
type loopbackRealms struct{ next http.RoundTripper }

func (t loopbackRealms) RoundTrip(r *http.Request) (*http.Response, error) {
	if parts := detouredPath.FindStringSubmatch(r.URL.Path); parts != nil && hosts.IsLoopback(parts[2]) {
		r = r.Clone(r.Context())
		r.Host, r.URL = "", &url.URL{Scheme: parts[1], Host: parts[2], Path: parts[3], RawQuery: r.URL.RawQuery}
		return t.next.RoundTrip(r)
	}
	response, err := t.next.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	challenges := response.Header["Www-Authenticate"]
	for i, challenge := range challenges {
		challenges[i] = realmParameter.ReplaceAllStringFunc(challenge, func(realm string) string {
			parts := realmParameter.FindStringSubmatch(realm)
			if parts[2] == r.URL.Host || !hosts.IsLoopback(parts[2]) || !hosts.IsLoopback(r.URL.Host) {
				return realm
			}
			return `realm="` + r.URL.Scheme + "://" + r.URL.Host + detourPath + parts[1] + "/" + parts[2]
		})
	}
	return response, nil
}
