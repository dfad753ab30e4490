package resources

import "github.com/acre-emulator/acre/internal/wire"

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
	Actions []string `json:"actions"`
}

// TokenProperties describe a login whose rights are those of one scope map.
type TokenProperties struct {
	ScopeMapID  string           `json:"scopeMapId"`
	Status      Status           `json:"status"`
	Credentials TokenCredentials `json:"credentials"`
}

// TokenCredentials are a token's passwords.
type TokenCredentials struct {
	Passwords []TokenPassword `json:"passwords"`
}

// TokenPassword is password1 or password2 of a token.
type TokenPassword struct {
	CreationTime wire.TimeOffset `json:"creationTime,omitzero"`
	// Expiry is zero for a password that never expires.
	Expiry wire.TimeOffset `json:"expiry,omitzero"`
	Name   string          `json:"name"`
	Value  string          `json:"value,omitempty"`
}

// WebhookProperties say which events go to which address.
type WebhookProperties struct {
	Status        Status            `json:"status"`
	Scope         string            `json:"scope"`
	Actions       []string          `json:"actions"`
	ServiceURI    string            `json:"serviceUri,omitempty"`
	CustomHeaders map[string]string `json:"customHeaders,omitempty"`
}

// CacheRuleProperties map a repository of this registry to one upstream. Both may end in a wildcard.
type CacheRuleProperties struct {
	CredentialSetResourceID string `json:"credentialSetResourceId,omitempty"`
	SourceRepository        string `json:"sourceRepository"`
	TargetRepository        string `json:"targetRepository"`
}

// CredentialSetProperties say where the login for an upstream registry is kept.
type CredentialSetProperties struct {
	LoginServer     string           `json:"loginServer"`
	AuthCredentials []AuthCredential `json:"authCredentials"`
}

// AuthCredential names the Key Vault secrets of one login.
type AuthCredential struct {
	Name                     string `json:"name"`
	UsernameSecretIdentifier string `json:"usernameSecretIdentifier"`
	PasswordSecretIdentifier string `json:"passwordSecretIdentifier"`
}
