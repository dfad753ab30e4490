package resourcemanager

import (
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// AtGroup is the scope of what lies in a resource group.
const AtGroup = arm.AtSubscription + "/resourceGroups/{group}"

const (
	groupKind resources.Kind[struct{}] = Namespace + "/resourceGroups"
	// groupActions begins the names of the actions on groups, which do not follow their type.
	groupActions = Namespace + "/subscriptions/resourceGroups"
)

type group = resources.Resource[struct{}]

var isGroupName = arm.Pattern(`[-\p{L}\p{Nd}_.()]{0,89}[-\p{L}\p{Nd}_()]`)

func groups() *arm.Type[struct{}] {
	return &arm.Type[struct{}]{
		Kind:         groupKind,
		API:          "ResourceGroups",
		Verbs:        arm.Verbs{Put: "CreateOrUpdate", Get: "Get", Patch: "Update", List: "List"},
		Scope:        arm.AtSubscription,
		Path:         "/resourceGroups",
		ActionPrefix: groupActions,
		ListAudience: arm.Members,
		Names: arm.NameRule{Valid: isGroupName, Code: armerror.InvalidResourceGroup,
			Advice: "A name has up to 90 letters, digits, hyphens, underscores, periods and parentheses, and does not end in a period."},
		Answers: arm.Answers{Create: http.StatusCreated, Delete: http.StatusAccepted},
		Tracked: true,
		Missing: groupNotFound,
		UnknownLocation: func(asked string) error {
			return armerror.LocationNotAvailableForResourceGroup.Errorf(
				"The provided location '%s' is not available for resource group. List of available regions is '%s'.", asked, strings.Join(arm.RegionNames(), ","))
		},
		Moved: func(asked, current string) error {
			return armerror.InvalidResourceGroupLocation.Errorf(
				"Invalid resource group location '%s'. The Resource group already exists in location '%s'.", asked, current)
		},
		Present: func(_ *arm.Request, g *group, doc *arm.Document) error {
			doc.Tags, doc.Properties = g.Tags, schema.Joined{arm.Lifecycle{ProvisioningState: arm.StateSucceeded}}
			return nil
		},
		Filters: func(*arm.Request) arm.Filters[struct{}] { return resourceFilters[struct{}]() },
	}
}

// groupOperations adds the two in which a group differs from a resource: it has a HEAD, and deleting one that is missing fails.
func groupOperations() []arm.Operation {
	t := groups()
	exists := func(*arm.Request, *group) (*arm.Response, error) {
		return &arm.Response{Status: http.StatusNoContent}, nil
	}
	item := t.Path + "/{name}"
	return append(t.Operations(),
		arm.Operation{Name: "ResourceGroups_CheckExistence", Method: http.MethodHead, Scope: arm.AtSubscription, Suffix: item, Action: groupActions + "/read", Handle: t.On(exists)},
		arm.Operation{Name: "ResourceGroups_Delete", Method: http.MethodDelete, Scope: arm.AtSubscription, Suffix: item, Action: groupActions + "/delete", Handle: t.On(t.Remove)},
	)
}
