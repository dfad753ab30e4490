package arm

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/journal"
)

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

// LongRunning is an operation that clients poll.
type LongRunning struct {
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
	Queued  bool            `json:"queued,omitempty"`
	Failure *armerror.Error `json:"failure,omitempty"`
	// Result is an object that the last poll shows to the caller. Its stored name is that of the released format.
	Result json.RawMessage `json:"credentials,omitempty"`
}

// The two ways to poll. A status is always 200 with a state; a result is 202 until it is the final answer.
const (
	statusHeader = "Azure-AsyncOperation"
	resultHeader = "Location"
)

// StartStatusOperation makes a change as an operation that is polled below the resource with that id.
func (r *Request) StartStatusOperation(prefix, id, running string, apply func(*LongRunning) error) error {
	op := r.newOperation(prefix, statusHeader, id+"/operationStatuses/")
	op.Running = running
	return r.runOperation(op, apply)
}

// StartResultOperation makes a change as an operation that is polled in a location or, with no prefix, at ARM itself.
func (r *Request) StartResultOperation(prefix, location string, apply func(*LongRunning) error) error {
	collection := "/operationresults/"
	if prefix != "" {
		collection = "/providers/" + r.Provider().Namespace + "/locations/" + strings.ToUpper(location) + "/operationResults/"
	}
	return r.runOperation(r.newOperation(prefix, resultHeader, r.Subscription()+collection), apply)
}

func (r *Request) newOperation(prefix, header, collection string) *LongRunning {
	id := uuid.NewString()
	name := prefix + id
	if requestID := r.HTTP.Header.Get("x-ms-client-request-id"); guid.Valid(requestID) {
		name = prefix + requestID
	}
	return &LongRunning{ID: id, Name: name, Path: collection + name, Header: header, Caller: r.Caller.ObjectID}
}

// runOperation asks for the outcome before it makes the change. Undoing the change of an
// operation that is to fail then keeps what the asking wrote, such as a fault's count.
func (r *Request) runOperation(op *LongRunning, apply func(*LongRunning) error) (err error) {
	entry := journal.From(r.Ctx)
	earlierFault := entry.Fault
	var outcome Outcome
	if r.server.config.Operations != nil {
		outcome = r.server.config.Operations(r.Ctx)
	}
	op.ReadyAt = r.Now.Add(outcome.Delay)
	if outcome.Fail {
		// Not a 5xx: pollers would take that for a passing fault, and retry the poll.
		op.Failure = armerror.OperationFailed.Errorf("Operation %s failed, as an injected fault asked.", op.Name)
		err = r.applyAndUndo(op, apply)
	} else {
		err = apply(op)
	}
	if err != nil {
		entry.Fault = earlierFault // a refused request starts no operation, so no fault has acted on one
		return err
	}
	r.started = op
	return nil
}

// applyAndUndo makes a change in a savepoint, for its checks and its answer, and rolls it back with any job that it queued.
func (r *Request) applyAndUndo(op *LongRunning, apply func(*LongRunning) error) error {
	undo := errors.New("the operation is to fail")
	err := r.server.config.DB.Write(r.Ctx, func(context.Context) error { return cmp.Or(apply(op), undo) })
	if err != undo { //nolint:errorlint // a failure to roll back comes joined to undo
		return err
	}
	op.Queued = false
	return nil
}

// pending reports whether a client must poll to learn how the operation ends.
func (op *LongRunning) pending(now time.Time) bool {
	return op.running(now) || op.Failure != nil
}

func (op *LongRunning) running(now time.Time) bool {
	return op.Queued || now.Before(op.ReadyAt)
}

// announce sets the headers that tell a client where and when to poll.
func (op *LongRunning) announce(r *Request, header http.Header) {
	header.Set(op.Header, r.link(op.Path, url.Values{"api-version": {r.Query("api-version")}, keyParameter: {op.ID}}))
	header.Set("Retry-After", "0")
	if op.running(r.Now) {
		header.Set("Retry-After", "1") // the SDKs take 0 for no advice, and then wait 30 seconds
	}
}
