package containerregistry

import (
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	connectionKind      resources.Kind[connectionProperties] = namespace + "/registries/privateEndpointConnections"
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
func privateEndpointConnections() *arm.Type[connectionProperties] {
	return &arm.Type[connectionProperties]{
		Kind:          connectionKind,
		API:           "PrivateEndpointConnections",
		Verbs:         arm.Verbs{Put: "CreateOrUpdate", Get: "Get", Delete: "Delete", List: "List"},
		Scope:         atRegistry,
		Versions:      privateLinkVersions,
		Answers:       arm.Answers{Create: http.StatusCreated, Replace: http.StatusCreated, Delete: http.StatusAccepted, Operation: "privateendpointconnections-"},
		Preconditions: []func(*arm.Request) error{needsPremium, hasNoSubnetRules, withinQuota(connectionUsage)},
		Admit: func(c *arm.Change[connectionProperties]) (err error) {
			if id := c.New.Properties.PrivateEndpoint.ID; id != "" {
				_, err = arm.ParseLinkedID(id, "properties.privateEndpoint.id", privateEndpointKind)
			}
			return err
		},
	}
}

func privateLinkResource(r *arm.Request, registry *resources.Registry) (arm.Document, error) {
	regions, err := regionsOf(r, registry)
	link := linkProperties{GroupID: linkGroup, RequiredMembers: []string{linkGroup}, RequiredZoneNames: []string{"privatelink." + hosts.AzureRegistry}}
	for _, region := range regions {
		link.RequiredMembers = append(link.RequiredMembers, linkGroup+"_data_"+region)
		if registry.Properties.RegionalEndpoints == resources.SwitchEnabled {
			link.RequiredMembers = append(link.RequiredMembers, linkGroup+"_"+region)
		}
	}
	return arm.Document{
		Type: registry.Type + "/privateLinkResources", ID: registry.ID + "/privateLinkResources/" + linkGroup,
		Name: linkGroup, Properties: schema.Joined{link},
	}, err
}

func listPrivateLinkResources(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	link, err := privateLinkResource(r, registry)
	return arm.WholeList([]arm.Document{link}), err
}

func getPrivateLinkResource(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	if !strings.EqualFold(arm.LastSegment(r.Path), linkGroup) {
		return nil, arm.ChildNotFound(r.Path)
	}
	link, err := privateLinkResource(r, registry)
	return arm.OK(link), err
}
