package logins

import (
	"cmp"
	"context"
	"errors"

	"github.com/acre-emulator/acre/internal/base/journal"
)

// RefusalKind tells a data plane how to answer a [Refusal].
type RefusalKind int

// The kinds of refusal. All but BadRequest are a 401.
const (
	// NoCredentials is answered with a plain challenge.
	NoCredentials RefusalKind = iota + 1
	// InvalidToken is answered with a challenge that says invalid_token.
	InvalidToken
	// InsufficientScope is answered with a challenge that says insufficient_scope.
	InsufficientScope
	// BadCredentials refuses a login.
	BadCredentials
	// BadRequest reports a token request that is malformed.
	BadRequest
)

// Refusal reports that a registry request may not go on.
type Refusal struct {
	Kind RefusalKind
	// Message is what ACR says on the wire. Empty means its generic text.
	Message string
	// Reason and Fix are for the journal, where the method that refuses has already put them.
	Reason string
	Fix    string
}

func (r *Refusal) Error() string { return cmp.Or(r.Reason, r.Message, "no credentials") }

func refuse(reason, fix string) *Refusal {
	return &Refusal{Kind: BadCredentials, Reason: reason, Fix: fix}
}

func (r *Refusal) saying(message string) *Refusal {
	r.Message = message
	return r
}

func badRequest(message string) *Refusal {
	return &Refusal{Kind: BadRequest, Message: message}
}

// noted returns err, having put the explanation of a refusal in the journal.
func noted(ctx context.Context, err error) error {
	if refusal, ok := errors.AsType[*Refusal](err); ok && refusal.Reason != "" {
		journal.From(ctx).Deny(refusal.Reason, refusal.Fix)
	}
	return err
}
