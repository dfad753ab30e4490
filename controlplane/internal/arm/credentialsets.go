package arm

import (
	"errors"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/vault"
)

var isSecretURL = pattern(`https://[^/\s]+/secrets/[-a-zA-Z0-9]+(/\w+)?/?`)

func credentialSets() *resourceType[resources.CredentialSetProperties] {
	return &resourceType[resources.CredentialSetProperties]{
		kind:        resources.CredentialSets,
		api:         "CredentialSets",
		scope:       atRegistry,
		versions:    cacheVersions,
		names:       hyphenatedNames(),
		answers:     asynchronous("credentialsets-"),
		hasIdentity: true,
		dated:       true,
		admit:       admitCredentialSet,
		present:     presentCredentialSet,
	}
}

func admitCredentialSet(c *change[resources.CredentialSetProperties]) error {
	switch p := c.new.Properties; {
	case c.new.Identity.PrincipalID == "" || len(c.new.Identity.UserAssigned) > 0:
		return invalidProperty("identity.type", "a credential set reads its secrets with a SystemAssigned identity")
	case !isRegistryHost(p.LoginServer):
		return invalidProperty("properties.loginServer", "it must be a host name, such as docker.io")
	case len(p.AuthCredentials) != 1:
		return invalidProperty("properties.authCredentials", "a credential set has exactly one credential")
	case !isSecretURL(p.AuthCredentials[0].UsernameSecretIdentifier) || !isSecretURL(p.AuthCredentials[0].PasswordSecretIdentifier):
		return invalidProperty("properties.authCredentials", "both identifiers must be URLs of Key Vault secrets")
	default:
		return nil
	}
}

// presentCredentialSet says whether the secrets can be read now. As on Azure, a set may exist before they do.
func presentCredentialSet(r *request, set *resources.Resource[resources.CredentialSetProperties], _ *document) error {
	login := &set.Properties.AuthCredentials[0]
	login.Health = resources.CredentialHealth{Status: "Healthy"}
	for _, identifier := range []string{login.PasswordSecretIdentifier, login.UsernameSecretIdentifier} {
		_, err := vault.New(r.config.DB).Get(r.ctx, identifier)
		if errors.Is(err, vault.ErrNotFound) || errors.Is(err, vault.ErrInvalid) {
			login.Health = resources.CredentialHealth{Status: "Unhealthy", ErrorCode: "SecretNotFound", ErrorMessage: err.Error()}
		} else if err != nil {
			return err
		}
	}
	return nil
}
