package resources

import (
	"context"
	"strings"
)

// Registries is the kind of container registries.
const Registries Kind[RegistryProperties] = "Microsoft.ContainerRegistry/registries"

// Registry is a container registry. Its content belongs to its UID.
type Registry = Resource[RegistryProperties]

// SKU is a registry's service tier.
type SKU string

// The SKUs that can be created.
const (
	Basic    SKU = "Basic"
	Standard SKU = "Standard"
	Premium  SKU = "Premium"
)

// RegistryProperties are a registry's settings.
type RegistryProperties struct {
	AdminUserEnabled bool `json:"adminUserEnabled"`
	// AdminPasswords are "password" and "password2", while the admin user is on.
	AdminPasswords       []string           `json:"adminPasswords,omitempty"`
	AnonymousPullEnabled bool               `json:"anonymousPullEnabled"`
	DataEndpointEnabled  bool               `json:"dataEndpointEnabled"`
	PublicNetworkAccess  Switch             `json:"publicNetworkAccess"`
	NetworkRuleSet       *NetworkRuleSet    `json:"networkRuleSet,omitempty"`
	Policies             Policies           `json:"policies"`
	RoleAssignmentMode   RoleAssignmentMode `json:"roleAssignmentMode"`
}

// Switch is a setting that Azure spells Enabled or Disabled.
type Switch string

// The values of a [Switch].
const (
	SwitchEnabled  Switch = "Enabled"
	SwitchDisabled Switch = "Disabled"
)

// Status is a setting that Azure spells enabled or disabled.
type Status string

// The values of a [Status].
const (
	StatusEnabled  Status = "enabled"
	StatusDisabled Status = "disabled"
)

// RoleAssignmentMode selects which roles give access to a registry's content.
type RoleAssignmentMode string

// The values of a [RoleAssignmentMode].
const (
	LegacyPermissions RoleAssignmentMode = "LegacyRegistryPermissions"
	ABACPermissions   RoleAssignmentMode = "AbacRepositoryPermissions"
)

// NetworkRuleSet is a Premium registry's firewall.
type NetworkRuleSet struct {
	DefaultAction NetworkAction `json:"defaultAction"`
	IPRules       []IPRule      `json:"ipRules"`
}

// NetworkAction is what a firewall does with a client.
type NetworkAction string

// The values of a [NetworkAction].
const (
	Allow NetworkAction = "Allow"
	Deny  NetworkAction = "Deny"
)

// IPRule admits one address or CIDR range.
type IPRule struct {
	Action NetworkAction `json:"action"`
	Value  string        `json:"value"`
}

// Policies are a registry's policies.
type Policies struct {
	Quarantine  Policy           `json:"quarantinePolicy"`
	Retention   RetentionPolicy  `json:"retentionPolicy"`
	Export      Policy           `json:"exportPolicy"`
	ARMAudience Policy           `json:"azureADAuthenticationAsArmPolicy"`
	SoftDelete  SoftDeletePolicy `json:"softDeletePolicy"`
}

// Policy is a policy that is only on or off.
type Policy struct {
	Status Status `json:"status"`
}

// RetentionPolicy purges untagged manifests after some days.
type RetentionPolicy struct {
	Days   int    `json:"days"`
	Status Status `json:"status"`
}

// SoftDeletePolicy keeps what is deleted for some days.
type SoftDeletePolicy struct {
	RetentionDays int    `json:"retentionDays"`
	Status        Status `json:"status"`
}

// RegistryByLabel returns the registry with that DNS label, or [ErrNotFound].
// The result is cached and shared: callers must not change it.
func (s *Store) RegistryByLabel(ctx context.Context, label string) (*Registry, error) {
	label = strings.ToLower(label)
	return s.byLabel.Get(ctx, s.db, label, func() (*Registry, error) {
		return scan[RegistryProperties](s.db.QueryRow(ctx, "SELECT document FROM resources WHERE label = $1", label))
	})
}

// RegistryByUID returns the registry with that UID, or [ErrNotFound] once it is deleted.
func (s *Store) RegistryByUID(ctx context.Context, uid string) (*Registry, error) {
	return scan[RegistryProperties](s.db.QueryRow(ctx, "SELECT document FROM resources WHERE uid = $1", uid))
}
