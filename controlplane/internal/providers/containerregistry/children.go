package containerregistry

import (
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// registryOf returns the registry that the request's path names or lies in.
func registryOf(r *arm.Request) (*resources.Registry, error) {
	id, _ := r.Prefix(atRegistry)
	return resources.Registries.Get(r.Ctx, r.Store, id)
}

// sibling returns the resource of the request's own registry that the body names at path.
func sibling[P any](r *arm.Request, kind resources.Kind[P], id, path string) (*resources.Resource[P], error) {
	if _, err := arm.ParseLinkedID(id, path, kind); err != nil {
		return nil, err
	}
	registry, err := registryOf(r)
	if err != nil {
		return nil, err
	}
	resource, err := arm.Find(r, kind, id)
	if err == nil && (resource == nil || !armid.Within(id, registry.ID)) {
		return nil, invalidProperty(path, "the registry %s has no resource %s", registry.Name, id)
	}
	return resource, err
}

// needsPremium refuses a new resource below a registry of any other SKU.
func needsPremium(r *arm.Request) error {
	if r.Parent.SKU != resources.Premium {
		return skuNotSupported(r.Parent.SKU)
	}
	return nil
}

// withinQuota refuses a new resource that would take its registry over the limit of the named usage.
func withinQuota(name string) func(*arm.Request) error {
	return func(r *arm.Request) error {
		registry, err := registryOf(r)
		if err != nil {
			return err
		}
		return checkQuota(r, registry, name, 1)
	}
}

// asynchronous is how most types below a registry answer.
func asynchronous(operation string) arm.Answers {
	return arm.Answers{Create: http.StatusCreated, Replace: http.StatusCreated, Patch: http.StatusCreated, Delete: http.StatusAccepted, Operation: operation}
}
