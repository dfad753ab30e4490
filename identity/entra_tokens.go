package identity

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
)

const (
	entraIssuerPrefix = "https://sts.windows.net/"
	entraIssuer       = entraIssuerPrefix + DefaultTenantID + "/"
	// refreshIssuer keeps a refresh token from passing as an access token, and the reverse.
	refreshIssuer = entraIssuer + "refresh"

	armAudience      = "https://" + hosts.AzureARM
	registryAudience = "https://containerregistry.azure.net"
	graphAudience    = "https://" + hosts.AzureGraph

	entraTokenLifetime   = time.Hour
	entraRefreshLifetime = 90 * 24 * time.Hour
)

// entraClaims are those of Entra's access, refresh and ID tokens.
type entraClaims struct {
	commonClaims
	TenantID string `json:"tid"`
	ObjectID string `json:"oid"`
	Version  string `json:"ver"`
	AppID    string `json:"appid,omitempty"`
	// IdentityType is "app" or "user".
	IdentityType      string `json:"idtyp,omitempty"`
	Scope             string `json:"scp,omitempty"`
	Name              string `json:"name,omitempty"`
	UPN               string `json:"upn,omitempty"`
	UniqueName        string `json:"unique_name,omitempty"`
	PreferredUsername string `json:"preferred_username,omitempty"`
	Nonce             string `json:"nonce,omitempty"`
	ManagedResource   string `json:"xms_mirid,omitempty"`
	// OwnAudience says that the audience is the emulator's own URL, which the data plane cannot know.
	OwnAudience bool `json:"acre_own_aud,omitempty"`
}

func (s *Service) accessClaims(p Principal, clientID, resource string) entraClaims {
	now := s.now()
	claims := entraClaims{
		commonClaims: newCommonClaims(entraIssuer, p.ObjectID, resource, now.Add(-clockSkew), now.Add(entraTokenLifetime)),
		TenantID:     DefaultTenantID, ObjectID: p.ObjectID, Version: "1.0", AppID: clientID,
		IdentityType: "app", ManagedResource: p.resourcePath,
	}
	if p.Kind == User {
		claims.IdentityType, claims.Scope = "user", "user_impersonation"
		claims.Name, claims.UPN, claims.UniqueName = p.Name, p.Name, p.Name
	}
	return claims
}

// Token returns an Entra access token for a service principal or managed identity, with no
// check of credentials. The resource may be given as a scope that ends in /.default.
// An unknown client is [ErrNoPrincipal].
func (s *Service) Token(ctx context.Context, clientID, resource string) (token string, expires time.Time, err error) {
	p, err := s.findPrincipal(ctx, byClientID, clientID)
	if err != nil {
		return "", time.Time{}, fmt.Errorf("client %s: %w", clientID, err)
	}
	claims := s.accessClaims(p, p.ClientID, strings.TrimSuffix(resource, defaultScopeSuffix))
	token, err = s.entraKey.sign(ctx, claims)
	return token, claims.ExpiresAt.Time, err
}

// TokenFault is what is wrong with an Entra token.
type TokenFault int

// The faults that ARM tells apart.
const (
	Invalid TokenFault = iota + 1
	Expired
	WrongAudience
	WrongTenant
)

// TokenError reports an Entra token that was refused.
type TokenError struct {
	Fault TokenFault
	// Audience, Issuer and Expiry are the token's own, as far as they could be read.
	Audience string
	Issuer   string
	Expiry   time.Time
	// Reason and Fix are for the journal, not for the wire.
	Reason string
	Fix    string
}

func (e *TokenError) Error() string { return e.Reason }

const signInAgain = "sign in to this instance again: acre run -- az login"

// AuthenticateARM returns who an ARM request's bearer token belongs to, or a [*TokenError].
// Besides Azure's own audiences it accepts origin, the URL by which the client reached ARM.
// It notes the caller, or the reason for refusing, in the journal.
func (s *Service) AuthenticateARM(ctx context.Context, token, origin string) (Principal, error) {
	return s.authenticate(ctx, token, armAudience, func(audience string) bool {
		return isARMAudience(audience) || sameResource(audience, origin)
	})
}

func (s *Service) authenticate(ctx context.Context, token, wanted string, accepts func(audience string) bool) (Principal, error) {
	p, claims, err := s.verifyEntra(ctx, token, entraIssuer)
	if err == nil && !accepts(claims.Audience) {
		err = wrongAudience(p, claims, wanted)
	}
	if fault, ok := errors.AsType[*TokenError](err); ok {
		journal.From(ctx).Deny(fault.Reason, fault.Fix)
	}
	if err != nil {
		return Principal{}, err
	}
	return p, nil
}

// verifyEntra checks all of a token but its audience. Refusals are a [*TokenError].
func (s *Service) verifyEntra(ctx context.Context, token, issuer string) (Principal, *entraClaims, error) {
	claims, err := s.entraKey.verify(ctx, token)
	if errors.Is(err, errNotSigned) {
		return Principal{}, nil, foreignToken(token)
	}
	if err != nil {
		return Principal{}, nil, err
	}
	if claims.Issuer != issuer || claims.AppID == "" { // an ID token names no client
		return Principal{}, nil, claims.fault(Invalid, "access, refresh and ID tokens cannot stand in for each other", "send the kind of token that the request calls for")
	}
	p, err := s.Principal(ctx, claims.ObjectID)
	if errors.Is(err, ErrNoPrincipal) {
		return Principal{}, nil, claims.fault(Invalid, "the token's principal "+claims.ObjectID+" has been deleted", signInAgain)
	}
	if err != nil {
		return Principal{}, nil, err
	}
	journal.From(ctx).Caller = p.Name
	switch now := s.now(); {
	case claims.expired(now):
		return Principal{}, nil, claims.fault(Expired, expiredReason(p.Name+"'s Entra token", claims.ExpiresAt.Time, now), signInAgain)
	case claims.early(now):
		return Principal{}, nil, claims.fault(Invalid, p.Name+"'s Entra token is not valid until "+formatTime(claims.NotBefore.Time), signInAgain)
	}
	return p, claims, nil
}

// foreignToken explains a token that this instance did not sign. It trusts nothing in it.
func foreignToken(token string) *TokenError {
	var claims entraClaims
	if _, _, err := jwt.NewParser().ParseUnverified(token, &claims); err == nil {
		tenant, ok := strings.CutPrefix(strings.TrimSuffix(claims.Issuer, "/"), entraIssuerPrefix)
		if ok && isGUID(tenant) && tenant != DefaultTenantID {
			return &TokenError{Fault: WrongTenant, Issuer: claims.Issuer, Reason: "the token is from another tenant, " + tenant, Fix: signInAgain}
		}
	}
	return &TokenError{Fault: Invalid, Reason: errNotSigned.Error(), Fix: signInAgain}
}

func wrongAudience(p Principal, claims *entraClaims, wanted string) *TokenError {
	return claims.fault(WrongAudience,
		fmt.Sprintf("%s's token is for %q, not for %s", p.Name, claims.Audience, wanted),
		"ask for the scope "+wanted+defaultScopeSuffix)
}

func (c *entraClaims) fault(fault TokenFault, reason, fix string) *TokenError {
	return &TokenError{Fault: fault, Audience: c.Audience, Issuer: c.Issuer, Expiry: c.ExpiresAt.UTC(), Reason: reason, Fix: fix}
}

func expiredReason(what string, expiry, now time.Time) string {
	return fmt.Sprintf("%s expired at %s, and the emulator's clock says %s", what, formatTime(expiry), formatTime(now))
}

func isARMAudience(audience string) bool {
	return sameResource(audience, armAudience) || sameResource(audience, "https://management.core.windows.net")
}

// sameResource compares resource URIs, which clients spell with and without a final slash.
func sameResource(a, b string) bool {
	return a != "" && strings.EqualFold(strings.TrimSuffix(a, "/"), strings.TrimSuffix(b, "/"))
}
