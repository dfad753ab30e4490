package arm

import (
	"maps"
	"net/http"
	"slices"
	"strings"
)

type providerDocument struct {
	ID                 string         `json:"id"`
	Namespace          string         `json:"namespace"`
	Authorizations     []struct{}     `json:"authorizations"`
	ResourceTypes      []typeDocument `json:"resourceTypes"`
	RegistrationState  string         `json:"registrationState"`
	RegistrationPolicy string         `json:"registrationPolicy"`
}

type typeDocument struct {
	ResourceType string   `json:"resourceType"`
	Locations    []string `json:"locations"`
	APIVersions  []string `json:"apiVersions"`
	Capabilities string   `json:"capabilities"`
}

type actionDocument struct {
	Origin  string `json:"origin"`
	Name    string `json:"name"`
	Display struct {
		Provider    string `json:"provider"`
		Resource    string `json:"resource"`
		Operation   string `json:"operation"`
		Description string `json:"description"`
	} `json:"display"`
	IsDataAction bool `json:"isDataAction"`
}

func providerOperations() []operation {
	const read = resourcesNamespace + "/subscriptions/providers/read"
	return []operation{
		{name: "Providers_List", method: http.MethodGet, scope: atSubscription, suffix: "/providers", action: read, audience: members, handle: listProviders},
		{name: "Providers_Get", method: http.MethodGet, scope: atSubscription, suffix: "/providers/{name}", action: read, audience: members, handle: getProvider},
		{name: "Providers_Register", method: http.MethodPost, scope: atSubscription, suffix: "/providers/{name}/register", action: read, audience: members, handle: registerProvider},
		{name: "Operations_List", method: http.MethodGet, suffix: "/providers/" + registryNamespace + "/operations",
			kind: registryNamespace + "/operations", audience: signedIn, handle: listRegistryActions},
	}
}

func listProviders(r *request) (*response, error) {
	var all []providerDocument
	for _, p := range providers() {
		all = append(all, r.presentProvider(p))
	}
	return wholeList(all), nil
}

func getProvider(r *request) (*response, error) {
	p, known := providerNamed(lastSegment(r.subject()))
	if !known {
		return nil, armError(http.StatusNotFound, "InvalidResourceNamespace",
			"The resource namespace '%s' is invalid. acre does not emulate it.", lastSegment(r.subject()))
	}
	return ok(r.presentProvider(p)), nil
}

// registerProvider has nothing to change: every emulated provider is registered from the start.
func registerProvider(r *request) (*response, error) {
	if err := r.require(lastSegment(r.subject())+"/register/action", r.scope()); err != nil {
		return nil, err
	}
	return getProvider(r)
}

// presentProvider lists the types that are routed, which is where az finds the api-version for an id.
func (r *request) presentProvider(p provider) providerDocument {
	doc := providerDocument{
		ID: r.parent.ID + "/providers/" + p.namespace, Namespace: p.namespace,
		RegistrationState: "Registered", RegistrationPolicy: "RegistrationRequired",
	}
	var locations []string
	for _, region := range regions() {
		locations = append(locations, region.displayName)
	}
	for _, op := range r.routes.all {
		if typeName, ours := strings.CutPrefix(op.kind, p.namespace+"/"); ours && op.method == http.MethodPut && op.handle != nil {
			versions := p.supported(op.versions)
			slices.Reverse(versions)
			doc.ResourceTypes = append(doc.ResourceTypes, typeDocument{ResourceType: typeName, Locations: locations, APIVersions: versions, Capabilities: "None"})
		}
	}
	return doc
}

// listRegistryActions lists what a role can allow on registries and their content.
func listRegistryActions(r *request) (*response, error) {
	const prefix = registryNamespace + "/registries/"
	isData := map[string]bool{}
	for _, op := range r.routes.all {
		if strings.HasPrefix(op.action, registryNamespace) {
			isData[op.action] = false
		}
	}
	for action := range strings.FieldsSeq("pull/read push/write artifacts/delete quarantine/read quarantine/write deleted/read deleted/restore/action") {
		isData[prefix+action] = false
	}
	for action := range strings.FieldsSeq(`catalog/read quarantinedArtifacts/read quarantinedArtifacts/write repositories/content/read repositories/content/write
		repositories/content/delete repositories/metadata/read repositories/metadata/write repositories/metadata/delete`) {
		isData[prefix+action] = true
	}
	var all []actionDocument
	for _, name := range slices.Sorted(maps.Keys(isData)) {
		doc := actionDocument{Origin: "user,system", Name: name, IsDataAction: isData[name]}
		resource, verb := strings.TrimPrefix(dropSegments(name, 1), registryNamespace+"/"), lastSegment(name)
		doc.Display.Provider, doc.Display.Resource = "Microsoft Container Registry", resource
		doc.Display.Operation, doc.Display.Description = verb+" "+resource, "Allows "+verb+" on "+resource+"."
		all = append(all, doc)
	}
	return wholeList(all), nil
}
