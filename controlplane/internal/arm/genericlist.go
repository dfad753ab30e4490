package arm

import (
	"encoding/json"
	"iter"
	"net/http"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// genericDocument is a resource as ARM lists it, without asking its provider.
type genericDocument struct {
	document
	CreatedTime       wire.TimeZ `json:"createdTime,omitzero"`
	ChangedTime       wire.TimeZ `json:"changedTime,omitzero"`
	ProvisioningState string     `json:"provisioningState,omitempty"`
}

func genericListOperations() []operation {
	return []operation{
		{name: "Resources_List", method: http.MethodGet, scope: atSubscription, suffix: "/resources",
			action: resourcesNamespace + "/subscriptions/resources/read", audience: members, handle: listResources},
		{name: "Resources_ListByResourceGroup", method: http.MethodGet, scope: atGroup, suffix: "/resources",
			action: groupActions + "/resources/read", audience: members, handle: listResources},
	}
}

func listResources(r *request) (*response, error) {
	matches, err := compileFilter(r.query("$filter"), resourceFilters[json.RawMessage]())
	if err != nil {
		return nil, err
	}
	scan := func(after string) iter.Seq2[*resources.Untyped, error] {
		return r.store.Located(r.ctx, r.scope(), after)
	}
	expand := strings.ToLower(r.query("$expand"))
	return paginate(r, genericPageSize, scan, func(resource *resources.Untyped) (*genericDocument, error) {
		id, err := arm.ParseResourceID(resource.ID)
		if err != nil || resource.Type == string(groupKind) {
			return nil, err
		}
		resource.Name = nestedName(id)
		if !matches(resource) {
			return nil, nil
		}
		if readable, err := r.mayRead(resource.Type, resource.ID); !readable {
			return nil, err
		}
		return presentGeneric(resource, expand), nil
	})
}

// presentGeneric spells times and identity types as ARM does, which is not as the provider does.
func presentGeneric(resource *resources.Untyped, expand string) *genericDocument {
	doc := &genericDocument{document: *envelope(resource)}
	created, changed := wire.TimeZ{Time: resource.Created.At}, wire.TimeZ{Time: resource.Modified.At}
	if doc.SystemData != nil {
		doc.SystemData.CreatedAt, doc.SystemData.LastModifiedAt = created, changed
	}
	if doc.Identity != nil {
		doc.Identity.Type = strings.NewReplacer("system", "System", "user", "User").Replace(doc.Identity.Type)
	}
	if strings.Contains(expand, "createdtime") {
		doc.CreatedTime = created
	}
	if strings.Contains(expand, "changedtime") {
		doc.ChangedTime = changed
	}
	if strings.Contains(expand, "provisioningstate") {
		doc.ProvisioningState = stateSucceeded
	}
	return doc
}
