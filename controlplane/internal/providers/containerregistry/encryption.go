package containerregistry

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// systemIdentity stands for the system-assigned identity where a key names a client id.
const systemIdentity = "system"

var (
	isKeyURL          = arm.Pattern(`https://[^/\s]+/keys/[-a-zA-Z0-9]+(/\w+)?/?`)
	isVersionedKeyURL = arm.Pattern(`https://[^/\s]+/keys/[-a-zA-Z0-9]+/\w+/?`)
)

// admitEncryption checks the form of a customer-managed key. No vault is asked whether the identity may use it.
func admitEncryption(c *registryChange) error {
	encryption := &c.New.Properties.Encryption
	if c.Old != nil && encryption.Status != c.Old.Properties.Encryption.Status {
		return invalidProperty("properties.encryption.status", "it cannot be changed once the registry exists")
	}
	if encryption.Status == resources.StatusDisabled {
		encryption.Key = nil
		return nil
	}
	key := encryption.Key
	if key == nil || !isKeyURL(key.KeyIdentifier) {
		return invalidProperty("properties.encryption.keyVaultProperties.keyIdentifier", "it must be the URL of a Key Vault key")
	}
	if err := checkKeyIdentity(c); err != nil {
		return err
	}
	if breaks(c, func(p *resources.RegistryProperties) bool { return p.Policies.Trust.Status == resources.StatusEnabled }) {
		return armerror.BlockedForEncryptionEnabledRegistry.Errorf("This feature 'ContentTrust' is currently not supported when encryption is enabled "+
			"for the resource %s. For more information on customer-managed keys, please visit 'https://aka.ms/acr/cmk'.", c.New.Name)
	}
	key.VersionedKeyIdentifier, key.KeyRotationEnabled = key.KeyIdentifier, !isVersionedKeyURL(key.KeyIdentifier)
	if key.KeyRotationEnabled {
		version := sha256.Sum256([]byte(key.KeyIdentifier))
		key.VersionedKeyIdentifier = strings.TrimSuffix(key.KeyIdentifier, "/") + "/" + hex.EncodeToString(version[:16])
	}
	if c.Old != nil && key.KeyIdentifier != c.Old.Properties.Encryption.Key.KeyIdentifier {
		key.LastRotation.Time = c.Now
	}
	return nil
}

// checkKeyIdentity refuses a key that names an identity which the registry lacks, or is about to lose.
func checkKeyIdentity(c *registryChange) error {
	const path = "properties.encryption.keyVaultProperties.identity"
	name := c.New.Properties.Encryption.Key.Identity
	switch {
	case c.Old == nil && strings.EqualFold(name, systemIdentity):
		return invalidProperty(path, "a new registry reads its key with a user-assigned identity")
	case hasIdentity(c.New, name):
		return nil
	case c.Old != nil && name == c.Old.Properties.Encryption.Key.Identity && !hasIdentity(c.Old, name):
		return nil // it was stored before this rule
	default:
		return invalidProperty(path, "the registry must have, and keep, the identity %s", name)
	}
}

func hasIdentity(registry *resources.Registry, clientID string) bool {
	for _, assigned := range registry.Identity.UserAssigned {
		if strings.EqualFold(assigned.ClientID, clientID) {
			return true
		}
	}
	return strings.EqualFold(clientID, systemIdentity) && registry.Identity.PrincipalID != ""
}
