package arm

import (
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	connectionKind      resources.Kind[connectionProperties] = registryNamespace + "/registries/privateEndpointConnections"
	privateEndpointKind resources.Kind[struct{}]             = "Microsoft.Network/privateEndpoints"

	privateLinkVersions = "2019-12-01+"
	// linkGroup is the one thing in a registry that a private endpoint can connect to.
	linkGroup = "registry"
)

type connectionProperties struct {
	PrivateEndpoint struct {
		ID string `json:"id"`
	} `json:"privateEndpoint,omitzero" arm:"kept"`
	State struct {
		Status          string `json:"status" arm:"required" enum:"Approved Pending Rejected Disconnected"`
		Description     string `json:"description,omitempty"`
		ActionsRequired string `json:"actionsRequired,omitempty" enum:"None Recreate"`
	} `json:"privateLinkServiceConnectionState"`
}

type linkProperties struct {
	GroupID           string   `json:"groupId"`
	RequiredMembers   []string `json:"requiredMembers"`
	RequiredZoneNames []string `json:"requiredZoneNames"`
}

// privateEndpointConnections are only stored. On Azure a private endpoint makes its connection;
// there is no network provider here, so the first PUT does.
func privateEndpointConnections() *resourceType[connectionProperties] {
	return &resourceType[connectionProperties]{
		kind:     connectionKind,
		api:      "PrivateEndpointConnections",
		verbs:    verbs{put: "CreateOrUpdate", get: "Get", delete: "Delete", list: "List"},
		scope:    atRegistry,
		versions: privateLinkVersions,
		answers:  answers{create: http.StatusCreated, replace: http.StatusCreated, delete: http.StatusAccepted, operation: "privateendpointconnections-"},
		premium:  true,
		quota:    connectionUsage,
		admit: func(c *change[connectionProperties]) (err error) {
			if id := c.new.Properties.PrivateEndpoint.ID; id != "" {
				_, err = parseLinkedID(id, "properties.privateEndpoint.id", privateEndpointKind)
			}
			return err
		},
	}
}

func (r *request) privateLinkResource(registry *resources.Registry) (document, error) {
	regions, err := r.regionsOf(registry)
	link := linkProperties{GroupID: linkGroup, RequiredMembers: []string{linkGroup}, RequiredZoneNames: []string{"privatelink." + hosts.AzureRegistry}}
	for _, region := range regions {
		link.RequiredMembers = append(link.RequiredMembers, linkGroup+"_data_"+region)
	}
	return document{
		Type: registry.Type + "/privateLinkResources", ID: registry.ID + "/privateLinkResources/" + linkGroup,
		Name: linkGroup, Properties: schema.Joined{link},
	}, err
}

func listPrivateLinkResources(r *request, registry *resources.Registry) (*response, error) {
	link, err := r.privateLinkResource(registry)
	return wholeList([]document{link}), err
}

func getPrivateLinkResource(r *request, registry *resources.Registry) (*response, error) {
	if !strings.EqualFold(lastSegment(r.path), linkGroup) {
		return nil, childNotFound(r.path)
	}
	link, err := r.privateLinkResource(registry)
	return ok(link), err
}
