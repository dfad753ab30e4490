package logins

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Access is what the sender of one registry request may do. The zero value allows nothing.
type Access struct {
	// Caller names the sender. All anonymous callers share a name, as do both admin passwords.
	Caller  string
	session session
}

// Allows reports whether the request's credentials cover every action of the scope.
func (a Access) Allows(scope Scope) bool {
	for _, action := range scope.Actions {
		if r, known := rightOf(scope, action); !known || a.session.caller == nil || !a.session.may(r) {
			return false
		}
	}
	return true
}

// ReadsQuarantined reports whether the sender may see a repository's quarantined images.
func (a Access) ReadsQuarantined(repository string) bool {
	return a.session.caller != nil && a.session.holds(right{actionQuarantineRead, repository})
}

// AuthorizeRegistry checks a request's Authorization header, Bearer or Basic, against the scopes
// it needs. With no needs any valid credential passes. Refusals are a [*Refusal].
// It notes the caller, and the reason for refusing, in the journal.
func (s *Service) AuthorizeRegistry(ctx context.Context, registry *resources.Registry, authorization string, needs ...Scope) (Access, error) {
	session, err := s.sessionOf(ctx, registry, authorization)
	if err != nil {
		return Access{}, noted(ctx, err)
	}
	access := Access{Caller: session.name(), session: session}
	journal.From(ctx).Caller = access.Caller
	for _, scope := range needs {
		if !access.Allows(scope) {
			return Access{}, noted(ctx, session.insufficient(registry, scope))
		}
	}
	return access, nil
}

func (s *Service) sessionOf(ctx context.Context, registry *resources.Registry, authorization string) (session, error) {
	scheme, credentials, _ := strings.Cut(authorization, " ")
	credentials = strings.TrimSpace(credentials)
	switch {
	case credentials != "" && strings.EqualFold(scheme, "Bearer"):
		session, err := s.resume(ctx, registry, credentials, accessGrant)
		if refusal, ok := errors.AsType[*Refusal](err); ok {
			refusal.Kind = InvalidToken
		}
		return session, err
	case strings.EqualFold(scheme, "Basic"):
		c, err := s.basicCaller(ctx, registry, credentials)
		return session{caller: c}, err
	default:
		return session{}, &Refusal{Kind: NoCredentials}
	}
}

// basicCaller signs in those who may skip the token endpoint: the admin user and service principals.
func (s *Service) basicCaller(ctx context.Context, registry *resources.Registry, encoded string) (caller, error) {
	const fix = "follow the challenge: send the credentials to /oauth2/token, and its token as Bearer"
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	user, password, ok := strings.Cut(string(decoded), ":")
	switch {
	case err != nil || !ok:
		return nil, refuse("the Basic credentials are malformed", "send user:password in base64")
	case user == "" && password == "":
		return nil, &Refusal{Kind: NoCredentials}
	case user == "" || user == tokenUser:
		return nil, refuse("a registry token cannot be sent as Basic outside /oauth2/token", fix)
	}
	c, err := s.logInByPassword(ctx, registry, user, password)
	if _, ok := c.(scopeMapCaller); ok {
		journal.From(ctx).Caller = c.name()
		return nil, refuse("a scope-map token cannot be sent as Basic outside /oauth2/token", fix)
	}
	return c, err
}

// insufficient explains why the session does not cover a scope.
func (s session) insufficient(registry *resources.Registry, scope Scope) *Refusal {
	refusal := &Refusal{
		Kind:   InsufficientScope,
		Reason: fmt.Sprintf("the token of %s was not issued for %s", s.name(), scope),
		Fix:    "ask /oauth2/token for the scope in the challenge",
	}
	if s.ref().Kind == principalKind && !usesABAC(registry) {
		refusal.Fix += "; a role given since logging in needs a new " + loginCommand(registry)
	}
	// Of pull and push, say what push needs: that role brings both.
	for _, action := range scope.Actions {
		if r, known := rightOf(scope, action); known && !s.holds(r) {
			refusal.Reason, refusal.Fix = s.whyDenied(r)
			if action == ActionPush {
				break
			}
		}
	}
	return refusal
}
