package arm

import (
	"errors"
	"net/http"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// find returns the resource with that id, or nil if there is none.
func find[P any](r *request, kind resources.Kind[P], id string) (*resources.Resource[P], error) {
	resource, err := kind.Get(r.ctx, r.store, id)
	if errors.Is(err, resources.ErrNotFound) {
		return nil, nil
	}
	return resource, err
}

// sibling returns the resource of the request's own registry that the body names at path.
func sibling[P any](r *request, kind resources.Kind[P], id, path string) (*resources.Resource[P], error) {
	if _, err := parseLinkedID(id, path, kind); err != nil {
		return nil, err
	}
	resource, err := find(r, kind, id)
	if err == nil && (resource == nil || !within(id, r.registry.ID)) {
		return nil, invalidProperty(path, "the registry %s has no resource %s", r.registry.Name, id)
	}
	return resource, err
}

func (r *request) checkSubscription() error {
	id := r.subscription()
	if id == "" {
		return nil
	}
	if !isGUID(lastSegment(id)) {
		return invalidSubscriptionID(lastSegment(id))
	}
	subscription, err := find(r, subscriptionKind, id)
	if err == nil && subscription == nil {
		return armError(http.StatusNotFound, "SubscriptionNotFound", "The subscription '%s' could not be found.", lastSegment(id))
	}
	return err
}

// loadScope fills in the request's parent and registry.
func (r *request) loadScope() (err error) {
	if r.scope() == atTenant {
		r.parent = new(resources.Untyped)
		return nil
	}
	r.parent, err = r.store.Get(r.ctx, r.scope())
	if id, inRegistry := r.prefix(atRegistry); err == nil && inRegistry && within(r.scope(), id) {
		r.registry, err = resources.Registries.Get(r.ctx, r.store, id)
	}
	if errors.Is(err, resources.ErrNotFound) {
		return r.missingScope()
	}
	return err
}

// missingScope names the outermost part of the scope that does not exist.
func (r *request) missingScope() error {
	if id, ok := r.prefix(atGroup); ok {
		group, err := find(r, groupKind, id)
		if err != nil {
			return err
		}
		if group == nil {
			return groupNotFound(id)
		}
	}
	if r.op.scope == atAnyScope {
		return trackedNotFound(r.scope())
	}
	_, childType, _ := strings.Cut(r.op.kind, "/")
	if !strings.Contains(childType, "/") {
		return trackedNotFound(r.scope())
	}
	return armError(http.StatusNotFound, "ParentResourceNotFound",
		"Failed to perform '%s' on resource(s) of type '%s', because the parent resource '%s' could not be found.",
		lastSegment(r.op.action), childType, r.scope())
}

func groupNotFound(id string) error {
	return armError(http.StatusNotFound, "ResourceGroupNotFound", "Resource group '%s' could not be found.", lastSegment(id))
}

// trackedNotFound is what ARM says of a resource that it would know about without asking the provider.
func trackedNotFound(id string) error {
	parsed, err := arm.ParseResourceID(id)
	if err != nil || parsed.ResourceGroupName == "" {
		return armError(http.StatusNotFound, "ResourceNotFound", "The scope '%s' was not found.", id)
	}
	return armError(http.StatusNotFound, "ResourceNotFound",
		"The Resource '%s/%s' under resource group '%s' was not found. For more details please go to https://aka.ms/ARMResourceNotFoundFix",
		parsed.ResourceType, nestedName(parsed), parsed.ResourceGroupName)
}
