package identity

import (
	"context"
	"encoding/json"

	"github.com/acre-emulator/acre/identity/internal/logins"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// RefusalKind tells a data plane how to answer a [Refusal].
type RefusalKind = logins.RefusalKind

// The kinds of refusal. All but BadRequest are a 401.
const (
	// NoCredentials is answered with a plain challenge.
	NoCredentials = logins.NoCredentials
	// InvalidToken is answered with a challenge that says invalid_token.
	InvalidToken = logins.InvalidToken
	// InsufficientScope is answered with a challenge that says insufficient_scope.
	InsufficientScope = logins.InsufficientScope
	// BadCredentials refuses a login.
	BadCredentials = logins.BadCredentials
	// BadRequest reports a token request that is malformed.
	BadRequest = logins.BadRequest
)

// Refusal reports that a registry request may not go on.
type Refusal = logins.Refusal

// ExchangeRequest is the form sent to /oauth2/exchange.
type ExchangeRequest = logins.ExchangeRequest

// Exchange returns a registry's refresh token for an Entra token, or a [*Refusal].
// It notes the caller, and the reason for refusing, in the journal.
func (s *Service) Exchange(ctx context.Context, registry *resources.Registry, request ExchangeRequest) (refreshToken string, err error) {
	return s.logins.Exchange(ctx, registry, request)
}

// TokenRequest is what was sent to /oauth2/token. One with no credentials is anonymous.
type TokenRequest = logins.TokenRequest

// IssueAccessToken returns a token for as much of the asked-for scopes as the caller may have,
// or a [*Refusal]. It notes the caller, and the reason for refusing, in the journal.
func (s *Service) IssueAccessToken(ctx context.Context, registry *resources.Registry, request TokenRequest) (accessToken string, err error) {
	return s.logins.IssueAccessToken(ctx, registry, request)
}

// Access is what the sender of one registry request may do. The zero value allows nothing.
type Access = logins.Access

// AuthorizeRegistry checks a request's Authorization header, Bearer or Basic, against the scopes
// it needs. With no needs any valid credential passes. Refusals are a [*Refusal].
// It notes the caller, and the reason for refusing, in the journal.
func (s *Service) AuthorizeRegistry(ctx context.Context, registry *resources.Registry, authorization string, needs ...Scope) (Access, error) {
	return s.logins.AuthorizeRegistry(ctx, registry, authorization, needs...)
}

// RegistryKeySet returns, as a JWKS, the public key that verifies every registry's tokens.
func (s *Service) RegistryKeySet(ctx context.Context) (json.RawMessage, error) {
	return s.logins.RegistryKeySet(ctx)
}

// Grants are all the ways into one registry. They hold no secret.
type Grants = logins.Grants

// Rights say what may be done with a registry's content.
type Rights = logins.Rights

// RoleGrant is a role assignment, and what it allows where its condition holds and once it has propagated.
type RoleGrant = logins.RoleGrant

// TokenGrant is a scope-map token, and what it allows while it is enabled.
type TokenGrant = logins.TokenGrant

// RegistryGrants returns who may do what on a registry, by the rules that decide its requests.
func (s *Service) RegistryGrants(ctx context.Context, registry *resources.Registry) (grants Grants, err error) {
	return s.logins.RegistryGrants(ctx, registry)
}
