package deployments

import (
	"strings"

	"github.com/acre-emulator/acre/internal/base/armtemplate/value"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// computedProperties are those of the emulated types that a request cannot set.
const computedProperties = "loginServer creationDate dataEndpointHostNames regionalEndpointHostNames privateEndpointConnections " +
	"createdOn updatedOn createdBy updatedBy createdDate modifiedDate resourceGuid vaultUri customerId networkInterfaces"

// writable returns a resource as a GET shows it, less what its provider computes.
func writable(resource *value.Object) *value.Object {
	kept := objectAt(value.Pruned(resource, stateKeys...)).Without("systemData")
	if identity := objectAt(kept, "identity"); identity != nil {
		identity = identity.Without("principalId", "tenantId")
		if assigned := objectAt(identity, "userAssignedIdentities"); assigned != nil {
			names := value.NewObject()
			for _, id := range assigned.Keys() {
				names.Set(id, value.NewObject())
			}
			identity.Set("userAssignedIdentities", names)
		}
		kept.Set("identity", identity)
	}
	if sku := objectAt(kept, "sku"); sku != nil && textAt(sku, "tier") == textAt(sku, "name") {
		kept.Set("sku", sku.Without("tier"))
	}
	properties := objectAt(kept, "properties").Without(strings.Fields(computedProperties)...)
	switch fullType := textAt(resource, "type"); {
	case strings.EqualFold(fullType, string(resources.UserAssignedIdentities)):
		properties = properties.Without("principalId", "clientId", "tenantId")
	case strings.EqualFold(fullType, string(resources.Registries)+"/replications"):
		properties = properties.Without("status")
	case strings.EqualFold(fullType, string(resources.Registries)+"/scopeMaps"):
		properties = properties.Without("type")
	}
	if tags := valueAt(resource, "tags"); tags != nil {
		kept.Set("tags", tags) // a tag may have any name
	}
	return kept.Set("properties", properties)
}

// stateKeys are the members that change with every write, and a subnet's list of the endpoints in it.
var stateKeys = []string{"provisioningState", "etag", "lastUpdatedTime", "lastKeyRotationTimestamp", "credentialHealth", "privateEndpoints"}
