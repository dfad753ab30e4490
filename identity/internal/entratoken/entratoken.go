// Package entratoken issues Entra's tokens, and verifies them for ARM, Graph and the registries.
package entratoken

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/base/hosts"
)

// The issuers, audiences and lifetimes of tokens.
const (
	issuerPrefix = "https://sts.windows.net/"
	AccessIssuer = issuerPrefix + directory.DefaultTenantID + "/"
	// RefreshIssuer keeps a refresh token from passing as an access token, and the reverse.
	RefreshIssuer = AccessIssuer + "refresh"

	armAudience      = "https://" + hosts.AzureARM
	RegistryAudience = "https://containerregistry.azure.net"
	GraphAudience    = "https://" + hosts.AzureGraph
	// DefaultScopeSuffix turns an audience into the scope that asks for it.
	DefaultScopeSuffix = "/.default"

	AccessLifetime  = time.Hour
	RefreshLifetime = 90 * 24 * time.Hour
)

// Claims are those of Entra's access, refresh and ID tokens.
type Claims struct {
	signer.CommonClaims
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

// Issuer issues and verifies the tokens of one tenant. It is safe for concurrent use.
type Issuer struct {
	directory *directory.Directory
	signer    *signer.Signer[Claims]
	now       func() time.Time
}

// New returns an issuer for the principals of a directory, whose tokens expire by now.
func New(principals *directory.Directory, key *signer.Signer[Claims], now func() time.Time) *Issuer {
	return &Issuer{directory: principals, signer: key, now: now}
}

// Sign returns the token with those claims.
func (i *Issuer) Sign(ctx context.Context, claims Claims) (string, error) {
	return i.signer.Sign(ctx, claims)
}

// KeySet returns the public key that verifies the tokens.
func (i *Issuer) KeySet(ctx context.Context) (signer.KeySet, error) {
	return i.signer.KeySet(ctx)
}

// AccessClaims returns the claims of a new access token, with which a client acts as p at a resource.
func (i *Issuer) AccessClaims(p directory.Principal, clientID, resource string) Claims {
	now := i.now()
	claims := Claims{
		CommonClaims: signer.NewCommonClaims(AccessIssuer, p.ObjectID, resource, now.Add(-directory.ClockSkew), now.Add(AccessLifetime)),
		TenantID:     directory.DefaultTenantID, ObjectID: p.ObjectID, Version: "1.0", AppID: clientID,
		IdentityType: "app", ManagedResource: directory.ResourcePath(p),
	}
	if p.Kind == directory.User {
		claims.IdentityType, claims.Scope = "user", "user_impersonation"
		claims.Name, claims.UPN, claims.UniqueName = p.Name, p.Name, p.Name
	}
	return claims
}

// Token returns an Entra access token for a service principal or managed identity, with no
// check of credentials. The resource may be given as a scope that ends in /.default.
// An unknown client is [directory.ErrNoPrincipal].
func (i *Issuer) Token(ctx context.Context, clientID, resource string) (token string, expires time.Time, err error) {
	p, err := i.directory.FindPrincipal(ctx, directory.ByClientID, clientID)
	if err != nil {
		return "", time.Time{}, fmt.Errorf("client %s: %w", clientID, err)
	}
	claims := i.AccessClaims(p, p.ClientID, strings.TrimSuffix(resource, DefaultScopeSuffix))
	token, err = i.Sign(ctx, claims)
	return token, claims.ExpiresAt.Time, err
}
