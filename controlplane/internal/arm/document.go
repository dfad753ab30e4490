package arm

import (
	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// The states of a resource or an operation.
const (
	stateCreating  = "Creating"
	stateUpdating  = "Updating"
	stateDeleting  = "Deleting"
	stateAccepted  = "Accepted"
	stateSucceeded = "Succeeded"
	stateFailed    = "Failed"
)

// document is a resource as clients get it.
type document struct {
	SKU        *skuDocument      `json:"sku,omitempty"`
	Type       string            `json:"type"`
	Identity   *identityDocument `json:"identity,omitempty" versions:"2019-12-01+"`
	ID         string            `json:"id"`
	Name       string            `json:"name"`
	Location   string            `json:"location,omitempty"`
	ManagedBy  string            `json:"managedBy,omitempty"`
	Tags       map[string]string `json:"tags,omitzero"`
	SystemData *systemData       `json:"systemData,omitempty" versions:"2019-05-01-preview+ 2021-09-01+"`
	// Properties begins with the resource's own. A type's present may fill those in, or append others.
	Properties schema.Joined `json:"properties,omitempty"`
}

type skuDocument struct {
	Name resources.SKU `json:"name"`
	Tier resources.SKU `json:"tier"`
}

type systemData struct {
	CreatedBy          string `json:"createdBy"`
	CreatedByType      string `json:"createdByType"`
	CreatedAt          any    `json:"createdAt"`
	LastModifiedBy     string `json:"lastModifiedBy"`
	LastModifiedByType string `json:"lastModifiedByType"`
	LastModifiedAt     any    `json:"lastModifiedAt"`
}

type lifecycle struct {
	CreationDate      wire.TimeOffset `json:"creationDate,omitzero"`
	ProvisioningState string          `json:"provisioningState"`
}

// envelope returns a resource's document without its properties.
func envelope[P any](resource *resources.Resource[P]) *document {
	doc := &document{
		Type: resource.Type, ID: resource.ID, Name: resource.Name, Location: resource.Location,
		ManagedBy: resource.ManagedBy, Tags: resource.Tags, Identity: presentIdentity(resource.Identity),
	}
	if resource.Location != "" && doc.Tags == nil {
		doc.Tags = map[string]string{}
	}
	if resource.SKU != "" {
		doc.SKU = &skuDocument{Name: resource.SKU, Tier: resource.SKU}
	}
	if created, modified := resource.Created, resource.Modified; created.By != "" && within(resource.Type, registryNamespace) {
		doc.SystemData = &systemData{
			CreatedBy: created.By, CreatedByType: created.ByType, CreatedAt: wire.TimeOffset{Time: created.At},
			LastModifiedBy: modified.By, LastModifiedByType: modified.ByType, LastModifiedAt: wire.TimeOffset{Time: modified.At},
		}
	}
	return doc
}

// render returns the document of a resource that is in the given state.
func (t *resourceType[P]) render(r *request, resource *resources.Resource[P], state string) (*document, error) {
	doc := envelope(resource)
	doc.Properties = schema.Joined{&resource.Properties}
	if within(string(t.kind), registryNamespace) {
		life := lifecycle{ProvisioningState: state}
		if t.dated {
			life.CreationDate.Time = resource.Created.At
		}
		doc.Properties = append(doc.Properties, life)
	}
	if t.present == nil {
		return doc, nil
	}
	return doc, t.present(r, resource, doc)
}
