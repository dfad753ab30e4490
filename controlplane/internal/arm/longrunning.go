package arm

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/store/jobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// operationLifetime is how long a finished operation can be polled.
const operationLifetime = 24 * time.Hour

// keyParameter carries an operation's id in its URL, where ARM has an opaque signature.
// The name in the path will not do: it is the client's request id, which several operations may share.
const keyParameter = "h"

// Outcome is how a long-running operation goes. The zero value succeeds at once.
type Outcome struct {
	// Delay is how long pollers see the operation running. Its change is visible from the start.
	Delay time.Duration
	// Fail makes the operation end in an error, and change nothing.
	Fail bool
}

// longRunning is an operation that clients poll.
type longRunning struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Path is where it is polled, and Header the response header that says so.
	Path   string `json:"path"`
	Header string `json:"header"`
	// Caller is the object id of who started it. Nobody else is shown its result.
	Caller  string    `json:"caller"`
	ReadyAt time.Time `json:"readyAt"`
	// Running is its status until it ends. One that has none answers polls with no body.
	Running string `json:"running,omitempty"`
	// Queued says that the job with the same id decides when and how it ends.
	Queued      bool                  `json:"queued,omitempty"`
	Failure     *apiError             `json:"failure,omitempty"`
	Credentials *generatedCredentials `json:"credentials,omitempty"`

	// mustFail says that the request's change must be undone.
	mustFail bool
}

// The two ways to poll. A status is always 200 with a state; a result is 202 until it is the final answer.
const (
	statusHeader = "Azure-AsyncOperation"
	resultHeader = "Location"
)

// startStatusOperation begins an operation that is polled below the resource with that id.
func (r *request) startStatusOperation(prefix, id, running string) *longRunning {
	op := r.startOperation(prefix, statusHeader, id+"/operationStatuses/")
	op.Running = running
	return op
}

// startResultOperation begins an operation that is polled in a location or, with no prefix, at ARM itself.
func (r *request) startResultOperation(prefix, location string) *longRunning {
	if prefix == "" {
		return r.startOperation("", resultHeader, r.subscription()+"/operationresults/")
	}
	return r.startOperation(prefix, resultHeader,
		r.subscription()+"/providers/"+registryNamespace+"/locations/"+strings.ToUpper(location)+"/operationResults/")
}

func (r *request) startOperation(prefix, header, collection string) *longRunning {
	var outcome Outcome
	if r.config.Operations != nil {
		outcome = r.config.Operations(r.ctx)
	}
	id := uuid.NewString()
	name := prefix + id
	if requestID := r.http.Header.Get("x-ms-client-request-id"); isGUID(requestID) {
		name = prefix + requestID
	}
	r.started = &longRunning{
		ID: id, Name: name, Path: collection + name, Header: header,
		Caller: r.caller.ObjectID, ReadyAt: r.now.Add(outcome.Delay), mustFail: outcome.Fail,
	}
	if outcome.Fail {
		// Not a 5xx: pollers would take that for a passing fault, and retry the poll.
		r.started.Failure = providerError(http.StatusBadRequest, "OperationFailed", "Operation %s failed, as an injected fault asked.", name)
	}
	return r.started
}

// pending reports whether a client must poll to learn how the operation ends.
func (op *longRunning) pending(now time.Time) bool {
	return op.running(now) || op.Failure != nil
}

func (op *longRunning) running(now time.Time) bool {
	return op.Queued || now.Before(op.ReadyAt)
}

// announce sets the headers that tell a client where and when to poll.
func (op *longRunning) announce(r *request, header http.Header) {
	header.Set(op.Header, r.link(op.Path, url.Values{"api-version": {r.query("api-version")}, keyParameter: {op.ID}}))
	header.Set("Retry-After", "0")
	if op.running(r.now) {
		header.Set("Retry-After", "1") // the SDKs take 0 for no advice, and then wait 30 seconds
	}
}

func (s *Server) saveOperation(ctx context.Context, op *longRunning) error {
	stored, err := json.Marshal(op)
	if err != nil {
		return fmt.Errorf("encode operation: %w", err)
	}
	return s.config.DB.Write(ctx, func(ctx context.Context) error {
		// An operation that has a job stays for as long as that does.
		_, err := s.config.DB.Exec(ctx, "DELETE FROM operations WHERE ready_at < $1 AND NOT EXISTS (SELECT 1 FROM jobs WHERE jobs.id = operations.id)",
			s.config.Now().Add(-operationLifetime).UnixMilli())
		if err != nil {
			return err
		}
		_, err = s.config.DB.Exec(ctx, "INSERT INTO operations (id, ready_at, document) VALUES ($1, $2, $3)", op.ID, op.ReadyAt.UnixMilli(), string(stored))
		return err
	})
}

// loadOperation returns [sql.ErrNoRows] for an operation that is unknown or long over.
func (s *Server) loadOperation(ctx context.Context, id string) (*longRunning, error) {
	if !isGUID(id) {
		return nil, sql.ErrNoRows
	}
	stored, err := sqldb.Column[[]byte](s.config.DB.QueryRow(ctx, "SELECT document FROM operations WHERE id = $1", id))
	if err != nil {
		return nil, err
	}
	op := new(longRunning)
	if err = json.Unmarshal(stored, op); err == nil && op.Queued {
		err = s.followImport(ctx, op)
	}
	if errors.Is(err, jobs.ErrNotFound) {
		return nil, sql.ErrNoRows
	}
	return op, err
}

func pollOperations() []operation {
	const inRegistry = "/resourceGroups/{group}/providers/" + registryNamespace + "/registries/{registry}"
	poll := func(name, kind, suffix, action string) operation {
		return operation{name: name, method: http.MethodGet, scope: atSubscription, suffix: suffix, kind: kind, action: action, audience: signedIn, handle: poll}
	}
	const kind = registryNamespace + "/registries"
	return []operation{
		poll("OperationResults_Get", "", "/operationresults/{name}", resourcesNamespace+"/subscriptions/operationresults/read"),
		poll("Registries_GetOperationResult", kind, "/providers/"+registryNamespace+"/locations/{location}/operationResults/{name}", registryNamespace+"/locations/operationResults/read"),
		poll("Registries_GetOperationStatus", kind, inRegistry+"/operationStatuses/{name}", kind+"/operationStatuses/read"),
		poll("Registries_GetChildOperationStatus", kind, inRegistry+"/{type}/{child}/operationStatuses/{name}", kind+"/operationStatuses/read"),
	}
}

type operationStatus struct {
	Status string       `json:"status"`
	Error  *errorDetail `json:"error,omitempty"`
}

func poll(r *request) (*response, error) {
	op, err := r.loadOperation(r.ctx, r.query(keyParameter))
	if errors.Is(err, sql.ErrNoRows) || err == nil && !strings.EqualFold(op.Path, r.path) {
		return nil, providerError(http.StatusNotFound, "OperationNotFound", "The operation %s could not be found.", lastSegment(r.path))
	}
	if err != nil {
		return nil, err
	}
	if op.Caller != r.caller.ObjectID {
		op.Credentials = nil
		if err := r.require(r.op.action, r.path); err != nil {
			return nil, err
		}
	}
	answer := &response{status: http.StatusOK, header: http.Header{}}
	if op.Header == statusHeader || op.running(r.now) {
		op.announce(r, answer.header)
	}
	switch {
	case op.running(r.now) && op.Header == resultHeader:
		answer.status = http.StatusAccepted
		fallthrough
	case op.running(r.now):
		answer.body = operationStatus{Status: op.Running}
	case op.Failure != nil && op.Header == resultHeader:
		return nil, providerError(op.Failure.Status, op.Failure.Code, "%s", op.Failure.Message)
	case op.Failure != nil:
		answer.body = operationStatus{Status: stateFailed, Error: &errorDetail{Code: op.Failure.Code, Message: op.Failure.Message}}
	case op.Credentials != nil:
		// The SDKs take the result of a POST from its last poll.
		answer.body = schema.Joined{operationStatus{Status: stateSucceeded}, op.Credentials}
	default:
		answer.body = operationStatus{Status: stateSucceeded}
	}
	if op.Running == "" {
		answer.body = nil
	}
	return answer, nil
}
