// Package signin_test signs in with the real azidentity and the real az, in every way that they can.
package signin_test

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/test/internal/rig"
)

const (
	federatedSubject  = "repo:team/app:ref:refs/heads/main"
	federatedAudience = "api://AzureADTokenExchange"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var testKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })

func newCertificate() *x509.Certificate {
	template := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0)}
	return must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, testKey().Public(), testKey()))))
}

// issuer is an OpenID issuer on loopback, as a CI system or a cluster would be.
type issuer struct{ *httptest.Server }

func startIssuer(t *testing.T) issuer {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var body any = map[string]string{"jwks_uri": "http://" + r.Host + "/keys"}
		if r.URL.Path == "/keys" {
			body = jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: testKey().Public(), KeyID: "one"}}}
		}
		_, _ = w.Write(must(json.Marshal(body)))
	}))
	t.Cleanup(server.Close)
	return issuer{server}
}

func (i issuer) token(subject string) string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: jose.JSONWebKey{Key: testKey(), KeyID: "one"}}, nil))
	return must(jwt.Signed(signer).Claims(jwt.Claims{
		Issuer: i.URL, Subject: subject, Audience: jwt.Audience{federatedAudience}, Expiry: jwt.NewNumericDate(time.Now().Add(time.Hour)),
	}).Serialize())
}

// trust is the JSON of a federated credential for the issuer.
func (i issuer) trust() string {
	return string(must(json.Marshal(map[string]any{"name": "pipeline", "issuer": i.URL, "subject": federatedSubject, "audiences": []string{federatedAudience}})))
}

// assign gives a built-in role at a path below the subscription. It goes to ARM itself because Debian 12's
// az, whose SDK packages do not match it, crashes before it sends any role assignment.
func assign(acre *rig.Instance, objectID, role, path string) {
	for _, builtIn := range identity.BuiltInRoles() {
		if builtIn.Properties.RoleName == role {
			acre.ARM(http.MethodPut, path+"/providers/Microsoft.Authorization/roleAssignments/"+builtIn.Name+"?api-version=2022-04-01",
				fmt.Sprintf(`{"properties":{"principalId":%q,"roleDefinitionId":%q}}`, objectID, builtIn.ID))
		}
	}
}

var devicePrompt = regexp.MustCompile(`open the page (\S+) and enter the code (\S+) `)

// approveDevice does what a device's message asks its user to do.
func approveDevice(t *testing.T, browser *http.Client, message string) {
	t.Helper()
	prompt := devicePrompt.FindStringSubmatch(message)
	if prompt == nil {
		t.Fatalf("no page and code in %q", message)
	}
	response, err := browser.PostForm(prompt[1], url.Values{"code": {prompt[2]}})
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if page := string(must(io.ReadAll(response.Body))); !strings.Contains(page, "is signed in") {
		t.Errorf("%s: %s", response.Status, page)
	}
}
