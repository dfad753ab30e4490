package entra_test

import (
	"cmp"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func TestDiscovery(t *testing.T) {
	const local, id = "https://localhost:8899", "/" + identity.DefaultTenantID
	f := fixture.NewTenant(t, func(c *identity.Config) { c.BrowserURL = "https://127.0.0.1:1" })
	for authority, want := range map[string]struct{ issuer, token, authorize string }{
		fixture.TenantURL + "/v2.0":                  {fixture.TenantURL + "/v2.0", fixture.TokenURL, "https://127.0.0.1:1" + id + "/oauth2/v2.0/authorize"},
		local + "//ACRE.localhost/":                  {"https://sts.windows.net" + id + "/", local + id + "/oauth2/token", local + id + "/oauth2/authorize"},
		local + "/adfs":                              {local + "/adfs", local + "/adfs/oauth2/token", local + "/adfs/oauth2/authorize"},
		fixture.LoginURL + ":443/organizations/v2.0": {fixture.TenantURL + "/v2.0", fixture.LoginURL + "/organizations/oauth2/v2.0/token", "https://127.0.0.1:1/organizations/oauth2/v2.0/authorize"},
	} {
		got := f.Get(authority+"/.well-known/openid-configuration").Want(t, http.StatusOK)
		if got.Text("issuer") != want.issuer || got.Text("token_endpoint") != want.token || got.Text("authorization_endpoint") != want.authorize {
			t.Errorf("%s: %s", authority, got.Body)
		}
		if keys := f.Get(got.Text("jwks_uri")).Want(t, http.StatusOK).List("keys"); len(keys) != 1 || keys[0].Text("e") != "AQAB" || keys[0]["d"] != nil {
			t.Errorf("keys = %v", keys)
		}
	}
	instance := fixture.LoginURL + "/common/discovery/instance?api-version=1.1&authorization_endpoint="
	if got := f.Get(instance + local + id + "/oauth2/v2.0/authorize"); got.Text("tenant_discovery_endpoint") != local+id+"/v2.0/.well-known/openid-configuration" {
		t.Errorf("instance discovery: %s", got.Body)
	}
	f.Get(instance+"https://login.example/x/oauth2/authorize").WantAADSTS(t, 50049)
	f.Get(fixture.LoginURL+"/"+fixture.UnknownGUID+"/v2.0/.well-known/openid-configuration").WantAADSTS(t, 90002)
	f.Get(fixture.TokenURL).WantAADSTS(t, 900561)
	if got := f.Get(fixture.LoginURL + "/common/UserRealm/" + f.Defaults.UserName); got.Text("account_type") != "Managed" {
		t.Errorf("user realm: %s", got.Body)
	}
	for _, path := range []string{"/", fixture.Subscription, "/metadata/endpoints", fixture.Group + "/oauth2/token"} {
		f.Get(fixture.ARM+path).Want(t, http.StatusTeapot)
	}
}

func TestTokenEndpoint(t *testing.T) {
	f := fixture.NewTenant(t)
	client := fixture.Form{"grant_type": "client_credentials", "client_id": identity.DefaultClientID, "client_secret": f.Defaults.ClientSecret, "scope": fixture.ARM + "/.default"}
	user := fixture.Form{"grant_type": "password", "client_id": fixture.AzClientID, "username": f.Defaults.UserName, "password": f.Defaults.UserPassword, "scope": fixture.ARM + "/user_impersonation"}
	tokens := f.UserTokens(fixture.Graph + "/.default")
	refresh := fixture.Form{"grant_type": "refresh_token", "client_id": fixture.AzClientID, "refresh_token": tokens.Text("refresh_token"), "scope": fixture.ARM + "/.default"}
	managed := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"a", "a"))

	for name, c := range map[string]struct {
		url    string
		fields fixture.Form
		aadsts float64
	}{
		"secret":                    {fields: client},
		"v1":                        {url: fixture.TenantURL + "/oauth2/token", fields: client.With(fixture.Form{"scope": "", "resource": fixture.ARM + "/"})},
		"adfs":                      {url: fixture.LoginURL + "/adfs/oauth2/token", fields: client},
		"two slashes":               {fields: client.With(fixture.Form{"scope": "https://management.core.windows.net//.default openid"})},
		"password":                  {fields: user},
		"refresh for a new scope":   {fields: refresh},
		"wrong secret":              {fields: client.With(fixture.Form{"client_secret": "x"}), aadsts: 7000215},
		"no secret":                 {fields: client.With(fixture.Form{"client_secret": ""}), aadsts: 7000216},
		"managed identity's secret": {fields: client.With(fixture.Form{"client_id": managed.ClientID}), aadsts: 7000215},
		"public client's secret":    {fields: client.With(fixture.Form{"client_id": fixture.AzClientID}), aadsts: 700025},
		"unknown client":            {fields: client.With(fixture.Form{"client_id": "\x00"}), aadsts: 700016},
		"no client":                 {fields: client.With(fixture.Form{"client_id": ""}), aadsts: 900144},
		"no scope":                  {fields: client.With(fixture.Form{"scope": ""}), aadsts: 900144},
		"not /.default":             {fields: client.With(fixture.Form{"scope": fixture.ARM}), aadsts: 1002012},
		"two resources":             {fields: client.With(fixture.Form{"scope": fixture.ARM + "/.default " + fixture.Graph + "/.default"}), aadsts: 28000},
		"resource in v2":            {fields: client.With(fixture.Form{"resource": fixture.ARM}), aadsts: 901002},
		"no grant":                  {fields: client.With(fixture.Form{"grant_type": ""}), aadsts: 900144},
		"unknown grant":             {fields: client.With(fixture.Form{"grant_type": "magic"}), aadsts: 70003},
		"unknown tenant":            {url: fixture.LoginURL + "/" + fixture.UnknownGUID + "/oauth2/v2.0/token", fields: client, aadsts: 90002},
		"huge form":                 {fields: client.With(fixture.Form{"x": strings.Repeat("x", 1<<20)}), aadsts: 9002313},
		"wrong password":            {fields: user.With(fixture.Form{"password": "x"}), aadsts: 50126},
		"unknown user":              {fields: user.With(fixture.Form{"username": "eve@example.com"}), aadsts: 50034},
		"user, wrong client secret": {fields: user.With(fixture.Form{"client_id": identity.DefaultClientID, "client_secret": "x"}), aadsts: 7000215},
		"access token as refresh":   {fields: refresh.With(fixture.Form{"refresh_token": tokens.Text("access_token")}), aadsts: 9002313},
		"another client's refresh":  {fields: refresh.With(fixture.Form{"client_id": identity.DefaultClientID}), aadsts: 70000},
	} {
		t.Run(name, func(t *testing.T) {
			got := f.Post(cmp.Or(c.url, fixture.TokenURL), c.fields)
			switch {
			case c.aadsts != 0:
				got.WantAADSTS(t, c.aadsts)
			case c.fields["grant_type"] == "client_credentials":
				f.WantSignedIn(t, got, identity.DefaultObjectID)
			default:
				f.WantSignedIn(t, got, identity.DefaultUserObjectID)
			}
		})
	}

	f.SignIn(identity.DefaultClientID, "x").Want(t, http.StatusUnauthorized)
	f.WantDenied(t, "AADSTS7000215", "acre status")
	f.Advance(91 * 24 * time.Hour)
	f.Post(fixture.TokenURL, refresh).WantAADSTS(t, 700082)
}

func TestClientSecretAsBasic(t *testing.T) {
	f := fixture.NewTenant(t)
	p := f.NewPrincipal("ci")
	request := httptest.NewRequest(http.MethodPost, fixture.TokenURL, strings.NewReader("grant_type=client_credentials&scope="+fixture.ARM+"/.default"))
	request.SetBasicAuth(p.ClientID, url.QueryEscape(fixture.Secret))
	f.WantSignedIn(t, f.Send(request), p.ObjectID)
}

// Clients compare some times with their own clock, which stays behind when the emulator's is moved.
func TestClientsSeeTheirOwnTime(t *testing.T) {
	wall := time.Now()
	f := fixture.NewTenant(t, func(c *identity.Config) { c.ClientNow = func() time.Time { return wall } })
	f.Advance(1000 * time.Hour)
	got := f.Post(fixture.TenantURL+"/oauth2/token", fixture.Form{
		"grant_type": "password", "client_id": fixture.AzClientID, "username": f.Defaults.UserName, "password": f.Defaults.UserPassword, "resource": fixture.ARM,
	})
	f.WantSignedIn(t, got, identity.DefaultUserObjectID)
	if got.Text("expires_in") != "3599" || got.Text("expires_on") != strconv.FormatInt(wall.Unix()+3599, 10) {
		t.Errorf("expires_in = %v, expires_on = %v", got.Object["expires_in"], got.Object["expires_on"])
	}
	if id := fixture.ClaimsOf(got.Text("id_token")); id["nbf"].(float64) > float64(wall.Unix()) || id["aud"] != fixture.AzClientID || id["upn"] != f.Defaults.UserName {
		t.Errorf("ID token = %v", id)
	}
}
