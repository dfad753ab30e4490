package identity_test

import (
	"encoding/base64"
	"encoding/json"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const service = "demo12.azurecr.io"

// registryFixture is a tenant with the registry demo12, whose admin passwords are "one" and "two".
type registryFixture struct {
	*tenantFixture
	registry *resources.Registry
}

func newRegistry(t testing.TB, options ...func(*identity.Config)) *registryFixture {
	f := &registryFixture{tenantFixture: newTenant(t, options...)}
	f.registry = put(f.tenantFixture, resources.Registries, &resources.Registry{
		ID: demo12, SKU: resources.Premium,
		Properties: resources.RegistryProperties{AdminUserEnabled: true, AdminPasswords: []string{"one", "two"}},
	})
	return f
}

func (f *registryFixture) principalWith(name, role string) identity.Principal {
	p := f.principal(name)
	f.assign(p.ObjectID, role, demo12, "")
	return p
}

func (f *registryFixture) putScopeMap(actions ...string) {
	put(f.tenantFixture, resources.ScopeMaps, &resources.Resource[resources.ScopeMapProperties]{
		ID: demo12 + "/scopeMaps/rules", Properties: resources.ScopeMapProperties{Actions: actions},
	})
}

// putToken stores the token "robot", whose password "brief" expires in ten minutes and whose password "lasting" does not.
func (f *registryFixture) putToken(status resources.Status) {
	put(f.tenantFixture, resources.Tokens, &resources.Resource[resources.TokenProperties]{
		ID: demo12 + "/tokens/robot",
		Properties: resources.TokenProperties{
			ScopeMapID: demo12 + "/scopeMaps/rules", Status: status,
			Credentials: resources.TokenCredentials{Passwords: []resources.TokenPassword{
				{Name: "password1", Value: "brief", Expiry: wire.TimeOffset{Time: f.now.Add(10 * time.Minute)}},
				{Name: "password2", Value: "lasting"},
			}},
		},
	})
}

func (f *registryFixture) exchange(entraToken string) (string, error) {
	return f.Exchange(f.ctx(), f.registry, identity.ExchangeRequest{Service: service, GrantType: "access_token", AccessToken: entraToken})
}

func (f *registryFixture) refreshToken(p identity.Principal) string {
	return must(f.exchange(f.entraToken(p.ClientID, acr)))
}

func (f *registryFixture) logIn(user, password, scope string) (string, error) {
	return f.IssueAccessToken(f.ctx(), f.registry, identity.TokenRequest{Service: service, Username: user, Password: password, Scopes: scopes(scope)})
}

// granted returns the scopes that a login yields, as text.
func (f *registryFixture) granted(user, password, scope string) string {
	var access []identity.Scope
	must(0, json.Unmarshal(must(json.Marshal(claimsOf(must(f.logIn(user, password, scope)))["access"])), &access))
	return format(access)
}

func (f *registryFixture) use(token, scope string) error {
	_, err := f.AuthorizeRegistry(f.ctx(), f.registry, "Bearer "+token, scopes(scope)...)
	return err
}

func basic(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}
