package arm

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// change is a write to one resource, as a type's rules see it.
type change[P any] struct {
	*request
	// old is nil when the resource is being created, and new when it is being deleted.
	old, new *resources.Resource[P]
	// sent holds the paths that the body gave a value.
	sent schema.Sent
	// status is that of the answer. A rule may set another.
	status int
	// echo makes a DELETE answer with the resource.
	echo bool
}

// input is what the body of a PUT or PATCH may set.
type input[P any] struct {
	Location  string            `json:"location" arm:"fixed"`
	Tags      map[string]string `json:"tags"`
	ManagedBy string            `json:"managedBy"`
	SKU       struct {
		Name resources.SKU `json:"name" enum:"Basic Standard Premium Classic"`
	} `json:"sku"`
	Identity   identityInput `json:"identity" versions:"2019-12-01+"`
	Properties *P            `json:"properties"`
}

// others returns the resources of the kind that have the same parent, without the one being changed.
func (c *change[P]) others(kind resources.Kind[P]) ([]*resources.Resource[P], error) {
	all, err := kind.List(c.ctx, c.store, c.parent.ID)
	return slices.DeleteFunc(all, func(other *resources.Resource[P]) bool { return c.old != nil && other.UID == c.old.UID }), err
}

type decodeFunc func(json.RawMessage, any, schema.Version) (schema.Sent, error)

func (t *resourceType[P]) put(r *request) (*response, error) {
	old, err := find(r, t.kind, r.subject())
	if err != nil {
		return nil, err
	}
	name := lastSegment(r.subject())
	if t.names.valid != nil && !t.names.valid(name) {
		return nil, t.invalidName(name)
	}
	c := &change[P]{request: r, old: old, status: t.answers.replace}
	if old == nil {
		c.status = t.answers.create
		c.new = &resources.Resource[P]{ID: r.parent.ID + t.collection() + "/" + name, Created: r.stamp(), Properties: t.defaults}
	} else if c.new, err = t.kind.Get(r.ctx, r.store, old.ID); err != nil { // a copy that shares nothing with old
		return nil, err
	}
	c.new.Name = name
	schema.Reset(&c.new.Properties, t.defaults, r.version)
	return t.write(c, schema.Put, input[P]{Properties: &c.new.Properties})
}

func (t *resourceType[P]) invalidName(name string) error {
	refusal := armError(http.StatusBadRequest, cmp.Or(t.names.code, "ResourceNameInvalid"), "Invalid resource name: '%s'. %s", name, t.names.advice)
	refusal.FromProvider = t.names.code == ""
	return refusal
}

func (t *resourceType[P]) patch(r *request, old *resources.Resource[P]) (*response, error) {
	edited, err := t.kind.Get(r.ctx, r.store, old.ID) // a copy that shares nothing with old
	if err != nil {
		return nil, err
	}
	in := input[P]{Location: old.Location, Tags: old.Tags, ManagedBy: old.ManagedBy, Properties: &edited.Properties}
	in.SKU.Name = old.SKU
	return t.write(&change[P]{request: r, old: old, new: edited, status: t.answers.patch}, schema.Patch, in)
}

// write lays the request's body over in, and stores the result if the rules allow it.
func (t *resourceType[P]) write(c *change[P], decode decodeFunc, in input[P]) (_ *response, err error) {
	if c.sent, err = decode(c.body, &in, c.version); err != nil {
		return nil, invalidContent(err)
	}
	c.new.Modified = c.stamp()
	if err := t.applyEnvelope(c, in); err != nil {
		return nil, err
	}
	if err := t.checkRoom(c); err != nil {
		return nil, err
	}
	if t.admit != nil {
		if err := t.admit(c); err != nil {
			return nil, err
		}
	}
	if err := t.kind.Put(c.ctx, c.store, c.new); err != nil {
		return nil, err
	}
	// Even a write that Azure finishes at once gets an operation: without one, Terraform sleeps.
	state := stateSucceeded
	if t.answers.operation != "" {
		running := stateUpdating
		if c.old == nil {
			running = stateCreating
		}
		if started := c.startStatusOperation(t.answers.operation, c.new.ID, running); c.status == http.StatusCreated || started.pending(c.now) {
			state = running
		}
	}
	doc, err := t.render(c.request, c.new, state)
	return &response{status: cmp.Or(c.status, http.StatusOK), body: doc}, err
}

// applyEnvelope checks and takes over what the body has beside properties.
func (t *resourceType[P]) applyEnvelope(c *change[P], in input[P]) (err error) {
	if t.tracked {
		if c.new.Location, err = t.place(c, in.Location); err != nil {
			return err
		}
		if err := checkTags(in.Tags); err != nil {
			return err
		}
		c.new.Tags, c.new.ManagedBy = in.Tags, in.ManagedBy
	}
	if t.hasSKU {
		if c.new.SKU = in.SKU.Name; c.new.SKU == "" {
			return invalidContent(errors.New("sku.name is required"))
		}
	}
	if t.hasIdentity {
		return c.applyIdentity(in.Identity)
	}
	return nil
}

// place returns the short name of the location that a tracked resource is to have.
func (t *resourceType[P]) place(c *change[P], asked string) (string, error) {
	isGroup := t.isGroup()
	location, known := findRegion(asked)
	switch {
	case asked == "":
		return "", badRequest("LocationRequired", "The location property is required for this definition.")
	case !known && isGroup:
		return "", badRequest("LocationNotAvailableForResourceGroup",
			"The provided location '%s' is not available for resource group. List of available regions is '%s'.", asked, strings.Join(regionNames(), ","))
	case !known:
		return "", badRequest("LocationNotAvailableForResourceType",
			"The provided location '%s' is not available for resource type '%s'. List of available regions for the resource type is '%s'.",
			asked, t.kind, strings.Join(regionNames(), ","))
	case c.old == nil || c.old.Location == location:
		return location, nil
	case isGroup:
		return "", armError(http.StatusConflict, "InvalidResourceGroupLocation",
			"Invalid resource group location '%s'. The Resource group already exists in location '%s'.", asked, c.old.Location)
	default:
		return "", armError(http.StatusConflict, "InvalidResourceLocation",
			"The resource '%s' already exists in location '%s'. A resource with the same name cannot be created in location '%s'. "+
				"Please select a new resource name.", c.old.Name, c.old.Location, asked)
	}
}

// checkRoom refuses a new resource that its registry's SKU has no room for.
func (t *resourceType[P]) checkRoom(c *change[P]) error {
	switch {
	case c.old != nil:
		return nil
	case t.premium && c.registry.SKU != resources.Premium:
		return skuNotSupported(c.registry.SKU)
	case t.quota != "":
		return c.checkQuota(c.registry, t.quota, 1)
	default:
		return nil
	}
}

func (t *resourceType[P]) delete(r *request) (*response, error) {
	old, err := find(r, t.kind, r.subject())
	if err != nil || old == nil {
		return &response{status: http.StatusNoContent}, err
	}
	return t.remove(r, old)
}

// remove deletes a resource with everything below it.
func (t *resourceType[P]) remove(r *request, old *resources.Resource[P]) (_ *response, err error) {
	c := &change[P]{request: r, old: old, status: t.answers.delete}
	if t.release != nil {
		if err := t.release(c); err != nil {
			return nil, err
		}
	}
	answer := &response{status: cmp.Or(c.status, http.StatusOK)}
	if c.echo {
		if answer.body, err = t.render(r, old, stateDeleting); err != nil {
			return nil, err
		}
	}
	if answer.status == http.StatusAccepted {
		r.startResultOperation(t.answers.operation, cmp.Or(old.Location, r.parent.Location))
	}
	if err := r.config.Identity.DeleteManagedIdentities(r.ctx, old.ID); err != nil {
		return nil, err
	}
	return answer, r.store.Delete(r.ctx, old.ID)
}
