package arm

import (
	"net/http"
	"slices"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const registryOperation = "registries-"

type registryChange = change[resources.RegistryProperties]

// registryComputed is what a registry shows beside its settings.
type registryComputed struct {
	LoginServer                string      `json:"loginServer"`
	CreationDate               wire.TimeZ  `json:"creationDate"`
	DataEndpointHostNames      []string    `json:"dataEndpointHostNames" versions:"2019-12-01+"`
	RegionalEndpointHostNames  []string    `json:"regionalEndpointHostNames" versions:"2026-01-01-preview+"`
	PrivateEndpointConnections []*document `json:"privateEndpointConnections" versions:"2019-12-01+"`
}

func registries() *resourceType[resources.RegistryProperties] {
	return &resourceType[resources.RegistryProperties]{
		kind:        resources.Registries,
		api:         "Registries",
		verbs:       verbs{put: "Create", get: "Get", patch: "Update", delete: "Delete", list: "ListByResourceGroup", listInSubscription: "List"},
		scope:       atGroup,
		versions:    "2017-03-01+ !2019-05-01-preview",
		names:       alphanumericNames(),
		answers:     answers{create: http.StatusCreated, replace: http.StatusCreated, operation: registryOperation},
		defaults:    registryDefaults(),
		tracked:     true,
		hasIdentity: true,
		hasSKU:      true,
		admit:       admitRegistry,
		release:     releaseRegistry,
		present:     presentRegistry,
		actions: []action[resources.RegistryProperties]{
			{verb: "ListCredentials", path: "listCredentials", handle: listCredentials},
			{verb: "RegenerateCredential", path: "regenerateCredential", writes: true, handle: regenerateCredential},
			{verb: "GenerateCredentials", path: "generateCredentials", versions: tokenVersions, writes: true, handle: generateCredentials},
			{verb: "ImportImage", path: "importImage", versions: webhookVersions, writes: true, handle: importImage},
			{verb: "ListUsages", path: "listUsages", versions: webhookVersions, get: true, handle: listUsages},
			{verb: "ListPrivateLinkResources", path: "privateLinkResources", versions: privateLinkVersions, get: true, handle: listPrivateLinkResources},
			{verb: "GetPrivateLinkResource", path: "privateLinkResources/{link}", versions: privateLinkVersions, get: true, handle: getPrivateLinkResource},
		},
	}
}

func registryDefaults() resources.RegistryProperties {
	const on, off = resources.StatusEnabled, resources.StatusDisabled
	return resources.RegistryProperties{
		Policies: resources.Policies{
			Quarantine:  resources.Policy{Status: off},
			Trust:       resources.TrustPolicy{Type: "Notary", Status: off},
			Retention:   resources.RetentionPolicy{Days: 7, Status: off},
			Export:      resources.Policy{Status: on},
			ARMAudience: resources.Policy{Status: on},
			SoftDelete:  resources.SoftDeletePolicy{RetentionDays: 7, Status: off},
		},
		Encryption:          resources.Encryption{Status: off},
		PublicNetworkAccess: resources.SwitchEnabled,
		NetworkRuleBypass:   "AzureServices",
		ZoneRedundancy:      resources.SwitchDisabled,
		MetadataSearch:      resources.SwitchDisabled,
		RoleAssignmentMode:  resources.LegacyPermissions,
		LabelScope:          resources.Unsecure,
		RegionalEndpoints:   resources.SwitchDisabled,
		EndpointProtocol:    "IPv4",
		WritableCacheRepos:  resources.SwitchDisabled,
	}
}

func admitRegistry(c *registryChange) error {
	for _, rule := range []func(*registryChange) error{
		admitLabel, admitSKU, admitNetwork, admitPolicies, admitEncryption, admitAdminUser, admitSystemScopeMaps,
	} {
		if err := rule(c); err != nil {
			return err
		}
	}
	if c.sent["identity"] || c.sent["properties.encryption"] || c.sent["properties.anonymousPullEnabled"] {
		c.status = http.StatusCreated // these are the patches that take Azure a while
	}
	return nil
}

// releaseRegistry answers as Azure does, which takes a while over a registry that has replicas.
func releaseRegistry(c *registryChange) error {
	replicas, err := replicationKind.Count(c.ctx, c.store, c.old.ID)
	if replicas > 0 {
		c.status, c.echo = http.StatusAccepted, true
	}
	return err
}

func presentRegistry(r *request, registry *resources.Registry, doc *document) error {
	computed := registryComputed{LoginServer: r.config.Names.For(r.ctx).LoginServer(registry.Label), CreationDate: wire.TimeZ{Time: registry.Created.At}}
	if registry.SKU == resources.Premium {
		if err := r.computePremium(registry, &computed); err != nil {
			return err
		}
	}
	doc.Properties = slices.Insert(doc.Properties, 0, any(computed))
	return nil
}

func (r *request) computePremium(registry *resources.Registry, computed *registryComputed) error {
	regions, err := r.regionsOf(registry)
	if err != nil {
		return err
	}
	for _, region := range regions {
		if registry.Properties.DataEndpointEnabled {
			computed.DataEndpointHostNames = append(computed.DataEndpointHostNames, r.config.Names.For(r.ctx).DataEndpoint(registry.Label, region))
		}
		if registry.Properties.RegionalEndpoints == resources.SwitchEnabled {
			computed.RegionalEndpointHostNames = append(computed.RegionalEndpointHostNames, r.config.Names.For(r.ctx).LoginServer(registry.Label+"."+region+".geo"))
		}
	}
	connections, err := connectionKind.List(r.ctx, r.store, registry.ID)
	if err != nil {
		return err
	}
	for _, connection := range connections {
		doc, err := privateEndpointConnections().render(r, connection, stateSucceeded)
		if err != nil {
			return err
		}
		computed.PrivateEndpointConnections = append(computed.PrivateEndpointConnections, doc)
	}
	return nil
}
