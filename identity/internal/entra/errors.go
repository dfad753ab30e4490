package entra

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// entraError is a failure to sign in, with its OAuth error and its AADSTS number.
type entraError struct {
	status  int
	kind    string
	number  int
	message string
	// fix is set when the error is a denial, which the journal then shows.
	fix string
}

func (e *entraError) Error() string { return fmt.Sprintf("AADSTS%d: %s", e.number, e.message) }

func (e *entraError) note(r *http.Request) {
	if e.fix != "" {
		journal.From(r.Context()).Deny(e.Error(), e.fix)
	}
}

func (e *entraError) Respond(w http.ResponseWriter, r *http.Request, now time.Time) {
	e.note(r)
	trace, correlation := uuid.NewString(), r.Header.Get("client-request-id")
	if !guid.Valid(correlation) {
		correlation = uuid.NewString()
	}
	timestamp := now.UTC().Format("2006-01-02 15:04:05Z")
	_ = wire.WriteJSON(w, e.status, struct { // these types always encode
		Error         string `json:"error"`
		Description   string `json:"error_description"`
		Codes         []int  `json:"error_codes"`
		Timestamp     string `json:"timestamp"`
		TraceID       string `json:"trace_id"`
		CorrelationID string `json:"correlation_id"`
	}{
		e.kind, fmt.Sprintf("%s Trace ID: %s Correlation ID: %s Timestamp: %s", e, trace, correlation, timestamp),
		[]int{e.number}, timestamp, trace, correlation,
	})
}

func oauthError(kind string, number int, format string, args ...any) *entraError {
	return &entraError{status: http.StatusBadRequest, kind: kind, number: number, message: fmt.Sprintf(format, args...)}
}

func (e *entraError) fixedBy(fix string) *entraError {
	e.fix = fix
	return e
}

func invalidClient(number int, format string, args ...any) *entraError {
	err := oauthError("invalid_client", number, format, args...)
	err.status = http.StatusUnauthorized
	return err
}

func invalidGrant(number int, format string, args ...any) *entraError {
	return oauthError("invalid_grant", number, format, args...).fixedBy(entratoken.SignInAgain)
}

func entraFailure() *entraError {
	return &entraError{status: http.StatusInternalServerError, kind: "server_error", number: 50000, message: "There was an error issuing a token."}
}

func wrongMethod(method string) *entraError {
	return oauthError("invalid_request", 900561, "The endpoint does not accept %.16s requests.", method)
}

func malformedRequest(detail string) *entraError {
	return oauthError("invalid_request", 9002313, "Invalid request. Request is malformed or invalid: %s.", detail)
}

func missingParameter(name string) *entraError {
	return oauthError("invalid_request", 900144, "The request body must contain the following parameter: '%s'.", name)
}

func unknownTenant(name string) *entraError {
	return oauthError("invalid_request", 90002, "Tenant '%.64s' not found.", name).fixedBy("use the tenant " + directory.DefaultTenantID)
}

func unknownInstance() *entraError {
	return oauthError("invalid_instance", 50049, "Unknown or invalid instance.")
}

func unknownApplication(clientID string) *entraError {
	if !guid.Valid(clientID) {
		clientID = "(not a GUID)" // it may be a secret in the wrong field
	}
	return oauthError("unauthorized_client", 700016, "Application with identifier '%s' was not found in the directory '%s'.", clientID, directory.DefaultTenantDomain).
		fixedBy("az ad sp create-for-rbac")
}
