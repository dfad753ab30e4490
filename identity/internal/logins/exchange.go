package logins

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// ExchangeRequest is the form sent to /oauth2/exchange.
type ExchangeRequest struct {
	// Service becomes the token's audience. The caller has checked that it names the registry.
	Service   string
	GrantType string
	Tenant    string
	// AccessToken and RefreshToken are Entra's.
	AccessToken  string
	RefreshToken string
}

// Exchange returns a registry's refresh token for an Entra token, or a [*Refusal].
// It notes the caller, and the reason for refusing, in the journal.
func (s *Service) Exchange(ctx context.Context, registry *resources.Registry, request ExchangeRequest) (refreshToken string, err error) {
	p, appID, err := s.exchanger(ctx, registry, request)
	if err != nil {
		return "", noted(ctx, err)
	}
	c, err := s.logInPrincipal(ctx, registry, p)
	if err != nil {
		return "", noted(ctx, err)
	}
	claims := s.newRegistryClaims(registry, request.Service, refreshGrant, c, registryRefreshLifetime)
	claims.AppID, claims.Permissions = appID, &refreshPermissions{Actions: []string{}}
	if request.Tenant != "" {
		claims.Tenant = directory.DefaultTenantID
	}
	if usesABAC(registry) {
		claims.AADIdentity = p.ObjectID
		return s.signer.Sign(ctx, claims)
	}
	actions := repositoryActions
	if quarantines(registry) {
		actions = slices.Concat(actions, []Action{ActionQuarantineWrite})
	}
	for _, action := range actions {
		if c.holds(right{action, everyRepository}) {
			claims.Permissions.Actions = append(claims.Permissions.Actions, capabilities[action].permission)
		}
	}
	return s.signer.Sign(ctx, claims)
}

// exchanger returns whose Entra tokens the request holds, and the client they were issued to.
func (s *Service) exchanger(ctx context.Context, registry *resources.Registry, request ExchangeRequest) (p directory.Principal, appID string, err error) {
	both := request.GrantType == "access_token_refresh_token"
	needsAccess, needsRefresh := both || request.GrantType == accessGrant, both || request.GrantType == refreshGrant
	switch {
	case !needsAccess && !needsRefresh:
		return p, "", badRequest("grant_type must be access_token, access_token_refresh_token or refresh_token")
	case needsAccess && request.AccessToken == "":
		return p, "", badRequest("access_token is required")
	case needsRefresh && request.RefreshToken == "":
		return p, "", badRequest("refresh_token is required")
	case request.Tenant != "" && !entratoken.IsOurAuthority(request.Tenant) && !s.config.AcceptForeignTokens:
		return p, "", refuse(fmt.Sprintf("the tenant %.64q is not the emulator's, %s", request.Tenant, directory.DefaultTenantID), entratoken.SignInAgain)
	}
	var claims *entratoken.Claims
	if needsAccess {
		if p, claims, err = s.verifyForExchange(ctx, registry, request.AccessToken, entratoken.AccessIssuer); err != nil {
			return p, "", err
		}
		if err := checkExchangeAudience(registry, p, claims); err != nil {
			return p, "", err
		}
	}
	if needsRefresh {
		first := p
		if p, claims, err = s.verifyForExchange(ctx, registry, request.RefreshToken, entratoken.RefreshIssuer); err != nil {
			return p, "", err
		}
		if both && p.ObjectID != first.ObjectID {
			return p, "", refuse(fmt.Sprintf("the access token is %s's but the refresh token is %s's", first.Name, p.Name), loginCommand(registry))
		}
	}
	return p, claims.AppID, nil
}

func (s *Service) verifyForExchange(ctx context.Context, registry *resources.Registry, token, issuer string) (directory.Principal, *entratoken.Claims, error) {
	if s.config.AcceptForeignTokens && s.entra.IsForeign(ctx, token) {
		s.config.Logger.WarnContext(ctx, "accepted a foreign Entra token as the default principal's", "registry", registry.Name)
		p, err := s.directory.Principal(ctx, directory.DefaultObjectID)
		claims := s.entra.AccessClaims(p, p.ClientID, entratoken.RegistryAudience)
		return p, &claims, err
	}
	p, claims, err := s.entra.Verify(ctx, token, issuer)
	if fault, ok := errors.AsType[*entratoken.TokenError](err); ok {
		refusal := refuse(fault.Reason, fault.Fix)
		if fault.Fault == entratoken.WrongTenant {
			refusal.Fix += "; or, to stay signed in to Azure, start acre with --accept-foreign-tokens"
		}
		return p, nil, refusal
	}
	return p, claims, err
}

func checkExchangeAudience(registry *resources.Registry, p directory.Principal, claims *entratoken.Claims) error {
	switch {
	case entratoken.SameResource(claims.Audience, entratoken.RegistryAudience):
		return nil
	case !entratoken.IsARMAudience(claims.Audience) && !claims.OwnAudience:
		fault := entratoken.WrongAudienceError(p, claims, entratoken.RegistryAudience)
		return refuse(fault.Reason, fault.Fix).saying("retrieving permissions failed")
	case registry.Properties.Policies.ARMAudience.Status == resources.StatusDisabled:
		return refuse(fmt.Sprintf("%s's token is for ARM, and %s takes only tokens for %s", p.Name, registry.Name, entratoken.RegistryAudience),
			"az acr config authentication-as-arm update -r "+registry.Name+" --status enabled").saying("arm aad token disallowed")
	}
	return nil
}

// logInPrincipal refuses a principal who could do nothing at all in the registry.
func (s *Service) logInPrincipal(ctx context.Context, registry *resources.Registry, p directory.Principal) (caller, error) {
	journal.From(ctx).Caller = p.Name
	c, err := s.asPrincipal(ctx, registry, p)
	if err != nil {
		return nil, err
	}
	if !c.mayLogIn() {
		return nil, refuse(c.whyDenied(right{action: ActionPull}))
	}
	return c, nil
}
