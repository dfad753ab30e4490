package identity_test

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
	"github.com/acre-emulator/acre/internal/base/journal"
)

func (f *tenantFixture) signIn(clientID, secret string) reply {
	return f.post(tokenURL, form{"grant_type": "client_credentials", "client_id": clientID, "client_secret": secret, "scope": arm + "/.default"})
}

// wantSignedIn checks that the reply's token opens ARM as that principal.
func (f *tenantFixture) wantSignedIn(t testing.TB, r reply, objectID string) {
	t.Helper()
	if p, err := f.AuthenticateARM(f.ctx(), r.want(t, http.StatusOK).text("access_token"), ""); err != nil || p.ObjectID != objectID {
		t.Errorf("signed in as %+v, error = %v", p, err)
	}
}

func TestDiscovery(t *testing.T) {
	const local, id = "https://localhost:8899", "/" + identity.DefaultTenantID
	f := newTenant(t, func(c *identity.Config) { c.BrowserURL = "https://127.0.0.1:1" })
	for authority, want := range map[string]struct{ issuer, token, authorize string }{
		tenant + "/v2.0":                  {tenant + "/v2.0", tokenURL, "https://127.0.0.1:1" + id + "/oauth2/v2.0/authorize"},
		local + "//ACRE.localhost/":       {"https://sts.windows.net" + id + "/", local + id + "/oauth2/token", local + id + "/oauth2/authorize"},
		local + "/adfs":                   {local + "/adfs", local + "/adfs/oauth2/token", local + "/adfs/oauth2/authorize"},
		login + ":443/organizations/v2.0": {tenant + "/v2.0", login + "/organizations/oauth2/v2.0/token", "https://127.0.0.1:1/organizations/oauth2/v2.0/authorize"},
	} {
		got := f.get(authority+"/.well-known/openid-configuration").want(t, http.StatusOK)
		if got.text("issuer") != want.issuer || got.text("token_endpoint") != want.token || got.text("authorization_endpoint") != want.authorize {
			t.Errorf("%s: %s", authority, got.Body)
		}
		if keys := f.get(got.text("jwks_uri")).want(t, http.StatusOK).list("keys"); len(keys) != 1 || keys[0].text("e") != "AQAB" || keys[0]["d"] != nil {
			t.Errorf("keys = %v", keys)
		}
	}
	instance := login + "/common/discovery/instance?api-version=1.1&authorization_endpoint="
	if got := f.get(instance + local + id + "/oauth2/v2.0/authorize"); got.text("tenant_discovery_endpoint") != local+id+"/v2.0/.well-known/openid-configuration" {
		t.Errorf("instance discovery: %s", got.Body)
	}
	f.get(instance+"https://login.example/x/oauth2/authorize").wantAADSTS(t, 50049)
	f.get(login+"/"+unknownGUID+"/v2.0/.well-known/openid-configuration").wantAADSTS(t, 90002)
	f.get(tokenURL).wantAADSTS(t, 900561)
	if got := f.get(login + "/common/UserRealm/" + f.defaults.UserName); got.text("account_type") != "Managed" {
		t.Errorf("user realm: %s", got.Body)
	}
	for _, path := range []string{"/", subscription, "/metadata/endpoints", group + "/oauth2/token"} {
		f.get(arm+path).want(t, http.StatusTeapot)
	}
}

func TestTokenEndpoint(t *testing.T) {
	f := newTenant(t)
	client := form{"grant_type": "client_credentials", "client_id": identity.DefaultClientID, "client_secret": f.defaults.ClientSecret, "scope": arm + "/.default"}
	user := form{"grant_type": "password", "client_id": azClientID, "username": f.defaults.UserName, "password": f.defaults.UserPassword, "scope": arm + "/user_impersonation"}
	tokens := f.userTokens(graph + "/.default")
	refresh := form{"grant_type": "refresh_token", "client_id": azClientID, "refresh_token": tokens.text("refresh_token"), "scope": arm + "/.default"}
	managed := must(f.CreateManagedIdentity(t.Context(), identities+"a", "a"))

	for name, c := range map[string]struct {
		url    string
		fields form
		aadsts float64
	}{
		"secret":                    {fields: client},
		"v1":                        {url: tenant + "/oauth2/token", fields: client.with(form{"scope": "", "resource": arm + "/"})},
		"adfs":                      {url: login + "/adfs/oauth2/token", fields: client},
		"two slashes":               {fields: client.with(form{"scope": "https://management.core.windows.net//.default openid"})},
		"password":                  {fields: user},
		"refresh for a new scope":   {fields: refresh},
		"wrong secret":              {fields: client.with(form{"client_secret": "x"}), aadsts: 7000215},
		"no secret":                 {fields: client.with(form{"client_secret": ""}), aadsts: 7000216},
		"managed identity's secret": {fields: client.with(form{"client_id": managed.ClientID}), aadsts: 7000215},
		"public client's secret":    {fields: client.with(form{"client_id": azClientID}), aadsts: 700025},
		"unknown client":            {fields: client.with(form{"client_id": "\x00"}), aadsts: 700016},
		"no client":                 {fields: client.with(form{"client_id": ""}), aadsts: 900144},
		"no scope":                  {fields: client.with(form{"scope": ""}), aadsts: 900144},
		"not /.default":             {fields: client.with(form{"scope": arm}), aadsts: 1002012},
		"two resources":             {fields: client.with(form{"scope": arm + "/.default " + graph + "/.default"}), aadsts: 28000},
		"resource in v2":            {fields: client.with(form{"resource": arm}), aadsts: 901002},
		"no grant":                  {fields: client.with(form{"grant_type": ""}), aadsts: 900144},
		"unknown grant":             {fields: client.with(form{"grant_type": "magic"}), aadsts: 70003},
		"unknown tenant":            {url: login + "/" + unknownGUID + "/oauth2/v2.0/token", fields: client, aadsts: 90002},
		"huge form":                 {fields: client.with(form{"x": strings.Repeat("x", 1<<20)}), aadsts: 9002313},
		"wrong password":            {fields: user.with(form{"password": "x"}), aadsts: 50126},
		"unknown user":              {fields: user.with(form{"username": "eve@example.com"}), aadsts: 50034},
		"user, wrong client secret": {fields: user.with(form{"client_id": identity.DefaultClientID, "client_secret": "x"}), aadsts: 7000215},
		"access token as refresh":   {fields: refresh.with(form{"refresh_token": tokens.text("access_token")}), aadsts: 9002313},
		"another client's refresh":  {fields: refresh.with(form{"client_id": identity.DefaultClientID}), aadsts: 70000},
	} {
		t.Run(name, func(t *testing.T) {
			got := f.post(cmp.Or(c.url, tokenURL), c.fields)
			switch {
			case c.aadsts != 0:
				got.wantAADSTS(t, c.aadsts)
			case c.fields["grant_type"] == "client_credentials":
				f.wantSignedIn(t, got, identity.DefaultObjectID)
			default:
				f.wantSignedIn(t, got, identity.DefaultUserObjectID)
			}
		})
	}

	f.signIn(identity.DefaultClientID, "x").want(t, http.StatusUnauthorized)
	f.wantDenied(t, "AADSTS7000215", "acre status")
	f.advance(91 * 24 * time.Hour)
	f.post(tokenURL, refresh).wantAADSTS(t, 700082)
}

func TestClientSecretAsBasic(t *testing.T) {
	f := newTenant(t)
	p := f.principal("ci")
	request := httptest.NewRequest(http.MethodPost, tokenURL, strings.NewReader("grant_type=client_credentials&scope="+arm+"/.default"))
	request.SetBasicAuth(p.ClientID, url.QueryEscape(secret))
	f.wantSignedIn(t, f.send(request), p.ObjectID)
}

// Clients compare some times with their own clock, which stays behind when the emulator's is moved.
func TestClientsSeeTheirOwnTime(t *testing.T) {
	wall := time.Now()
	f := newTenant(t, func(c *identity.Config) { c.ClientNow = func() time.Time { return wall } })
	f.advance(1000 * time.Hour)
	got := f.post(tenant+"/oauth2/token", form{
		"grant_type": "password", "client_id": azClientID, "username": f.defaults.UserName, "password": f.defaults.UserPassword, "resource": arm,
	})
	f.wantSignedIn(t, got, identity.DefaultUserObjectID)
	if got.text("expires_in") != "3599" || got.text("expires_on") != strconv.FormatInt(wall.Unix()+3599, 10) {
		t.Errorf("expires_in = %v, expires_on = %v", got.object["expires_in"], got.object["expires_on"])
	}
	if id := claimsOf(got.text("id_token")); id["nbf"].(float64) > float64(wall.Unix()) || id["aud"] != azClientID || id["upn"] != f.defaults.UserName {
		t.Errorf("ID token = %v", id)
	}
}

func TestInterceptSeesTheOperation(t *testing.T) {
	f := newTenant(t)
	var seen []string
	handler := f.Handler(http.NotFoundHandler(), func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			entry := journal.From(r.Context())
			seen = append(seen, entry.Operation+" "+entry.Caller)
			w.WriteHeader(http.StatusTooManyRequests)
		})
	})
	f.serve(handler, httptest.NewRequest(http.MethodPost, tokenURL, nil)).want(t, http.StatusTooManyRequests)
	f.serve(handler, httptest.NewRequest(http.MethodGet, arm+subscription, nil)).want(t, http.StatusNotFound)
	request := httptest.NewRequest(http.MethodGet, graph+"/v1.0/users", nil)
	request.Header.Set("Authorization", "Bearer "+f.entraToken(identity.DefaultClientID, graph))
	f.serve(handler, request).want(t, http.StatusTooManyRequests)
	if got := strings.Join(seen, ","); got != "Entra_GetToken ,Graph_ListUsers acre" {
		t.Errorf("intercepted %q", got)
	}
}

func TestManagedIdentityEndpoints(t *testing.T) {
	f := newTenant(t)
	assigned := must(f.CreateManagedIdentity(t.Context(), identities+"Mine", "Mine"))
	system := must(f.CreateManagedIdentity(t.Context(), demo12, "demo12"))
	header := must(f.IdentityHeader(t.Context()))
	const query = "?api-version=2019-08-01&resource=" + arm
	const imds, appService = "/metadata/identity/oauth2/token" + query, "/msi/token" + query
	metadata := form{"Metadata": "true"}
	for name, c := range map[string]struct {
		path     string
		headers  form
		status   int
		objectID string
	}{
		"machine":                 {imds, metadata, http.StatusOK, identity.DefaultObjectID},
		"default by client id":    {imds + "&client_id=" + identity.DefaultClientID, metadata, http.StatusOK, identity.DefaultObjectID},
		"by client id":            {imds + "&client_id=" + assigned.ClientID, metadata, http.StatusOK, assigned.ObjectID},
		"by object id":            {imds + "&object_id=" + assigned.ObjectID, metadata, http.StatusOK, assigned.ObjectID},
		"by resource id":          {imds + "&msi_res_id=" + identities + "mine", metadata, http.StatusOK, assigned.ObjectID},
		"App Service":             {appService + "&mi_res_id=" + identities + "Mine", form{"X-IDENTITY-HEADER": header}, http.StatusOK, assigned.ObjectID},
		"App Service of 2017":     {appService, form{"secret": header}, http.StatusOK, identity.DefaultObjectID},
		"App Service, no secret":  {appService, metadata, http.StatusUnauthorized, ""},
		"no Metadata header":      {imds, nil, http.StatusBadRequest, ""},
		"relayed":                 {imds, metadata.with(form{"X-Forwarded-For": "127.0.0.1"}), http.StatusBadRequest, ""},
		"no resource":             {"/metadata/identity/oauth2/token?api-version=1", metadata, http.StatusBadRequest, ""},
		"no version":              {"/metadata/identity/oauth2/token?resource=x", metadata, http.StatusBadRequest, ""},
		"two selectors":           {imds + "&client_id=" + assigned.ClientID + "&object_id=" + assigned.ObjectID, metadata, http.StatusBadRequest, ""},
		"unknown":                 {imds + "&client_id=" + unknownGUID, metadata, http.StatusBadRequest, ""},
		"a registry's identity":   {imds + "&client_id=" + system.ClientID, metadata, http.StatusBadRequest, ""},
		"a service principal":     {imds + "&client_id=" + f.principal("ci").ClientID, metadata, http.StatusBadRequest, ""},
		"the user":                {imds + "&object_id=" + identity.DefaultUserObjectID, metadata, http.StatusBadRequest, ""},
		"another part of the API": {"/metadata/instance", metadata, http.StatusNotFound, ""},
	} {
		t.Run(name, func(t *testing.T) {
			request := httptest.NewRequest(http.MethodGet, c.path, nil)
			for name, value := range c.headers {
				request.Header.Set(name, value)
			}
			got := f.serve(f.ManagedIdentityHandler(), request).want(t, c.status)
			if c.objectID != "" {
				f.wantSignedIn(t, got, c.objectID)
			} else if got.text("error") != "invalid_request" {
				t.Errorf("body = %s", got.Body)
			}
		})
	}
}
