package arm

import (
	"net/http"
	"slices"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const replicationKind resources.Kind[replicationProperties] = registryNamespace + "/registries/replications"

type replicationProperties struct {
	RegionEndpointEnabled bool             `json:"regionEndpointEnabled" versions:"2019-12-01+"`
	ZoneRedundancy        resources.Switch `json:"zoneRedundancy" arm:"fixed,kept" enum:"Enabled Disabled" versions:"2020-11-01+"`
}

type replica = resources.Resource[replicationProperties]

// replications are only stored: every region is served from the one copy.
func replications() *resourceType[replicationProperties] {
	return &resourceType[replicationProperties]{
		kind:     replicationKind,
		api:      "Replications",
		scope:    atRegistry,
		versions: webhookVersions,
		names:    alphanumericNames(),
		answers:  asynchronous("replications-"),
		defaults: replicationProperties{RegionEndpointEnabled: true, ZoneRedundancy: resources.SwitchDisabled},
		tracked:  true,
		premium:  true,
		admit:    admitReplica,
		release:  releaseReplica,
		present:  presentReplica,
	}
}

// admitReplica keeps to one replica a region. The first brings with it the home replica, in the registry's own.
func admitReplica(c *change[replicationProperties]) error {
	if c.old != nil {
		if c.new.Properties.ZoneRedundancy != c.old.Properties.ZoneRedundancy {
			return invalidProperty("properties.zoneRedundancy", "it cannot be changed once the replication exists")
		}
		return nil
	}
	others, err := c.others(replicationKind)
	home := c.registry.Location
	switch {
	case err != nil:
		return err
	case c.new.Location == home || slices.ContainsFunc(others, func(other *replica) bool { return other.Location == c.new.Location }):
		return providerConflict("ReplicationLocationInUse", "The registry %s is already in the location %s.", c.registry.Name, c.new.Location)
	case shortName(c.new.Name) == home:
		return providerConflict("ReplicationNameInUse", "The name %s is that of the registry's home replication.", c.new.Name)
	case len(others) > 0:
		return nil
	}
	return replicationKind.Put(c.ctx, c.store, &replica{
		ID: c.registry.ID + "/replications/" + home, Name: home, Location: home, Created: c.stamp(), Modified: c.stamp(),
		Properties: replicationProperties{RegionEndpointEnabled: true, ZoneRedundancy: c.registry.Properties.ZoneRedundancy},
	})
}

func releaseReplica(c *change[replicationProperties]) error {
	others, err := c.others(replicationKind)
	if len(others) > 0 && c.old.Location == c.registry.Location {
		return providerBadRequest("HomeReplicationCannotBeDeleted", "The home replication %s cannot be deleted while the registry has others.", c.old.Name)
	}
	return err
}

func presentReplica(r *request, rep *replica, doc *document) error {
	var computed struct {
		Status struct {
			DisplayStatus string     `json:"displayStatus,omitempty"`
			Timestamp     wire.TimeZ `json:"timestamp"`
		} `json:"status"`
	}
	computed.Status.Timestamp.Time = rep.Modified.At
	if justCreated := r.op.method == http.MethodPut && rep.Created.At.Equal(r.now); !justCreated {
		computed.Status.DisplayStatus = "Ready"
	}
	doc.Properties = append(doc.Properties, computed)
	return nil
}
