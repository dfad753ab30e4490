package logins_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const service = "demo12.azurecr.io"

// registryFixture is a tenant with the registry demo12, whose admin passwords are "one" and "two".
type registryFixture struct {
	*fixture.Tenant
	registry *resources.Registry
}

func newRegistry(t testing.TB, options ...func(*identity.Config)) *registryFixture {
	f := &registryFixture{Tenant: fixture.NewTenant(t, options...)}
	f.registry = fixture.Put(f.Tenant, resources.Registries, &resources.Registry{
		ID: fixture.Demo12, SKU: resources.Premium,
		Properties: resources.RegistryProperties{AdminUserEnabled: true, AdminPasswords: []string{"one", "two"}},
	})
	return f
}

func (f *registryFixture) principalWith(name, role string) identity.Principal {
	p := f.NewPrincipal(name)
	f.Assign(p.ObjectID, role, fixture.Demo12, "")
	return p
}

func (f *registryFixture) putScopeMap(actions ...string) {
	fixture.Put(f.Tenant, resources.ScopeMaps, &resources.Resource[resources.ScopeMapProperties]{
		ID: fixture.Demo12 + "/scopeMaps/rules", Properties: resources.ScopeMapProperties{Actions: actions},
	})
}

// putToken stores the token "robot", whose password "brief" expires in ten minutes and whose password "lasting" does not.
func (f *registryFixture) putToken(status resources.Status) {
	fixture.Put(f.Tenant, resources.Tokens, &resources.Resource[resources.TokenProperties]{
		ID: fixture.Demo12 + "/tokens/robot",
		Properties: resources.TokenProperties{
			ScopeMapID: fixture.Demo12 + "/scopeMaps/rules", Status: status,
			Credentials: resources.TokenCredentials{Passwords: []resources.TokenPassword{
				{Name: "password1", Value: "brief", Expiry: wire.TimeOffset{Time: f.Now.Add(10 * time.Minute)}},
				{Name: "password2", Value: "lasting"},
			}},
		},
	})
}

func (f *registryFixture) exchange(entraToken string) (string, error) {
	return f.Exchange(f.Ctx(), f.registry, identity.ExchangeRequest{Service: service, GrantType: "access_token", AccessToken: entraToken})
}

func (f *registryFixture) refreshToken(p identity.Principal) string {
	return fixture.Must(f.exchange(f.EntraToken(p.ClientID, fixture.ACR)))
}

func (f *registryFixture) logIn(user, password, scope string) (string, error) {
	return f.IssueAccessToken(f.Ctx(), f.registry, identity.TokenRequest{Service: service, Username: user, Password: password, Scopes: scopes(scope)})
}

// granted returns the scopes that a login yields, as text.
func (f *registryFixture) granted(user, password, scope string) string {
	var access []identity.Scope
	fixture.Must(0, json.Unmarshal(fixture.Must(json.Marshal(fixture.ClaimsOf(fixture.Must(f.logIn(user, password, scope)))["access"])), &access))
	return format(access)
}

func (f *registryFixture) use(token, scope string) error {
	_, err := f.AuthorizeRegistry(f.Ctx(), f.registry, "Bearer "+token, scopes(scope)...)
	return err
}

func basic(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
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
