package identity

import (
	"context"
	"net/http"
	"path"
	"strings"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// Handler serves Entra's and Graph's paths, whatever the host, and passes all others to next.
// Intercept, unless nil, wraps the work of each request that it serves.
func (s *Service) Handler(next http.Handler, intercept wire.Middleware) http.Handler {
	if intercept == nil {
		intercept = func(next http.Handler) http.Handler { return next }
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Clients join URLs carelessly, and Azure minds neither doubled slashes nor case.
		first, rest, _ := strings.Cut(strings.ToLower(path.Clean("/" + r.URL.Path)[1:]), "/")
		switch {
		case first == "v1.0" || first == "beta":
			s.graph.Serve(w, r, rest, intercept)
		case !s.entra.Serve(w, r, first, rest, intercept):
			next.ServeHTTP(w, r)
		}
	})
}

// ManagedIdentityHandler serves tokens as a virtual machine's metadata service does, at
// /metadata/identity/oauth2/token, and as App Service does, at /msi/token. The default service
// principal plays the machine's own identity, and every user-assigned identity is attached.
// The first form takes no secret, so it is for the caller to decide who may reach it.
func (s *Service) ManagedIdentityHandler() http.Handler {
	return s.entra.ManagedIdentityHandler()
}

// IdentityHeader returns the value of IDENTITY_HEADER: the secret that the App Service
// form of [Service.ManagedIdentityHandler] demands.
func (s *Service) IdentityHeader(ctx context.Context) (string, error) {
	return s.directory.IdentityHeader(ctx)
}
