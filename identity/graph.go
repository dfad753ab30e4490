package identity

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/odata"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// graphAppID is Graph's own client id, which serves as an audience too.
const graphAppID = "00000003-0000-0000-c000-000000000000"

// graph serves the slice of Microsoft Graph that manages service principals.
type graph struct {
	*Service
	intercept wire.Middleware
	routes    []route[*graphRequest]
}

func newGraph(s *Service, intercept wire.Middleware) *graph {
	g := &graph{Service: s, intercept: intercept}
	const federated = "applications/*/federatedidentitycredentials"
	g.routes = []route[*graphRequest]{
		{"GET", "me", "Graph_GetMe", g.getMe},
		{"GET", "users", "Graph_ListUsers", g.listUsers},
		{"GET", "users/*", "Graph_GetUser", g.getUser},
		{"POST", "directoryobjects/getbyids", "Graph_GetByIds", g.getByIDs},

		{"GET", "serviceprincipals", "Graph_ListServicePrincipals", g.listServicePrincipals},
		{"POST", "serviceprincipals", "Graph_CreateServicePrincipal", g.createServicePrincipal},
		{"GET", "serviceprincipals/*", "Graph_GetServicePrincipal", g.getServicePrincipal},
		{"PATCH", "serviceprincipals/*", "Graph_UpdateServicePrincipal", g.updateApplication},
		{"DELETE", "serviceprincipals/*", "Graph_DeleteServicePrincipal", g.deleteServicePrincipal},
		{"POST", "serviceprincipals/*/addpassword", "Graph_AddPassword", g.addPassword},
		{"POST", "serviceprincipals/*/removepassword", "Graph_RemovePassword", g.removePassword},

		{"GET", "applications", "Graph_ListApplications", g.listApplications},
		{"POST", "applications", "Graph_CreateApplication", g.createApplication},
		{"GET", "applications/*", "Graph_GetApplication", g.getApplication},
		{"PATCH", "applications/*", "Graph_UpdateApplication", g.updateApplication},
		{"DELETE", "applications/*", "Graph_DeleteApplication", g.deleteApplication},
		{"POST", "applications/*/addpassword", "Graph_AddPassword", g.addPassword},
		{"POST", "applications/*/removepassword", "Graph_RemovePassword", g.removePassword},

		{"GET", federated, "Graph_ListFederatedCredentials", g.listFederated},
		{"POST", federated, "Graph_CreateFederatedCredential", g.createFederated},
		{"GET", federated + "/*", "Graph_GetFederatedCredential", g.getFederated},
		{"PATCH", federated + "/*", "Graph_UpdateFederatedCredential", g.updateFederated},
		{"DELETE", federated + "/*", "Graph_DeleteFederatedCredential", g.deleteFederated},
	}
	return g
}

// graphRequest is an authenticated request to Graph.
type graphRequest struct {
	*http.Request
	caller Principal
	// segments are the path after the version, in lower case: a collection, an id, and so on.
	segments []string
}

func (g *graph) serve(w http.ResponseWriter, r *http.Request, path string) {
	fail := func(w http.ResponseWriter, err error) {
		g.writeError(w, r, err, &graphError{status: http.StatusInternalServerError, code: "generalException", message: "An internal error occurred."})
	}
	route, _ := findRoute(g.routes, r.Method, path)
	if route != nil {
		journal.From(r.Context()).Operation = route.operation
	}
	caller, err := g.authenticateGraph(r)
	if err == nil && route == nil {
		err = notEmulated(fmt.Sprintf("%.16s /%.200s", r.Method, path))
	}
	if err != nil {
		fail(w, err)
		return
	}
	g.intercept(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := &graphRequest{Request: r, caller: caller, segments: strings.Split(path, "/")}
		err := request.authorize()
		if err == nil {
			err = route.handle(w, request)
		}
		if err != nil {
			fail(w, err)
		}
	})).ServeHTTP(w, r)
}

func (g *graph) authenticateGraph(r *http.Request) (Principal, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") || token == "" {
		return Principal{}, invalidGraphToken("Access token is empty.")
	}
	p, err := g.authenticate(r.Context(), token, graphAudience, func(audience string) bool {
		return sameResource(audience, graphAudience) || audience == graphAppID || sameResource(audience, wire.Origin(r))
	})
	fault, ok := errors.AsType[*TokenError](err)
	switch {
	case !ok:
		return p, err
	case fault.Fault == Expired:
		return p, invalidGraphToken("Lifetime validation failed, the token is expired.")
	case fault.Fault == WrongAudience:
		return p, invalidGraphToken("Access token validation failure. Invalid audience.")
	default:
		return p, invalidGraphToken("Access token validation failure.")
	}
}

// authorize lets the default principals administer the directory. Like any new service
// principal in Azure, the others have no permission in Graph, and can read only themselves.
func (r *graphRequest) authorize() error {
	if r.caller.ObjectID == DefaultObjectID || r.caller.ObjectID == DefaultUserObjectID {
		return nil
	}
	if r.Method == http.MethodGet && (r.segments[0] == "me" || (r.segments[0] == "serviceprincipals" && r.namesCaller())) {
		return nil
	}
	journal.From(r.Context()).Deny(r.caller.Name+" has no permission in Graph, and may read only its own service principal",
		"do this as the default service principal or user; in az role commands, use --assignee-object-id")
	return &graphError{status: http.StatusForbidden, code: "Authorization_RequestDenied", message: "Insufficient privileges to complete the operation."}
}

// namesCaller reports whether a request for service principals can yield none but the caller.
func (r *graphRequest) namesCaller() bool {
	if len(r.segments) > 1 {
		return r.segments[1] == r.caller.ObjectID
	}
	filter, err := odata.Parse(r.URL.Query().Get("$filter"))
	return err == nil && slices.ContainsFunc(filter, func(clause odata.Clause) bool {
		return clause.Requires("appid", r.caller.ClientID) || clause.Requires("serviceprincipalnames", r.caller.ClientID)
	})
}

// read decodes the body. A property that is not among the known ones is refused, not dropped.
func (r *graphRequest) read(target any, known ...string) error {
	var body json.RawMessage
	var properties map[string]json.RawMessage
	err := wire.ReadJSON(r.Request, &body)
	if err == nil {
		err = errors.Join(json.Unmarshal(body, &properties), json.Unmarshal(body, target))
	}
	if err != nil {
		return badGraphRequest("Unable to read JSON request payload: %.200v.", err)
	}
	for name := range properties {
		if !strings.HasPrefix(name, "@odata.") && !slices.ContainsFunc(known, func(k string) bool { return strings.EqualFold(k, name) }) {
			return notEmulated(fmt.Sprintf("the property %.64q", name))
		}
	}
	return nil
}

// filterable is an object in one of Graph's collections.
type filterable interface {
	// properties returns what a $filter can test, by name in lower case. Even a zero value has every name.
	properties() map[string][]string
}

type collection[T any] struct {
	Value []T `json:"value"`
}

// writeFiltered answers with the items that pass the request's $filter.
func writeFiltered[T filterable](w http.ResponseWriter, r *graphRequest, items []T) error {
	filter, err := odata.Parse(r.URL.Query().Get("$filter"))
	if err != nil {
		return unsupportedQuery(err.Error())
	}
	var zero T
	for _, clause := range filter {
		if _, ok := zero.properties()[clause.Property]; !ok {
			return unsupportedQuery(fmt.Sprintf("the property %.64q cannot be filtered on", clause.Property))
		}
	}
	items = slices.DeleteFunc(items, func(item T) bool { return !filter.Matches(item.properties()) })
	return wire.WriteJSON(w, http.StatusOK, collection[T]{orEmpty(items)})
}

// noContent answers a change that has no result, unless it failed.
func noContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
