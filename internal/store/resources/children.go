package resources

import "github.com/acre-emulator/acre/internal/base/wire"

// The kinds below a registry that change what its data plane does.
const (
	ScopeMaps      Kind[ScopeMapProperties]      = "Microsoft.ContainerRegistry/registries/scopeMaps"
	Tokens         Kind[TokenProperties]         = "Microsoft.ContainerRegistry/registries/tokens"
	Webhooks       Kind[WebhookProperties]       = "Microsoft.ContainerRegistry/registries/webhooks"
	CacheRules     Kind[CacheRuleProperties]     = "Microsoft.ContainerRegistry/registries/cacheRules"
	CredentialSets Kind[CredentialSetProperties] = "Microsoft.ContainerRegistry/registries/credentialSets"
)

// ScopeMapProperties list rights such as repositories/team/app/content/read.
// The system scope maps are stored with their registry, like any other.
type ScopeMapProperties struct {
	Description string `json:"description,omitempty"`
	// Type is UserDefined or SystemDefined.
	Type    string   `json:"type" arm:"readonly"`
	Actions []string `json:"actions" arm:"required"`
}

// TokenProperties describe a login whose rights are those of one scope map.
type TokenProperties struct {
	ScopeMapID  string           `json:"scopeMapId" arm:"required"`
	Status      Status           `json:"status" enum:"enabled disabled"`
	Credentials TokenCredentials `json:"credentials" arm:"kept"`
}

// TokenCredentials are a token's passwords and certificates.
type TokenCredentials struct {
	Passwords    []TokenPassword    `json:"passwords"`
	Certificates []TokenCertificate `json:"certificates,omitempty"`
}

// TokenCertificate is only stored: no login takes a certificate.
type TokenCertificate struct {
	Name       string          `json:"name" arm:"required" enum:"certificate1 certificate2"`
	Expiry     wire.TimeOffset `json:"expiry,omitzero"`
	Thumbprint string          `json:"thumbprint,omitempty"`
	PEM        string          `json:"encodedPemCertificate,omitempty"`
}

// TokenPassword is password1 or password2 of a token.
type TokenPassword struct {
	CreationTime wire.TimeOffset `json:"creationTime,omitzero" arm:"readonly"`
	// Expiry is zero for a password that never expires.
	Expiry wire.TimeOffset `json:"expiry,omitzero" arm:"readonly"`
	Name   string          `json:"name" arm:"required" enum:"password1 password2"`
	Value  string          `json:"value,omitempty" arm:"readonly,secret"`
}

// WebhookProperties say which events go to which address.
type WebhookProperties struct {
	Status        Status            `json:"status" enum:"enabled disabled"`
	Scope         string            `json:"scope"`
	Actions       []string          `json:"actions" arm:"required" enum:"push delete quarantine chart_push chart_delete"`
	ServiceURI    string            `json:"serviceUri,omitempty" arm:"required,secret"`
	CustomHeaders map[string]string `json:"customHeaders,omitempty" arm:"secret"`
}

// CacheRuleProperties map a repository of this registry to one upstream. Both may end in a wildcard.
type CacheRuleProperties struct {
	CredentialSetResourceID string            `json:"credentialSetResourceId,omitempty"`
	SourceRepository        string            `json:"sourceRepository" arm:"required,fixed"`
	TargetRepository        string            `json:"targetRepository" arm:"required,fixed"`
	Federation              *GoogleFederation `json:"additionalAuthenticationProperties,omitempty" versions:"2026-09-01-preview+"`
}

// GoogleFederation says how a cache rule's identity signs in to Google Artifact Registry. It is only stored.
type GoogleFederation struct {
	Type          string `json:"authenticationType" arm:"required" enum:"GoogleArtifactRegistry"`
	ProjectNumber string `json:"projectNumber" arm:"required"`
	Pool          string `json:"workloadIdentityPool" arm:"required"`
	Provider      string `json:"workloadIdentityProvider" arm:"required"`
}

// CredentialSetProperties say where the login for an upstream registry is kept.
type CredentialSetProperties struct {
	LoginServer     string           `json:"loginServer" arm:"required,fixed"`
	AuthCredentials []AuthCredential `json:"authCredentials" arm:"required"`
}

// AuthCredential names the Key Vault secrets of one login.
type AuthCredential struct {
	Name                     string           `json:"name" arm:"required" enum:"Credential1"`
	UsernameSecretIdentifier string           `json:"usernameSecretIdentifier" arm:"required"`
	PasswordSecretIdentifier string           `json:"passwordSecretIdentifier" arm:"required"`
	Health                   CredentialHealth `json:"credentialHealth" arm:"readonly"`
}

// CredentialHealth says whether a login's secrets could be read.
type CredentialHealth struct {
	Status       string `json:"status"`
	ErrorCode    string `json:"errorCode,omitempty"`
	ErrorMessage string `json:"errorMessage,omitempty"`
}
