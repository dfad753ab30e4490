package identity

import (
	"errors"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// Handler serves Entra's and Graph's paths, whatever the host, and passes all others to next.
// Intercept, unless nil, wraps the work of each request that it serves.
func (s *Service) Handler(next http.Handler, intercept wire.Middleware) http.Handler {
	if intercept == nil {
		intercept = func(next http.Handler) http.Handler { return next }
	}
	entra, graph := newEntra(s, intercept), newGraph(s, intercept)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Clients join URLs carelessly, and Azure minds neither doubled slashes nor case.
		first, rest, _ := strings.Cut(strings.ToLower(path.Clean("/" + r.URL.Path)[1:]), "/")
		switch {
		case first == "v1.0" || first == "beta":
			graph.serve(w, r, rest)
		case !entra.serve(w, r, first, rest):
			next.ServeHTTP(w, r)
		}
	})
}

// route is an endpoint whose handler takes a request of type R.
type route[R any] struct {
	// methods are separated by spaces.
	methods string
	// pattern is in lower case, with * for one segment.
	pattern   string
	operation string
	handle    func(http.ResponseWriter, R) error
}

// findRoute returns the route for a request, or nil and whether another method would have had one.
func findRoute[R any](routes []route[R], method, target string) (found *route[R], pathKnown bool) {
	for i, candidate := range routes {
		if matched, _ := path.Match(candidate.pattern, target); !matched {
			continue
		}
		if slices.Contains(strings.Fields(candidate.methods), method) {
			return &routes[i], true
		}
		pathKnown = true
	}
	return nil, pathKnown
}

// apiError is an error that can write itself in its protocol's shape.
type apiError interface {
	error
	write(w http.ResponseWriter, r *http.Request, now time.Time)
}

// writeError answers with err if it is the client's doing, and otherwise logs it and answers with fallback.
func (s *Service) writeError(w http.ResponseWriter, r *http.Request, err error, fallback apiError) {
	answer, ok := errors.AsType[apiError](err)
	if !ok {
		answer = fallback
		s.config.Logger.ErrorContext(r.Context(), "request failed", "operation", journal.From(r.Context()).Operation, "error", err)
	}
	answer.write(w, r, s.now())
}
