package containerregistry

import (
	"slices"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// The names of the usages that are limits.
const (
	webhookUsage    = "Webhooks"
	scopeMapUsage   = "ScopeMaps"
	tokenUsage      = "Tokens"
	ipRuleUsage     = "IPRules"
	subnetRuleUsage = "VNetRules"
	connectionUsage = "PrivateEndpointConnections"
)

// meter measures one thing that a registry uses.
type meter struct {
	name, unit string
	// A limit of 0 means that the SKU lacks the feature, and -1 that there is no limit.
	basic, standard, premium int64
	read                     func(*arm.Request, *resources.Registry) (int64, error)
}

type usage struct {
	Name         string `json:"name"`
	Limit        int64  `json:"limit"`
	CurrentValue int64  `json:"currentValue"`
	Unit         string `json:"unit"`
}

// meters returns those that count.
func meters() []meter {
	ipRules := func(_ *arm.Request, registry *resources.Registry) (int64, error) {
		return int64(len(registry.Properties.NetworkRuleSet.IPRules)), nil
	}
	subnetRules := func(_ *arm.Request, registry *resources.Registry) (int64, error) {
		return int64(len(registry.Properties.NetworkRuleSet.SubnetRules)), nil
	}
	return []meter{
		{webhookUsage, "Count", 2, 10, 500, counting(resources.Webhooks, 0)},
		{"Geo-replications", "Count", 0, 0, -1, counting(replicationKind, 0)},
		{ipRuleUsage, "Count", 0, 0, 100, ipRules},
		{subnetRuleUsage, "Count", 0, 0, 100, subnetRules},
		{connectionUsage, "Count", 0, 0, 200, counting(connectionKind, 0)},
		{scopeMapUsage, "Count", 100, 500, 50000, counting(resources.ScopeMaps, len(systemScopeMaps()))},
		{tokenUsage, "Count", 100, 500, 50000, counting(resources.Tokens, 0)},
	}
}

// counting reads how many resources of a kind a registry has, beyond those that it comes with.
func counting[P any](kind resources.Kind[P], builtIn int) func(*arm.Request, *resources.Registry) (int64, error) {
	return func(r *arm.Request, registry *resources.Registry) (int64, error) {
		n, err := kind.Count(r.Ctx, r.Store, registry.ID)
		return n - int64(builtIn), err
	}
}

func (m meter) limit(sku resources.SKU) int64 {
	return map[resources.SKU]int64{resources.Basic: m.basic, resources.Standard: m.standard, resources.Premium: m.premium}[sku]
}

func (s *Services) listUsages(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	const gibibyte = 1 << 30
	size := meter{"Size", "Bytes", 10 * gibibyte, 100 * gibibyte, 500 * gibibyte, func(r *arm.Request, registry *resources.Registry) (int64, error) {
		return s.Content.Size(r.Ctx, registry)
	}}
	var usages []usage
	for _, m := range append([]meter{size}, meters()...) {
		if m.limit(registry.SKU) == 0 {
			continue
		}
		value, err := m.read(r, registry)
		if err != nil {
			return nil, err
		}
		usages = append(usages, usage{Name: m.name, Limit: m.limit(registry.SKU), CurrentValue: value, Unit: m.unit})
	}
	return arm.WholeList(usages), nil
}

// checkQuota refuses a registry that, with some more, would be over the limit of the named usage.
func checkQuota(r *arm.Request, registry *resources.Registry, name string, more int64) error {
	all := meters()
	m := all[slices.IndexFunc(all, func(m meter) bool { return m.name == name })]
	value, err := m.read(r, registry)
	if err != nil || value+more <= m.limit(registry.SKU) {
		return err
	}
	return quotaExceeded(name, registry.SKU)
}

func quotaExceeded(name string, sku resources.SKU) error {
	return armerror.QuotaExceeded.Errorf("Quota exceeded for resource type %s for the registry SKU %s. "+
		"Learn more about different SKU quotas and upgrade process: https://aka.ms/acr/tiers", strings.ToLower(name), sku)
}
