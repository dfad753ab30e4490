package logins

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// tokenUser is the user name that goes with a registry token as the password.
const tokenUser = guid.Zero

// unknownUser is what ACR says of any user name that it does not know.
const unknownUser = "Application not registered with AAD."

// TokenRequest is what was sent to /oauth2/token. One with no credentials is anonymous.
type TokenRequest struct {
	// Service becomes the token's audience. The caller has checked that it names the registry.
	Service string
	// Username and Password come from Basic or the password grant. Either may hold a registry token.
	Username string
	Password string
	// RefreshToken comes from the refresh_token grant.
	RefreshToken string
	Scopes       []Scope
}

// IssueAccessToken returns a token for as much of the asked-for scopes as the caller may have,
// or a [*Refusal]. It notes the caller, and the reason for refusing, in the journal.
func (s *Service) IssueAccessToken(ctx context.Context, registry *resources.Registry, request TokenRequest) (accessToken string, err error) {
	session, err := s.logIn(ctx, registry, request)
	if err != nil {
		return "", noted(ctx, err)
	}
	journal.From(ctx).Caller = session.name()
	lifetime := registryAccessLifetime
	if session.ref().Kind == anonymousKind {
		lifetime = anonymousLifetime
	}
	claims := s.newRegistryClaims(registry, request.Service, accessGrant, session.caller, lifetime)
	claims.Access = session.narrow(registry, request.Scopes)
	// An access token can be traded for another, but not for a later one.
	if session.token != nil && session.token.GrantType == accessGrant {
		claims.ExpiresAt = session.token.ExpiresAt
	}
	return s.signer.Sign(ctx, claims)
}

func (s *Service) logIn(ctx context.Context, registry *resources.Registry, request TokenRequest) (session, error) {
	user, password := request.Username, request.Password
	switch {
	case request.RefreshToken != "":
		return s.resume(ctx, registry, request.RefreshToken, refreshGrant)
	case user == "" && password == "":
		c, err := asAnonymous(registry)
		return session{caller: c}, err
	case user == "" || user == tokenUser:
		return s.resume(ctx, registry, password, refreshGrant, accessGrant)
	case password == "" && strings.Count(user, ".") == 2:
		return s.resume(ctx, registry, user, refreshGrant)
	default:
		c, err := s.logInByPassword(ctx, registry, user, password)
		return session{caller: c}, err
	}
}

// logInByPassword signs in the admin user, a scope-map token or a service principal.
func (s *Service) logInByPassword(ctx context.Context, registry *resources.Registry, user, password string) (caller, error) {
	given := func(known string) bool { return directory.SameSecret(known, password) }
	isAdminName := strings.EqualFold(user, registry.Name)
	if isAdminName {
		if c, err := asAdmin(registry, given); err == nil {
			return c, nil
		}
	}
	// A token may be called like the registry, or like a client id.
	if _, err := s.tokenLogin(ctx, registry, user); errors.Is(err, resources.ErrNotFound) {
		switch {
		case isAdminName:
			return asAdmin(registry, given)
		case guid.Valid(user):
			return s.logInClient(ctx, registry, user, password)
		}
	}
	return s.asScopeMapToken(ctx, registry, user, given)
}

func (s *Service) logInClient(ctx context.Context, registry *resources.Registry, clientID, secret string) (caller, error) {
	const wrongSecret = "Invalid clientid or client secret."
	p, err := s.directory.FindPrincipal(ctx, directory.ByClientID, clientID)
	if err == nil {
		journal.From(ctx).Caller = p.Name
		err = s.directory.CheckSecret(ctx, clientID, secret)
	}
	switch {
	case errors.Is(err, directory.ErrNoPrincipal):
		return nil, refuse("no service principal has the client id "+clientID, "az ad sp create-for-rbac").saying(unknownUser)
	case errors.Is(err, directory.ErrWrongSecret):
		return nil, refuse("the password is not a secret of "+p.Name, directory.ResetSecretCommand(clientID)).saying(wrongSecret)
	case errors.Is(err, directory.ErrExpiredSecret):
		return nil, refuse("that secret of "+p.Name+" has expired", directory.ResetSecretCommand(clientID)).saying(wrongSecret)
	case err != nil:
		return nil, err
	}
	return s.logInPrincipal(ctx, registry, p)
}

// narrow returns the part of the asked-for scopes that the session may have.
func (s session) narrow(registry *resources.Registry, asked []Scope) []Scope {
	granted := []Scope{}
	for _, scope := range asked {
		if scope.Type == repositoryType && s.token == nil && s.ref().Kind == anonymousKind {
			scope = RepositoryScope(everyRepository, ActionPull)
		} else if scope.Name == everyRepository && usesABAC(registry) {
			continue
		}
		allowed := s.allowed(registry, scope)
		if len(allowed.Actions) > 0 && !slices.ContainsFunc(granted, func(other Scope) bool { return other.String() == allowed.String() }) {
			granted = append(granted, allowed)
		}
	}
	return granted
}

func (s session) allowed(registry *resources.Registry, scope Scope) Scope {
	if scope.Type == repositoryType && slices.Contains(scope.Actions, ActionAll) {
		scope.Actions = repositoryActions
	}
	allowed := Scope{Type: scope.Type, Name: scope.Name}
	for _, action := range scope.Actions {
		r, known := rightOf(scope, action)
		held := known && s.may(r)
		if held {
			allowed.add(action)
		}
		// A scanner asks for push, as Azure documents, or for metadata_write, as the challenge tells it to.
		forVerdict := action == ActionPush || action == ActionMetadataWrite && !held
		if known && forVerdict && quarantines(registry) && s.may(right{ActionQuarantineWrite, scope.Name}) {
			allowed.add(ActionQuarantineWrite)
		}
	}
	return allowed
}
