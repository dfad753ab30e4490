package identity_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/internal/store/resources"
)

func newCertificate() string {
	key := must(clientKey())
	template := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(0, 1, 0)}
	return base64.StdEncoding.EncodeToString(must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)))
}

func (f *tenantFixture) assert(clientID string, method jwt.SigningMethod, key any, claims, changes object) reply {
	merged := jwt.MapClaims{"exp": time.Now().Add(10 * time.Minute).Unix()}
	for _, source := range []object{claims, changes} {
		for name, value := range source {
			merged[name] = value
		}
	}
	return f.post(tokenURL, form{
		"grant_type": "client_credentials", "client_id": clientID, "scope": arm + "/.default",
		"client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
		"client_assertion":      must(jwt.NewWithClaims(method, merged).SignedString(key)),
	})
}

func TestCertificateAssertion(t *testing.T) {
	f := newTenant(t)
	p, key, rs256 := f.principal("ci"), must(clientKey()), jwt.SigningMethodRS256
	claims := object{"iss": p.ClientID, "sub": p.ClientID, "aud": tokenURL}
	f.assert(p.ClientID, rs256, key, claims, nil).wantAADSTS(t, 700027)
	f.graph(http.MethodPatch, "servicePrincipals/"+p.ObjectID, object{"keyCredentials": []object{{"key": newCertificate()}}}).want(t, http.StatusNoContent)

	for name, c := range map[string]struct {
		method  jwt.SigningMethod
		key     any
		changes object
		aadsts  float64
	}{
		"RS256":          {rs256, key, nil, 0},
		"PS256":          {jwt.SigningMethodPS256, key, nil, 0},
		"another key":    {rs256, must(instanceKey()), nil, 700027},
		"unsigned":       {jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, 700027},
		"another client": {rs256, key, object{"sub": unknownGUID}, 700021},
		"another host":   {rs256, key, object{"aud": "https://login.example/common/oauth2/token"}, 700023},
		"another tenant": {rs256, key, object{"aud": login + "/" + unknownGUID + "/v2.0"}, 700023},
		"expired":        {rs256, key, object{"exp": 1}, 700024},
		"no expiry":      {rs256, key, object{"exp": nil}, 700024},
		"not yet valid":  {rs256, key, object{"nbf": time.Now().Add(time.Hour).Unix()}, 700024},
		"malformed":      {rs256, key, object{"exp": "soon"}, 50027},
	} {
		t.Run(name, func(t *testing.T) { f.assert(p.ClientID, c.method, c.key, claims, c.changes).wantAADSTS(t, c.aadsts) })
	}

	f.advance(48 * time.Hour)
	f.wantSignedIn(t, f.assert(p.ClientID, rs256, key, claims, nil), p.ObjectID)
	f.advance(60 * 24 * time.Hour)
	f.assert(p.ClientID, rs256, key, claims, nil).wantAADSTS(t, 700027)
	f.wantDenied(t, "expired", "credential reset")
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
	f := newTenant(t)
	key, rs256 := must(clientKey()), jwt.SigningMethodRS256
	issuer, requests := newIssuer(t, key)
	claims := object{"iss": issuer.URL, "sub": "repo:team/app", "aud": []string{"other", audience}}

	app := f.principal("ci")
	managed := must(f.CreateManagedIdentity(t.Context(), identities+"pod", "pod"))
	f.assert(app.ClientID, rs256, key, claims, nil).wantAADSTS(t, 70025)
	appID := f.graph(http.MethodGet, "applications?$filter=displayName+eq+'ci'", nil).list("value")[0].text("id")
	f.graph(http.MethodPost, "applications/"+appID+"/federatedIdentityCredentials",
		object{"name": "github", "issuer": issuer.URL, "subject": "repo:team/app", "audiences": []string{audience}}).want(t, http.StatusCreated)
	put(f, resources.FederatedCredentials, &resources.Resource[resources.FederatedCredentialProperties]{
		ID:         identities + "pod/federatedIdentityCredentials/github",
		Properties: resources.FederatedCredentialProperties{Issuer: issuer.URL, Subject: "repo:team/app", Audiences: []string{audience}},
	})
	f.advance(48 * time.Hour)

	for clientID, objectID := range map[string]string{app.ClientID: app.ObjectID, managed.ClientID: managed.ObjectID} {
		requests.Store(0)
		f.assert(clientID, rs256, key, claims, object{"iss": issuer.URL + "/other"}).wantAADSTS(t, 700211)
		f.assert(clientID, rs256, key, claims, object{"sub": "repo:Team/app"}).wantAADSTS(t, 700213)
		f.assert(clientID, rs256, key, claims, object{"aud": "other"}).wantAADSTS(t, 700212)
		f.wantDenied(t, "audience 'other'", "federated-credential create")
		if requests.Load() != 0 {
			t.Error("the issuer was called for an assertion that matches no credential")
		}
		f.assert(clientID, rs256, must(instanceKey()), claims, nil).wantAADSTS(t, 700027)
		f.assert(clientID, rs256, key, claims, object{"exp": 1}).wantAADSTS(t, 700024)
		f.wantSignedIn(t, f.assert(clientID, rs256, key, claims, nil), objectID)
	}
	issuer.Close()
	f.assert(app.ClientID, rs256, key, claims, nil).wantAADSTS(t, 50166)
}
