package arm

import (
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/store/jobs"
)

// PollOperation returns the operation that polls at a path template in a subscription.
// The action is what a caller needs who did not start what it polls.
func PollOperation(name, kind, path, action string) Operation {
	return Operation{Name: name, Method: http.MethodGet, Scope: AtSubscription, Suffix: strings.TrimPrefix(path, AtSubscription),
		Kind: kind, Action: action, Audience: SignedIn, Handle: poll}
}

type operationStatus struct {
	Status string           `json:"status"`
	Error  *armerror.Detail `json:"error,omitempty"`
}

func poll(r *Request) (*Response, error) {
	op, err := findOperation(r)
	if err != nil {
		return nil, err
	}
	if op.Caller != r.Caller.ObjectID {
		op.Result = nil
		if err := r.Require(r.Op.Action, r.Path); err != nil {
			return nil, err
		}
	}
	answer := &Response{Status: http.StatusOK, header: http.Header{}}
	if op.Header == statusHeader || op.running(r.Now) {
		op.announce(r, answer.header)
	}
	switch {
	case op.running(r.Now) && op.Header == resultHeader:
		answer.Status = http.StatusAccepted
		fallthrough
	case op.running(r.Now):
		answer.Body = operationStatus{Status: op.Running}
	case op.Failure != nil && op.Header == resultHeader:
		return nil, op.Failure
	case op.Failure != nil:
		answer.Body = operationStatus{Status: stateFailed, Error: &op.Failure.Detail}
	case op.Result != nil:
		if answer.Body, err = withSuccess(op.Result); err != nil {
			return nil, err
		}
	default:
		answer.Body = operationStatus{Status: StateSucceeded}
	}
	if op.Running == "" {
		answer.Body = nil
	}
	return answer, nil
}

// findOperation returns the operation at the request's path, as it stands now.
func findOperation(r *Request) (*LongRunning, error) {
	op, err := r.server.loadOperation(r.Ctx, r.Query(keyParameter))
	if err == nil && !armid.Equal(op.Path, r.Path) {
		err = sql.ErrNoRows
	}
	if err == nil && op.Queued {
		err = r.Provider().Follow(r.Ctx, op)
	}
	if errors.Is(err, sql.ErrNoRows) || errors.Is(err, jobs.ErrNotFound) {
		return nil, armerror.OperationNotFound.Errorf("The operation %s could not be found.", LastSegment(r.Path))
	}
	return op, err
}

// withSuccess adds the status to an operation's result, because the SDKs take the result of a POST from its last poll.
func withSuccess(result json.RawMessage) (map[string]json.RawMessage, error) {
	members := map[string]json.RawMessage{"status": json.RawMessage(`"` + StateSucceeded + `"`)}
	err := json.Unmarshal(result, &members)
	return members, err
}
