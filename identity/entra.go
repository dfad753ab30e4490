package identity

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// adfsAuthority stands in for a tenant. MSAL trusts such an authority on any host
// without asking the real login service about it.
const adfsAuthority = "adfs"

// entra serves the sign-in endpoints. Each path begins with an authority.
type entra struct {
	*Service
	intercept wire.Middleware
	routes    []route[*entraRequest]
}

func newEntra(s *Service, intercept wire.Middleware) *entra {
	e := &entra{Service: s, intercept: intercept}
	e.routes = []route[*entraRequest]{
		{"GET", ".well-known/openid-configuration", "Entra_Discover", e.discover},
		{"GET", "discovery/keys", "Entra_GetKeys", e.keys},
		{"GET", "discovery/instance", "Entra_DiscoverInstance", e.discoverInstance},
		{"GET", "userrealm/*", "Entra_GetUserRealm", e.userRealm},
		{"POST", "oauth2/token", "Entra_GetToken", e.token},
		{"POST", "oauth2/devicecode", "Entra_GetDeviceCode", e.deviceCode},
		{"GET POST", "oauth2/deviceauth", "Entra_ApproveDevice", e.approveDevice},
		{"GET POST", "oauth2/authorize", "Entra_Authorize", e.authorize},
	}
	return e
}

// entraRequest is a request to one of Entra's endpoints.
type entraRequest struct {
	*http.Request
	// authority is the tenant's id, "common", "organizations" or "adfs".
	authority string
	// v2 is set for the v2.0 endpoints, which take scopes where the others take a resource.
	v2 bool
	// form is the body of a POST.
	form url.Values
}

// serve reports whether the path is Entra's, and answers if so.
func (e *entra) serve(w http.ResponseWriter, r *http.Request, authority, rest string) bool {
	unversioned := strings.Replace(rest, "v2.0/", "", 1)
	route, pathKnown := findRoute(e.routes, r.Method, unversioned)
	if !pathKnown {
		return false
	}
	w.Header().Set("Cache-Control", "no-store, no-cache")
	w.Header().Set("Pragma", "no-cache")
	if route == nil {
		wrongMethod(r.Method).write(w, r, e.now())
		return true
	}
	journal.From(r.Context()).Operation = route.operation
	e.intercept(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, err := readEntraRequest(r, authority, unversioned != rest)
		if err == nil {
			err = route.handle(w, request)
		}
		if err != nil {
			e.writeError(w, r, err, entraFailure())
		}
	})).ServeHTTP(w, r)
	return true
}

func readEntraRequest(r *http.Request, authority string, v2 bool) (_ *entraRequest, err error) {
	if !isOurAuthority(authority) {
		return nil, unknownTenant(authority)
	}
	if authority == DefaultTenantDomain {
		authority = DefaultTenantID
	}
	request := &entraRequest{Request: r, authority: authority, v2: v2}
	if r.Method == http.MethodPost {
		if request.form, err = wire.ReadForm(r); err != nil {
			return nil, malformedRequest(err.Error())
		}
	}
	return request, nil
}

func isOurAuthority(name string) bool {
	switch strings.ToLower(name) {
	case DefaultTenantID, DefaultTenantDomain, "common", "organizations", adfsAuthority:
		return true
	}
	return false
}

// require returns an error for the first of the fields that the form lacks.
func require(form url.Values, fields ...string) error {
	for _, field := range fields {
		if form.Get(field) == "" {
			return missingParameter(field)
		}
	}
	return nil
}

// endpoint returns the path of one of the authority's endpoints, in the request's version.
func (r *entraRequest) endpoint(group, name string) string {
	if r.v2 {
		group += "/v2.0"
	}
	return "/" + r.authority + "/" + group + "/" + name
}

// issuer is that of ID tokens. Access tokens always have the v1 issuer, as ARM's do.
func (r *entraRequest) issuer() string {
	switch {
	case r.authority == adfsAuthority:
		return wire.Origin(r.Request) + "/" + adfsAuthority
	case r.v2:
		return wire.Origin(r.Request) + "/" + DefaultTenantID + "/v2.0"
	default:
		return entraIssuer
	}
}

// browserOrigin is where the client should send its user.
func (e *entra) browserOrigin(r *entraRequest) string {
	if e.config.BrowserURL != "" && hosts.IsAzure(r.Host) {
		return strings.TrimSuffix(e.config.BrowserURL, "/")
	}
	return wire.Origin(r.Request)
}
