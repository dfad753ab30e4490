package identity_test

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

const (
	subscription = "/subscriptions/" + identity.DefaultSubscriptionID
	group        = subscription + "/resourceGroups/demo"

	arm         = "https://management.azure.com"
	acr         = "https://containerregistry.azure.net"
	graph       = "https://graph.microsoft.com"
	login       = "https://login.microsoftonline.com"
	tenant      = login + "/" + identity.DefaultTenantID
	tokenURL    = tenant + "/oauth2/v2.0/token"
	azClientID  = "04b07795-8ddb-461a-bbee-02f9e1bf7b46"
	unknownGUID = "11111111-2222-3333-4444-555555555555"
	tokenUser   = "00000000-0000-0000-0000-000000000000"
	secret      = "a secret"
)

func newKey() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) }

var (
	instanceKey = sync.OnceValues(newKey)
	clientKey   = sync.OnceValues(newKey)
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// tenantFixture is a service with its default principals, and a clock that stands still.
type tenantFixture struct {
	*identity.Service
	t        testing.TB
	config   identity.Config
	defaults identity.Defaults
	now      time.Time
	// entry is the journal's record of the latest call.
	entry *journal.Entry
}

func newTenant(t testing.TB, options ...func(*identity.Config)) *tenantFixture {
	db := sqldbtest.Open(t)
	f := &tenantFixture{t: t, now: time.Now().Truncate(time.Second)}
	f.config = identity.Config{DB: db, Resources: resources.NewStore(db), NewKey: instanceKey, Now: func() time.Time { return f.now }}
	for _, option := range options {
		option(&f.config)
	}
	f.Service = identity.New(f.config)
	f.defaults = must(f.Bootstrap(t.Context(), ""))
	return f
}

// ctx begins a request, as the server does.
func (f *tenantFixture) ctx() context.Context {
	f.entry = new(journal.Entry)
	return journal.With(must(f.config.DB.Observe(f.t.Context())), f.entry)
}

func (f *tenantFixture) advance(step time.Duration) { f.now = f.now.Add(step) }

func put[P any](f *tenantFixture, kind resources.Kind[P], resource *resources.Resource[P]) *resources.Resource[P] {
	f.t.Helper()
	if resource.Name == "" {
		resource.Name = resource.ID[strings.LastIndexByte(resource.ID, '/')+1:]
	}
	if err := kind.Put(f.t.Context(), f.config.Resources, resource); err != nil {
		f.t.Fatal(err)
	}
	return resource
}

func (f *tenantFixture) remove(id string) {
	f.t.Helper()
	if err := f.config.Resources.Delete(f.t.Context(), id); err != nil {
		f.t.Fatal(err)
	}
}

func (f *tenantFixture) principal(name string) identity.Principal {
	return must(f.PutServicePrincipal(f.t.Context(), name, "", secret))
}

// assign gives a role, named or by GUID, and returns the assignment's id.
func (f *tenantFixture) assign(objectID, role, scope, condition string) string {
	for _, builtIn := range identity.BuiltInRoles() {
		if builtIn.Properties.RoleName == role {
			role = builtIn.Name
		}
	}
	return put(f, resources.RoleAssignments, &resources.Resource[resources.RoleAssignmentProperties]{
		ID: strings.TrimSuffix(scope, "/") + "/providers/Microsoft.Authorization/roleAssignments/" + uuid.NewString(),
		Properties: resources.RoleAssignmentProperties{
			RoleDefinitionID: subscription + "/providers/Microsoft.Authorization/roleDefinitions/" + role,
			PrincipalID:      objectID, Scope: scope, Condition: condition,
		},
	}).ID
}

func (f *tenantFixture) entraToken(clientID, resource string) string {
	f.t.Helper()
	token, _, err := f.Token(f.t.Context(), clientID, resource)
	if err != nil {
		f.t.Fatal(err)
	}
	return token
}

// wantDenied checks what the journal was told about the latest call.
func (f *tenantFixture) wantDenied(t testing.TB, reason, fix string) {
	t.Helper()
	if f.entry.Reason == "" || f.entry.Fix == "" || !strings.Contains(f.entry.Reason, reason) || !strings.Contains(f.entry.Fix, fix) {
		t.Errorf("the journal has reason %q and fix %q, want %q and %q in them", f.entry.Reason, f.entry.Fix, reason, fix)
	}
}

// wantRefusal checks the kind of a refusal, and returns its message for the wire.
func wantRefusal(t testing.TB, err error, kind identity.RefusalKind) string {
	t.Helper()
	refusal, ok := errors.AsType[*identity.Refusal](err)
	if !ok || refusal.Kind != kind {
		t.Fatalf("error = %#v, want a refusal of kind %d", err, kind)
	}
	return refusal.Message
}

// object is decoded JSON.
type object map[string]any

func (o object) text(name string) string {
	text, _ := o[name].(string)
	return text
}

func (o object) list(name string) []object {
	var items []object
	for _, item := range o[name].([]any) {
		items = append(items, item.(map[string]any))
	}
	return items
}

func claimsOf(token string) (claims object) {
	must(0, json.Unmarshal(must(base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])), &claims))
	return claims
}

// reply is a response, with its body decoded if that is JSON.
type reply struct {
	*httptest.ResponseRecorder
	object
}

func (f *tenantFixture) serve(handler http.Handler, request *http.Request) reply {
	r := reply{ResponseRecorder: httptest.NewRecorder()}
	handler.ServeHTTP(r, request.WithContext(f.ctx()))
	if strings.HasPrefix(r.Header().Get("Content-Type"), "application/json") {
		must(0, json.Unmarshal(r.Body.Bytes(), &r.object))
	}
	return r
}

// send answers 418 for what the service passes on.
func (f *tenantFixture) send(request *http.Request) reply {
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	return f.serve(f.Handler(next, nil), request)
}

func (f *tenantFixture) get(address string) reply {
	return f.send(httptest.NewRequest(http.MethodGet, address, nil))
}

// form is a request's fields. One that is empty is left out.
type form map[string]string

func (fields form) with(changes form) form {
	merged := form{}
	for _, source := range []form{fields, changes} {
		for name, value := range source {
			merged[name] = value
		}
	}
	return merged
}

func (fields form) encode() string {
	values := url.Values{}
	for name, value := range fields {
		if value != "" {
			values.Set(name, value)
		}
	}
	return values.Encode()
}

func (f *tenantFixture) post(address string, fields form) reply {
	return f.send(httptest.NewRequest(http.MethodPost, address, strings.NewReader(fields.encode())))
}

func (r reply) want(t testing.TB, status int) reply {
	t.Helper()
	if r.Code != status {
		t.Fatalf("status = %d, want %d: %s", r.Code, status, r.Body)
	}
	return r
}

// wantAADSTS checks that the reply is an Entra error with that number, or a token if it is 0.
func (r reply) wantAADSTS(t testing.TB, number float64) {
	t.Helper()
	if number == 0 {
		r.want(t, http.StatusOK)
		return
	}
	codes, _ := r.object["error_codes"].([]any)
	if len(codes) != 1 || codes[0] != number || !strings.HasPrefix(r.text("error_description"), "AADSTS") || r.Code/100 != 4 {
		t.Errorf("want AADSTS%.0f, got %d %s", number, r.Code, r.Body)
	}
}

// graph calls Graph as the default service principal.
func (f *tenantFixture) graph(method, path string, body any) reply {
	return f.graphAs(f.entraToken(identity.DefaultClientID, graph), method, path, body)
}

func (f *tenantFixture) graphAs(token, method, path string, body any) reply {
	text, raw := body.(string)
	if !raw && body != nil {
		text = string(must(json.Marshal(body)))
	}
	request := httptest.NewRequest(method, graph+"/v1.0/"+path, strings.NewReader(text))
	request.Header.Set("Authorization", "Bearer "+token)
	return f.send(request)
}

func (f *tenantFixture) userTokens(scope string) reply {
	f.t.Helper()
	return f.post(tokenURL, form{
		"grant_type": "password", "client_id": azClientID, "scope": scope + " openid offline_access",
		"username": f.defaults.UserName, "password": f.defaults.UserPassword,
	}).want(f.t, http.StatusOK)
}
