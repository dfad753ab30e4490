// Package endpoint routes the requests of Entra and Graph, and answers with their errors.
package endpoint

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// Route is an endpoint whose handler takes a request of type R.
type Route[R any] struct {
	methods, pattern string
	// Operation is the endpoint's name in the journal.
	Operation string
	Handle    func(http.ResponseWriter, R) error
}

// Routes are the endpoints of one API.
type Routes[R any] []Route[R]

// Add adds an endpoint. Methods are separated by spaces. The pattern is in lower case, with * for one segment.
func (routes *Routes[R]) Add(methods, pattern, operation string, handle func(http.ResponseWriter, R) error) {
	*routes = append(*routes, Route[R]{methods, pattern, operation, handle})
}

// Find returns the route for a request, or nil and whether another method would have had one.
func (routes *Routes[R]) Find(method, target string) (found *Route[R], pathKnown bool) {
	for i, candidate := range *routes {
		if matched, _ := path.Match(candidate.pattern, target); !matched {
			continue
		}
		if slices.Contains(strings.Fields(candidate.methods), method) {
			return &(*routes)[i], true
		}
		pathKnown = true
	}
	return nil, pathKnown
}

// Error is an error that can write itself in its protocol's shape.
type Error interface {
	error
	Respond(w http.ResponseWriter, r *http.Request, now time.Time)
}

// ErrorFor returns err if it is the client's doing, and otherwise logs it and returns fallback.
func ErrorFor(ctx context.Context, logger *slog.Logger, err error, fallback Error) Error {
	if answer, ok := errors.AsType[Error](err); ok {
		return answer
	}
	logger.ErrorContext(ctx, "request failed", "operation", journal.From(ctx).Operation, "error", err)
	return fallback
}
