// Package entra serves Entra's sign-in endpoints, and those from which managed identities get tokens.
// It checks a client's or user's credentials, and answers with tokens from package entratoken.
package entra

import (
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/endpoint"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Config is what a [Server] depends on. The last two fields are optional.
type Config struct {
	// DB holds the unfinished sign-ins, and Resources the federated credentials of managed identities.
	DB        *sqldb.DB
	Resources *resources.Store
	Directory *directory.Directory
	Tokens    *entratoken.Issuer
	// Now is the emulator's clock. ClientNow dates what clients check for themselves, and what they send.
	Now, ClientNow func() time.Time
	Logger         *slog.Logger
	// HTTPClient fetches the keys of federated issuers.
	HTTPClient *http.Client
	// PasswordlessSignIn lets a browser sign in as the default user without the password.
	PasswordlessSignIn bool
	// BrowserURL is where clients that come under Azure's names send their user to sign in.
	BrowserURL string
}

// Server serves the sign-in endpoints. Each path begins with an authority.
type Server struct {
	config    Config
	db        *sqldb.DB
	directory *directory.Directory
	tokens    *entratoken.Issuer
	now       func() time.Time
	routes    endpoint.Routes[*request]
}

// New returns a server. It does no I/O.
func New(config Config) *Server {
	s := &Server{config: config, db: config.DB, directory: config.Directory, tokens: config.Tokens, now: config.Now}
	s.routes.Add("GET", ".well-known/openid-configuration", "Entra_Discover", s.discover)
	s.routes.Add("GET", "discovery/keys", "Entra_GetKeys", s.keys)
	s.routes.Add("GET", "discovery/instance", "Entra_DiscoverInstance", s.discoverInstance)
	s.routes.Add("GET", "userrealm/*", "Entra_GetUserRealm", s.userRealm)
	s.routes.Add("POST", "oauth2/token", "Entra_GetToken", s.token)
	s.routes.Add("POST", "oauth2/devicecode", "Entra_GetDeviceCode", s.deviceCode)
	s.routes.Add("GET POST", "oauth2/deviceauth", "Entra_ApproveDevice", s.approveDevice)
	s.routes.Add("GET POST", "oauth2/authorize", "Entra_Authorize", s.authorize)
	return s
}

// request is a request to one of Entra's endpoints.
type request struct {
	*http.Request
	// authority is the tenant's id, "common", "organizations" or "adfs".
	authority string
	// v2 is set for the v2.0 endpoints, which take scopes where the others take a resource.
	v2 bool
	// form is the body of a POST.
	form url.Values
}

// Serve reports whether the path is Entra's, and answers if so. The path is given in lower case,
// as its first segment and the rest. Intercept wraps the work of the request.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request, authority, rest string, intercept wire.Middleware) bool {
	unversioned := strings.Replace(rest, "v2.0/", "", 1)
	route, pathKnown := s.routes.Find(r.Method, unversioned)
	if !pathKnown {
		return false
	}
	w.Header().Set("Cache-Control", "no-store, no-cache")
	w.Header().Set("Pragma", "no-cache")
	if route == nil {
		wrongMethod(r.Method).Respond(w, r, s.now())
		return true
	}
	journal.From(r.Context()).Operation = route.Operation
	intercept(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		parsed, err := readRequest(r, authority, unversioned != rest)
		if err == nil {
			err = route.Handle(w, parsed)
		}
		if err != nil {
			endpoint.ErrorFor(r.Context(), s.config.Logger, err, entraFailure()).Respond(w, r, s.now())
		}
	})).ServeHTTP(w, r)
	return true
}

func readRequest(r *http.Request, authority string, v2 bool) (_ *request, err error) {
	if !entratoken.IsOurAuthority(authority) {
		return nil, unknownTenant(authority)
	}
	if authority == directory.DefaultTenantDomain {
		authority = directory.DefaultTenantID
	}
	if err := wire.CheckParameters(r.URL.RawQuery); err != nil {
		return nil, malformedRequest(err.Error())
	}
	parsed := &request{Request: r, authority: authority, v2: v2}
	if r.Method == http.MethodPost {
		if parsed.form, err = wire.ReadForm(r); err != nil {
			return nil, malformedRequest(err.Error())
		}
	}
	return parsed, nil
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
func (r *request) endpoint(group, name string) string {
	if r.v2 {
		group += "/v2.0"
	}
	return "/" + r.authority + "/" + group + "/" + name
}

// issuer is that of ID tokens. Access tokens always have the v1 issuer, as ARM's do.
func (r *request) issuer() string {
	switch {
	case r.authority == entratoken.ADFSAuthority:
		return wire.Origin(r.Request) + "/" + entratoken.ADFSAuthority
	case r.v2:
		return wire.Origin(r.Request) + "/" + directory.DefaultTenantID + "/v2.0"
	default:
		return entratoken.AccessIssuer
	}
}

// browserOrigin is where the client should send its user.
func (s *Server) browserOrigin(r *request) string {
	if s.config.BrowserURL != "" && hosts.IsAzure(r.Host) {
		return strings.TrimSuffix(s.config.BrowserURL, "/")
	}
	return wire.Origin(r.Request)
}
