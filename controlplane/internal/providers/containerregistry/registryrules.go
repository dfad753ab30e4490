package containerregistry

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	maxRetentionDays  = 365
	maxSoftDeleteDays = 90

	subnetKind resources.Kind[struct{}] = "Microsoft.Network/virtualNetworks/subnets"
)

var (
	isKeyURL          = arm.Pattern(`https://[^/\s]+/keys/[-a-zA-Z0-9]+(/\w+)?/?`)
	isVersionedKeyURL = arm.Pattern(`https://[^/\s]+/keys/[-a-zA-Z0-9]+/\w+/?`)
)

// admitSKU refuses the settings that the SKU does not have, whether the request brings them or a downgrade would keep them.
func admitSKU(c *registryChange) error {
	const on = resources.StatusEnabled
	sku, p := c.New.SKU, &c.New.Properties
	rules := cmp.Or(p.NetworkRuleSet, &resources.NetworkRuleSet{})
	switch {
	case sku == resources.Premium:
		return nil
	case sku != resources.Basic && sku != resources.Standard:
		return skuNotSupported(sku)
	case p.PublicNetworkAccess == resources.SwitchDisabled:
		return armerror.DisablingPublicNetworkAccessNotSupported.Errorf(
			"Disabling public network access is not supported for the SKU %s. For more information, please visit https://aka.ms/acr/private-link.", sku)
	case rules.DefaultAction == resources.Deny || len(rules.IPRules)+len(rules.SubnetRules) > 0:
		return armerror.NetworkRuleNotSupported.Errorf("The requested feature virtual network rule is not supported for the SKU %s.", sku)
	case p.DataEndpointEnabled:
		return armerror.DataEndpointNotSupported.Errorf("The requested feature data endpoint rule is not supported for the SKU %s.", sku)
	case p.AnonymousPullEnabled && sku == resources.Basic:
		return armerror.ProviderBadRequest.Errorf(
			"Anonymous pull is not supported for SKU Managed_Basic. For more information on SKU tiers, please visit https://aka.ms/acr/tiers.")
	case p.Policies.Quarantine.Status == on, p.Policies.Trust.Status == on, p.Policies.Retention.Status == on,
		p.Policies.Export.Status != on, p.Encryption.Status == on, p.RegionalEndpoints == resources.SwitchEnabled:
		return skuNotSupported(sku)
	}
	p.NetworkRuleSet = nil
	if c.Old == nil || c.Old.SKU == sku {
		return nil
	}
	return admitDowngrade(c)
}

// admitDowngrade refuses a SKU that has no room for the resources below the registry.
func admitDowngrade(c *registryChange) error {
	for _, kind := range []string{string(connectedKind), string(connectionKind)} {
		n, err := resources.Kind[struct{}](kind).Count(c.Ctx, c.Store, c.Old.ID)
		if err != nil {
			return err
		}
		if n > 0 {
			return armerror.SkuNotSupported.Errorf("The SKU %s is not supported. Delete the registry's %s first.", c.New.SKU, arm.LastSegment(kind))
		}
	}
	for _, name := range []string{webhookUsage, scopeMapUsage, tokenUsage} {
		if err := checkQuota(c.Request, c.New, name, 0); err != nil {
			return err
		}
	}
	replicas, err := replicationKind.List(c.Ctx, c.Store, c.Old.ID)
	switch {
	case err != nil || len(replicas) == 0:
		return err
	case len(replicas) > 1:
		return armerror.SkuNotSupported.Errorf("The SKU %s is not supported. Delete the registry's replications first.", c.New.SKU)
	default:
		return c.Store.Delete(c.Ctx, replicas[0].ID) // the home replica, which nobody asked for
	}
}

func admitNetwork(c *registryChange) error {
	p := &c.New.Properties
	if c.Old != nil && p.ZoneRedundancy != c.Old.Properties.ZoneRedundancy {
		return invalidProperty("properties.zoneRedundancy", "it cannot be changed once the registry exists")
	}
	if c.New.SKU != resources.Premium {
		return nil
	}
	rules := cmp.Or(p.NetworkRuleSet, &resources.NetworkRuleSet{})
	rules.DefaultAction, p.NetworkRuleSet = cmp.Or(rules.DefaultAction, resources.Allow), rules
	for i, rule := range rules.IPRules {
		if !isIPv4Range(rule.Value) {
			return invalidProperty("properties.networkRuleSet.ipRules", "%q is not an IPv4 address or CIDR range", rule.Value)
		}
		rules.IPRules[i].Action = resources.Allow
	}
	for i, rule := range rules.SubnetRules {
		if _, err := arm.ParseLinkedID(rule.ID, "properties.networkRuleSet.virtualNetworkRules", subnetKind); err != nil {
			return err
		}
		rules.SubnetRules[i].Action = resources.Allow
	}
	return cmp.Or(checkQuota(c.Request, c.New, ipRuleUsage, 0), checkQuota(c.Request, c.New, subnetRuleUsage, 0), checkGateways(c))
}

func isIPv4Range(text string) bool {
	if !strings.Contains(text, "/") {
		text += "/32"
	}
	prefix, err := netip.ParsePrefix(text)
	return err == nil && prefix.Addr().Is4()
}

// checkGateways keeps the data endpoint that connected registries synchronize through.
func checkGateways(c *registryChange) error {
	if c.New.Properties.DataEndpointEnabled {
		return nil
	}
	connected, err := connectedKind.Count(c.Ctx, c.Store, c.New.ID)
	if connected > 0 {
		return invalidProperty("properties.dataEndpointEnabled", "the registry's connected registries need the data endpoint")
	}
	return err
}

func admitPolicies(c *registryChange) error {
	policies := &c.New.Properties.Policies
	if days := policies.Retention.Days; days < 0 || days > maxRetentionDays {
		return invalidProperty("properties.policies.retentionPolicy.days", "it must be from 0 to %d", maxRetentionDays)
	}
	if days := policies.SoftDelete.RetentionDays; days < 1 || days > maxSoftDeleteDays {
		return invalidProperty("properties.policies.softDeletePolicy.retentionDays", "it must be from 1 to %d", maxSoftDeleteDays)
	}
	if policies.Export.Status == resources.StatusDisabled && c.New.Properties.PublicNetworkAccess != resources.SwitchDisabled {
		return invalidProperty("properties.policies.exportPolicy.status", "exports can be disabled only while public network access is disabled")
	}
	var before resources.Policies
	if c.Old != nil {
		before = c.Old.Properties.Policies
	}
	retention, softDelete := policies.Retention, policies.SoftDelete
	if c.Sent["properties.policies.retentionPolicy"] || retention.Days != before.Retention.Days || retention.Status != before.Retention.Status {
		policies.Retention.LastUpdatedTime.Time = c.Now
	}
	if c.Sent["properties.policies.softDeletePolicy"] || softDelete.RetentionDays != before.SoftDelete.RetentionDays || softDelete.Status != before.SoftDelete.Status {
		policies.SoftDelete.LastUpdatedTime.Time = c.Now
	}
	return nil
}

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
	if c.New.Identity.PrincipalID == "" && len(c.New.Identity.UserAssigned) == 0 {
		return invalidProperty("properties.encryption.keyVaultProperties.identity", "the registry has no managed identity")
	}
	key.VersionedKeyIdentifier, key.KeyRotationEnabled = key.KeyIdentifier, !isVersionedKeyURL(key.KeyIdentifier)
	if key.KeyRotationEnabled {
		version := sha256.Sum256([]byte(key.KeyIdentifier))
		key.VersionedKeyIdentifier = strings.TrimSuffix(key.KeyIdentifier, "/") + "/" + hex.EncodeToString(version[:16])
	}
	return nil
}

// regionsOf returns the regions that a registry is in, sorted.
func regionsOf(r *arm.Request, registry *resources.Registry) ([]string, error) {
	replicas, err := replicationKind.List(r.Ctx, r.Store, registry.ID)
	regions := []string{registry.Location}
	for _, replica := range replicas {
		regions = append(regions, replica.Location)
	}
	slices.Sort(regions)
	return slices.Compact(regions), err
}
