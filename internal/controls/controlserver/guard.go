package controlserver

import (
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// refuseOtherSites keeps web pages from other origins out. A browser would otherwise
// let any page send requests to loopback, or read the answers after rebinding its own name.
func (s *server) refuseOtherSites(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case s.Loopback && !hosts.IsLoopback(r.Host):
			writeError(w, newError(http.StatusForbidden, "Forbidden", "the control port answers only to localhost and loopback addresses"))
		case fromOtherSite(r):
			writeError(w, newError(http.StatusForbidden, "Forbidden", "a page on another origin cannot use the control port"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func fromOtherSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		parsed, err := url.Parse(origin)
		return err != nil || !strings.EqualFold(parsed.Host, r.Host)
	}
	// A link to the portal may be followed from anywhere: the page that holds it learns nothing.
	followsLink := r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document"
	site := r.Header.Get("Sec-Fetch-Site")
	return site != "" && site != "same-origin" && site != "none" && !followsLink
}

func (s *server) requireSecret(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.Loopback || hasSecret(r, s.Secret) {
			next.ServeHTTP(w, r)
			return
		}
		// Basic makes a browser ask for it.
		w.Header().Set("WWW-Authenticate", `Basic realm="acre: any user name, and the control secret as the password"`)
		writeError(w, errNoSecret())
	})
}

func errNoSecret() *control.Error {
	return newError(http.StatusUnauthorized, "Unauthorized", "this needs the instance's control secret, as a bearer token or a Basic password")
}

func hasSecret(r *http.Request, secret string) bool {
	offered, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !ok {
		_, offered, ok = r.BasicAuth()
	}
	return ok && subtle.ConstantTimeCompare([]byte(offered), []byte(secret)) == 1
}
