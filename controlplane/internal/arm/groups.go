package arm

import (
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	groupKind resources.Kind[struct{}] = resourcesNamespace + "/resourceGroups"
	// groupActions begins the names of the actions on groups, which do not follow their type.
	groupActions = resourcesNamespace + "/subscriptions/resourceGroups"
)

type group = resources.Resource[struct{}]

var isGroupName = pattern(`[-\p{L}\p{Nd}_.()]{0,89}[-\p{L}\p{Nd}_()]`)

func groups() *resourceType[struct{}] {
	return &resourceType[struct{}]{
		kind:  groupKind,
		api:   "ResourceGroups",
		verbs: verbs{put: "CreateOrUpdate", get: "Get", patch: "Update", list: "List"},
		scope: atSubscription,
		names: nameRule{valid: isGroupName, code: "InvalidResourceGroup",
			advice: "A name has up to 90 letters, digits, hyphens, underscores, periods and parentheses, and does not end in a period."},
		answers: answers{create: http.StatusCreated, delete: http.StatusAccepted},
		tracked: true,
		missing: groupNotFound,
		present: func(_ *request, g *group, doc *document) error {
			doc.Tags, doc.Properties = g.Tags, schema.Joined{lifecycle{ProvisioningState: stateSucceeded}}
			return nil
		},
		filters: func(*request) filters[struct{}] { return resourceFilters[struct{}]() },
	}
}

// groupOperations adds the two in which a group differs from a resource: it has a HEAD, and deleting one that is missing fails.
func groupOperations() []operation {
	t := groups()
	exists := func(*request, *group) (*response, error) { return &response{status: http.StatusNoContent}, nil }
	item := t.collection() + "/{name}"
	return append(t.operations(),
		operation{name: "ResourceGroups_CheckExistence", method: http.MethodHead, scope: atSubscription, suffix: item, action: groupActions + "/read", handle: t.on(exists)},
		operation{name: "ResourceGroups_Delete", method: http.MethodDelete, scope: atSubscription, suffix: item, action: groupActions + "/delete", handle: t.on(t.remove)},
	)
}
