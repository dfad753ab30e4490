package dataplane

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	blobUnknown = "blob unknown to registry"
	disallowed  = "The operation is disallowed on this registry, repository or image. " +
		"View troubleshooting steps at https://aka.ms/acr/faq/#why-does-my-pull-or-push-request-fail-with-disallowed-operation"

	// statusClientGone is nginx's status for a request whose client hung up. Only the journal sees it.
	statusClientGone = 499
)

// registryError is a reply in the registry's error shape.
type registryError struct {
	status int
	header http.Header
	Errors []errorEntry `json:"errors"`
}

type errorEntry struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Detail  any    `json:"detail,omitempty"`
}

func newError(status int, code, format string, args ...any) *registryError {
	return &registryError{status: status, header: http.Header{}, Errors: []errorEntry{{Code: code, Message: fmt.Sprintf(format, args...)}}}
}

func badRequest(format string, args ...any) *registryError {
	return newError(http.StatusBadRequest, "INVALID_REQUEST", format, args...)
}

// badBody is the reply to a body that could not be read or decoded.
func badBody(err error) *registryError {
	if errors.Is(err, wire.ErrTooLarge) {
		return newError(http.StatusRequestEntityTooLarge, "SIZE_INVALID", "%s", err)
	}
	return badRequest("the request body is invalid: %s", err)
}

func (e *registryError) Error() string { return e.Errors[0].Code + ": " + e.Errors[0].Message }

func (e *registryError) withDetail(detail any) *registryError {
	e.Errors[0].Detail = detail
	return e
}

func (e *registryError) withHeader(name, value string) *registryError {
	e.header.Set(name, value)
	return e
}

// WriteError answers in the registry's error shape. It is for a [Config.Intercept] that answers by itself.
func WriteError(w http.ResponseWriter, status int, code, message string) {
	_ = writeJSON(w, status, newError(status, code, "%s", message)) // strings always encode
}

// contentErrors word package content's errors. An empty message lets the error speak for itself.
var contentErrors = []struct {
	err           error
	status        int
	code, message string
}{
	{content.ErrTagUnknown, http.StatusNotFound, "TAG_UNKNOWN", "the specified tag does not exist"},
	{content.ErrManifestUnknown, http.StatusNotFound, "MANIFEST_UNKNOWN", "manifest unknown"},
	{content.ErrBlobUnknown, http.StatusNotFound, "BLOB_UNKNOWN", blobUnknown},
	{content.ErrUploadUnknown, http.StatusNotFound, "BLOB_UPLOAD_UNKNOWN", "blob upload unknown to registry"},
	{content.ErrUploadBroken, http.StatusNotFound, "BLOB_UPLOAD_INVALID", "blob upload invalid"},
	{content.ErrManifestInvalid, http.StatusBadRequest, "MANIFEST_INVALID", ""},
	{content.ErrTagInvalid, http.StatusBadRequest, "TAG_INVALID", ""},
	{content.ErrDigestInvalid, http.StatusBadRequest, "DIGEST_INVALID", ""},
	{content.ErrDigestMismatch, http.StatusBadRequest, "DIGEST_INVALID", ""},
	{content.ErrCursorInvalid, http.StatusBadRequest, "INVALID_REQUEST", ""},
	{content.ErrAttributeInvalid, http.StatusBadRequest, "INVALID_REQUEST", ""},
	{content.ErrTooLarge, http.StatusRequestEntityTooLarge, "SIZE_INVALID", ""},
	{content.ErrTagExists, http.StatusConflict, "CONFLICT", ""},
	{content.ErrSoftDeleted, http.StatusConflict, "CONFLICT", ""},
	{content.ErrTooManyUploads, http.StatusTooManyRequests, "TOOMANYREQUESTS", ""},
}

// fail is the one place that answers with an error.
func (s *server) fail(w http.ResponseWriter, r *request, err error) {
	if errors.Is(err, errNoRoute) {
		http.NotFound(w, r.Request)
		return
	}
	noteLock(r, err)
	reply := wordError(r, err)
	if reply == nil {
		reply = s.wordFailure(r, err)
	}
	for name, values := range reply.header {
		w.Header()[name] = values
	}
	// Replies hold only strings and lists of them, which always encode.
	if r.endpoint == exchangeEndpoint || r.endpoint == tokenEndpoint {
		w.Header().Set("Content-Type", "application/json")
		_ = wire.WriteJSON(w, reply.status, reply)
	} else {
		_ = writeJSON(w, reply.status, reply)
	}
}

// noteLock tells the journal of the lock behind an error, if there is one.
func noteLock(r *request, err error) {
	if locked, ok := errors.AsType[*content.LockedError](err); ok {
		journal.From(r.Context()).Deny(locked.Reason, locked.Fix)
	}
}

// wordError returns the reply to an error that is the client's, and nil for any other.
func wordError(r *request, err error) *registryError {
	if reply, ok := errors.AsType[*registryError](err); ok {
		return reply
	}
	if refusal, ok := errors.AsType[*identity.Refusal](err); ok {
		return wordRefusal(r, refusal)
	}
	if _, ok := errors.AsType[*content.LockedError](err); ok {
		return newError(http.StatusMethodNotAllowed, "REGISTRY_DISALLOWED_OPERATION", disallowed).withDetail(struct{}{})
	}
	if missing, ok := errors.AsType[*content.MissingError](err); ok {
		reply := &registryError{status: http.StatusBadRequest}
		for _, d := range missing.Digests {
			reply.Errors = append(reply.Errors, errorEntry{Code: "MANIFEST_BLOB_UNKNOWN", Message: blobUnknown, Detail: d})
		}
		return reply
	}
	if errors.Is(err, content.ErrRepositoryUnknown) {
		return newError(http.StatusNotFound, "NAME_UNKNOWN", "repository %q is not found", r.repository)
	}
	for _, known := range contentErrors {
		switch {
		case !errors.Is(err, known.err):
		case known.message == "":
			return newError(known.status, known.code, "%s", err)
		default:
			return newError(known.status, known.code, "%s", known.message)
		}
	}
	return nil
}

// wordRefusal is the reply of a token endpoint that issues nothing.
func wordRefusal(r *request, refusal *identity.Refusal) *registryError {
	switch {
	case refusal.Kind == identity.BadRequest:
		return badRequest("%s", refusal.Message)
	case refusal.Message != "":
		return newError(http.StatusUnauthorized, "UNAUTHORIZED", "%s", refusal.Message)
	}
	return newError(http.StatusUnauthorized, "UNAUTHORIZED", "%s CorrelationId: %s", authenticationRequired, r.id)
}

// wordFailure logs a failure of the emulator's own, and returns what the client may know of it.
func (s *server) wordFailure(r *request, err error) *registryError {
	if errors.Is(err, context.Canceled) && r.Context().Err() != nil {
		return newError(statusClientGone, "UNKNOWN", "the request was canceled")
	}
	s.Logger.ErrorContext(r.Context(), "registry request failed", "method", r.Method, "path", r.URL.Path, "correlationId", r.id, "error", err)
	if sqldb.IsDiskFull(err) {
		return newError(http.StatusInsufficientStorage, "INSUFFICIENT_STORAGE", "the disk that holds acre's data is full: make room, or run `acre gc`, and try again")
	}
	return newError(http.StatusInternalServerError, "UNKNOWN", "internal error: acre's log has the cause. CorrelationId: %s", r.id)
}
