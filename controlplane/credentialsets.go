package controlplane

import "github.com/acre-emulator/acre/internal/resources"

var isSecretURL = pattern(`https://[^/\s]+/secrets/[-a-zA-Z0-9]+(/\w+)?/?`)

// credentialSets are only stored: there is no Key Vault to read their secrets from.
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
	}
}

func admitCredentialSet(c *change[resources.CredentialSetProperties]) error {
	p := &c.new.Properties
	switch {
	case c.new.Identity.PrincipalID == "" || len(c.new.Identity.UserAssigned) > 0:
		return invalidProperty("identity.type", "a credential set reads its secrets with a SystemAssigned identity")
	case !isRegistryHost(p.LoginServer):
		return invalidProperty("properties.loginServer", "it must be a host name, such as docker.io")
	case len(p.AuthCredentials) != 1:
		return invalidProperty("properties.authCredentials", "a credential set has exactly one credential")
	case !isSecretURL(p.AuthCredentials[0].UsernameSecretIdentifier) || !isSecretURL(p.AuthCredentials[0].PasswordSecretIdentifier):
		return invalidProperty("properties.authCredentials", "both identifiers must be URLs of Key Vault secrets")
	}
	p.AuthCredentials[0].Health = resources.CredentialHealth{
		Status: "Unhealthy", ErrorCode: "KeyVaultNotEmulated", ErrorMessage: "acre does not emulate Key Vault, so the secrets are not read.",
	}
	return nil
}
