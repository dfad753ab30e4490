// Package graph serves the slice of Microsoft Graph that manages applications and service principals.
package graph

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/endpoint"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// graphAppID is Graph's own client id, which serves as an audience too.
const graphAppID = "00000003-0000-0000-c000-000000000000"

// Server serves Graph from a directory.
type Server struct {
	directory *directory.Directory
	tokens    *entratoken.Issuer
	now       func() time.Time
	logger    *slog.Logger
	routes    endpoint.Routes[*request]
}

// New returns a server that takes the tokens of that issuer. It does no I/O.
func New(objects *directory.Directory, tokens *entratoken.Issuer, now func() time.Time, logger *slog.Logger) *Server {
	s := &Server{directory: objects, tokens: tokens, now: now, logger: logger}
	const federated = "applications/*/federatedidentitycredentials"
	s.routes.Add("GET", "me", "Graph_GetMe", s.getMe)
	s.routes.Add("GET", "users", "Graph_ListUsers", s.listUsers)
	s.routes.Add("GET", "users/*", "Graph_GetUser", s.getUser)
	s.routes.Add("POST", "directoryobjects/getbyids", "Graph_GetByIds", s.getByIDs)

	s.routes.Add("GET", "serviceprincipals", "Graph_ListServicePrincipals", s.listServicePrincipals)
	s.routes.Add("POST", "serviceprincipals", "Graph_CreateServicePrincipal", s.createServicePrincipal)
	s.routes.Add("GET", "serviceprincipals/*", "Graph_GetServicePrincipal", s.getServicePrincipal)
	s.routes.Add("PATCH", "serviceprincipals/*", "Graph_UpdateServicePrincipal", s.updateApplication)
	s.routes.Add("DELETE", "serviceprincipals/*", "Graph_DeleteServicePrincipal", s.deleteServicePrincipal)
	s.routes.Add("POST", "serviceprincipals/*/addpassword", "Graph_AddPassword", s.addPassword)
	s.routes.Add("POST", "serviceprincipals/*/removepassword", "Graph_RemovePassword", s.removePassword)

	s.routes.Add("GET", "applications", "Graph_ListApplications", s.listApplications)
	s.routes.Add("POST", "applications", "Graph_CreateApplication", s.createApplication)
	s.routes.Add("GET", "applications/*", "Graph_GetApplication", s.getApplication)
	s.routes.Add("PATCH", "applications/*", "Graph_UpdateApplication", s.updateApplication)
	s.routes.Add("DELETE", "applications/*", "Graph_DeleteApplication", s.deleteApplication)
	s.routes.Add("POST", "applications/*/addpassword", "Graph_AddPassword", s.addPassword)
	s.routes.Add("POST", "applications/*/removepassword", "Graph_RemovePassword", s.removePassword)

	s.routes.Add("GET", federated, "Graph_ListFederatedCredentials", s.listFederated)
	s.routes.Add("POST", federated, "Graph_CreateFederatedCredential", s.createFederated)
	s.routes.Add("GET", federated+"/*", "Graph_GetFederatedCredential", s.getFederated)
	s.routes.Add("PATCH", federated+"/*", "Graph_UpdateFederatedCredential", s.updateFederated)
	s.routes.Add("DELETE", federated+"/*", "Graph_DeleteFederatedCredential", s.deleteFederated)
	return s
}

// request is an authenticated request to Graph.
type request struct {
	*http.Request
	caller directory.Principal
	// segments are the path after the version, in lower case: a collection, an id, and so on.
	segments []string
}

// Serve answers a request, given its path after the version in lower case.
// Intercept wraps the work of a request that is authenticated.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request, path string, intercept wire.Middleware) {
	fail := func(w http.ResponseWriter, err error) {
		failure := &graphError{status: http.StatusInternalServerError, code: "generalException", message: "An internal error occurred."}
		endpoint.ErrorFor(r.Context(), s.logger, err, failure).Respond(w, r, s.now())
	}
	route, _ := s.routes.Find(r.Method, path)
	if route != nil {
		journal.From(r.Context()).Operation = route.Operation
	}
	caller, err := s.authenticateGraph(r)
	if err == nil && route == nil {
		err = notEmulated(fmt.Sprintf("%.16s /%.200s", r.Method, path))
	}
	if tooMany := wire.CheckParameters(r.URL.RawQuery); err == nil && tooMany != nil {
		err = unsupportedQuery(tooMany.Error())
	}
	if err != nil {
		fail(w, err)
		return
	}
	intercept(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		parsed := &request{Request: r, caller: caller, segments: strings.Split(path, "/")}
		err := parsed.authorize()
		if err == nil {
			err = route.Handle(w, parsed)
		}
		if err != nil {
			fail(w, err)
		}
	})).ServeHTTP(w, r)
}

func (s *Server) authenticateGraph(r *http.Request) (directory.Principal, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") || token == "" {
		return directory.Principal{}, invalidGraphToken("Access token is empty.")
	}
	p, err := s.tokens.Authenticate(r.Context(), token, entratoken.GraphAudience, func(audience string) bool {
		return entratoken.SameResource(audience, entratoken.GraphAudience) || audience == graphAppID || entratoken.SameResource(audience, wire.Origin(r))
	})
	fault, ok := errors.AsType[*entratoken.TokenError](err)
	switch {
	case !ok:
		return p, err
	case fault.Fault == entratoken.Expired:
		return p, invalidGraphToken("Lifetime validation failed, the token is expired.")
	case fault.Fault == entratoken.WrongAudience:
		return p, invalidGraphToken("Access token validation failure. Invalid audience.")
	default:
		return p, invalidGraphToken("Access token validation failure.")
	}
}

// authorize lets the default principals administer the directory. Like any new service
// principal in Azure, the others have no permission in Graph, and can read only themselves.
func (r *request) authorize() error {
	if r.caller.ObjectID == directory.DefaultObjectID || r.caller.ObjectID == directory.DefaultUserObjectID {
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
func (r *request) namesCaller() bool {
	if len(r.segments) > 1 {
		return r.segments[1] == r.caller.ObjectID
	}
	filter, err := parseFilter(r.URL.Query().Get("$filter"))
	return err == nil && (filter.requires("appid", r.caller.ClientID) || filter.requires("serviceprincipalnames", r.caller.ClientID))
}

// read decodes the body. A property that is not among the known ones is refused, not dropped.
func (r *request) read(target any, known ...string) error {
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

// noContent answers a change that has no result, unless it failed.
func noContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
