package arm

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/gorilla/mux"
)

// The scopes that operations have, as path templates.
const (
	atTenant       = ""
	atSubscription = "/subscriptions/{subscription}"
	atGroup        = atSubscription + "/resourceGroups/{group}"
	atRegistry     = atGroup + "/providers/" + registryNamespace + "/registries/{registry}"
	// atAnyScope is the tenant, a subscription, a group or a resource.
	atAnyScope = "{scope}"
)

// operation is one method on one path.
type operation struct {
	// name is the one in Azure's API specification.
	name   string
	method string
	// The path is scope followed by suffix. What scope names must exist.
	scope, suffix string
	// kind is the resource type whose provider and api-versions apply. Empty means ARM's own.
	kind string
	// versions narrows the provider's api-versions, in the form that schema.Version.In takes.
	versions string
	// action is what a role must allow, for the audience that needs one.
	action   string
	audience audience
	// writes makes a POST run in a transaction, as every PUT, PATCH and DELETE does.
	writes bool
	// handle is nil for an operation that is not emulated.
	handle func(*request) (*response, error)
}

// audience is who may call an operation.
type audience int

const (
	// permitted callers have a role that allows the operation's action.
	permitted audience = iota
	// members have any role at, above or below the scope. Lists then leave out what they may not read.
	members
	// signedIn callers have a valid token.
	signedIn
	// anonymous callers need no token.
	anonymous
)

// operations returns everything that is routed.
func operations() []operation {
	return slices.Concat(
		metadataOperations(),
		subscriptionOperations(),
		subscriptionAliases().operations(),
		providerOperations(),
		groupOperations(),
		genericListOperations(),
		tagOperations(),
		activityOperations(),
		pollOperations(),
		locks().operations(),
		roleAssignments().operations(),
		roleDefinitionOperations(),
		userAssignedIdentities().operations(),
		federatedCredentials().operations(),
		registries().operations(),
		nameOperations(),
		scopeMaps().operations(),
		tokens().operations(),
		webhooks().operations(),
		replications().operations(),
		cacheRules().operations(),
		credentialSets().operations(),
		connectedRegistries().operations(),
		privateEndpointConnections().operations(),
		absentOperations(),
	)
}

// routeTable finds the operations on a path. It is the same for every server.
type routeTable struct {
	all    []operation
	router *mux.Router
	// byPath is keyed by the name of the route, which is its template.
	byPath map[string][]operation
}

var sharedRoutes = sync.OnceValue(func() routeTable {
	table := routeTable{all: operations(), router: mux.NewRouter(), byPath: map[string][]operation{}}
	for _, op := range table.all {
		template := strings.Replace(foldASCII(op.scope+op.suffix), atAnyScope+"/", "/{scope:(?:.+/)?}", 1)
		if table.byPath[template] == nil {
			table.router.Path(template).Name(template)
		}
		table.byPath[template] = append(table.byPath[template], op)
	}
	return table
})

// find matches path without regard to case. What it does not know is an operation that is not emulated.
func (t routeTable) find(method, path string) (operation, error) {
	var match mux.RouteMatch
	if !t.router.Match(&http.Request{URL: &url.URL{Path: foldASCII(path)}}, &match) {
		return operation{method: method, scope: atAnyScope, audience: signedIn}, nil
	}
	var allowed []string
	for _, op := range t.byPath[match.Route.GetName()] {
		if op.method == method {
			return op, nil
		}
		allowed = append(allowed, op.method)
	}
	return operation{}, armError(http.StatusMethodNotAllowed, "MethodNotAllowed",
		"The method '%s' is not supported for '%s'.", method, path).with("Allow", strings.Join(allowed, ", "))
}

// foldASCII lowers only the letters that path keywords are made of.
func foldASCII(text string) string {
	return strings.Map(func(c rune) rune {
		if 'A' <= c && c <= 'Z' {
			return c + 'a' - 'A'
		}
		return c
	}, text)
}
