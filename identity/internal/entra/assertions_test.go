package entra_test

import (
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func sendAssertion(f *fixture.Tenant, clientID string, method jwt.SigningMethod, key any, claims, changes fixture.Object) fixture.Reply {
	merged := jwt.MapClaims{"exp": time.Now().Add(10 * time.Minute).Unix()}
	for _, source := range []fixture.Object{claims, changes} {
		for name, value := range source {
			merged[name] = value
		}
	}
	return f.Post(fixture.TokenURL, fixture.Form{
		"grant_type": "client_credentials", "client_id": clientID, "scope": fixture.ARM + "/.default",
		"client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
		"client_assertion":      fixture.Must(jwt.NewWithClaims(method, merged).SignedString(key)),
	})
}

func TestCertificateAssertion(t *testing.T) {
	f := fixture.NewTenant(t)
	p, key, rs256 := f.NewPrincipal("ci"), fixture.Must(fixture.ClientKey()), jwt.SigningMethodRS256
	claims := fixture.Object{"iss": p.ClientID, "sub": p.ClientID, "aud": fixture.TokenURL}
	sendAssertion(f, p.ClientID, rs256, key, claims, nil).WantAADSTS(t, 700027)
	f.Graph(http.MethodPatch, "servicePrincipals/"+p.ObjectID, fixture.Object{"keyCredentials": []fixture.Object{{"key": fixture.NewCertificate()}}}).Want(t, http.StatusNoContent)

	for name, c := range map[string]struct {
		method  jwt.SigningMethod
		key     any
		changes fixture.Object
		aadsts  float64
	}{
		"RS256":          {rs256, key, nil, 0},
		"PS256":          {jwt.SigningMethodPS256, key, nil, 0},
		"another key":    {rs256, fixture.Must(fixture.InstanceKey()), nil, 700027},
		"unsigned":       {jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, 700027},
		"another client": {rs256, key, fixture.Object{"sub": fixture.UnknownGUID}, 700021},
		"another host":   {rs256, key, fixture.Object{"aud": "https://login.example/common/oauth2/token"}, 700023},
		"another tenant": {rs256, key, fixture.Object{"aud": fixture.LoginURL + "/" + fixture.UnknownGUID + "/v2.0"}, 700023},
		"expired":        {rs256, key, fixture.Object{"exp": 1}, 700024},
		"no expiry":      {rs256, key, fixture.Object{"exp": nil}, 700024},
		"not yet valid":  {rs256, key, fixture.Object{"nbf": time.Now().Add(time.Hour).Unix()}, 700024},
		"malformed":      {rs256, key, fixture.Object{"exp": "soon"}, 50027},
	} {
		t.Run(name, func(t *testing.T) {
			sendAssertion(f, p.ClientID, c.method, c.key, claims, c.changes).WantAADSTS(t, c.aadsts)
		})
	}

	f.Advance(48 * time.Hour)
	f.WantSignedIn(t, sendAssertion(f, p.ClientID, rs256, key, claims, nil), p.ObjectID)
	f.Advance(60 * 24 * time.Hour)
	sendAssertion(f, p.ClientID, rs256, key, claims, nil).WantAADSTS(t, 700027)
	f.WantDenied(t, "expired", "credential reset")
}

// newIssuer serves an OpenID issuer's keys, and counts its requests.
func newIssuer(t *testing.T, key *rsa.PrivateKey) (*httptest.Server, *atomic.Int32) {
	requests := new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		if r.URL.Path == "/keys" {
			fmt.Fprintf(w, `{"keys":[{"kty":"EC"},{"kty":"RSA"},{"kty":"RSA","e":"AQAB","n":%q}]}`, base64.RawURLEncoding.EncodeToString(key.N.Bytes()))
		} else {
			fmt.Fprintf(w, `{"jwks_uri":"http://%s/keys"}`, r.Host)
		}
	}))
	t.Cleanup(server.Close)
	return server, requests
}

func TestFederatedAssertion(t *testing.T) {
	const audience = "api://AzureADTokenExchange"
	f := fixture.NewTenant(t)
	key, rs256 := fixture.Must(fixture.ClientKey()), jwt.SigningMethodRS256
	issuer, requests := newIssuer(t, key)
	claims := fixture.Object{"iss": issuer.URL, "sub": "repo:team/app", "aud": []string{"other", audience}}

	app := f.NewPrincipal("ci")
	managed := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"pod", "pod"))
	sendAssertion(f, app.ClientID, rs256, key, claims, nil).WantAADSTS(t, 70025)
	appID := f.Graph(http.MethodGet, "applications?$filter=displayName+eq+'ci'", nil).List("value")[0].Text("id")
	f.Graph(http.MethodPost, "applications/"+appID+"/federatedIdentityCredentials",
		fixture.Object{"name": "github", "issuer": issuer.URL, "subject": "repo:team/app", "audiences": []string{audience}}).Want(t, http.StatusCreated)
	fixture.Put(f, resources.FederatedCredentials, &resources.Resource[resources.FederatedCredentialProperties]{
		ID:         fixture.Identities + "pod/federatedIdentityCredentials/github",
		Properties: resources.FederatedCredentialProperties{Issuer: issuer.URL, Subject: "repo:team/app", Audiences: []string{audience}},
	})
	f.Advance(48 * time.Hour)

	for clientID, objectID := range map[string]string{app.ClientID: app.ObjectID, managed.ClientID: managed.ObjectID} {
		requests.Store(0)
		sendAssertion(f, clientID, rs256, key, claims, fixture.Object{"iss": issuer.URL + "/other"}).WantAADSTS(t, 700211)
		sendAssertion(f, clientID, rs256, key, claims, fixture.Object{"sub": "repo:Team/app"}).WantAADSTS(t, 700213)
		sendAssertion(f, clientID, rs256, key, claims, fixture.Object{"aud": "other"}).WantAADSTS(t, 700212)
		f.WantDenied(t, "audience 'other'", "federated-credential create")
		if requests.Load() != 0 {
			t.Error("the issuer was called for an assertion that matches no credential")
		}
		sendAssertion(f, clientID, rs256, fixture.Must(fixture.InstanceKey()), claims, nil).WantAADSTS(t, 700027)
		sendAssertion(f, clientID, rs256, key, claims, fixture.Object{"exp": 1}).WantAADSTS(t, 700024)
		f.WantSignedIn(t, sendAssertion(f, clientID, rs256, key, claims, nil), objectID)
	}
	issuer.Close()
	sendAssertion(f, app.ClientID, rs256, key, claims, nil).WantAADSTS(t, 50166)
}
