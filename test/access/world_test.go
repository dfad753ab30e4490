// Package access_test checks who may do what, over the wire and on both planes.
package access_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/google/uuid"

	"github.com/acre-emulator/acre/acretest"
	"github.com/acre-emulator/acre/identity"
)

const (
	arm          = "https://management.azure.com"
	graph        = "https://graph.microsoft.com"
	subscription = "/subscriptions/" + identity.DefaultSubscriptionID
	group        = subscription + "/resourceGroups/demo"
	registries   = group + "/providers/Microsoft.ContainerRegistry/registries/"

	registryVersion = "?api-version=2025-11-01"
	groupVersion    = "?api-version=2024-11-01"
	roleVersion     = "?api-version=2022-04-01"
	assignments     = "/providers/Microsoft.Authorization/roleAssignments/"

	legacyMode, abacMode = "LegacyRegistryPermissions", "AbacRepositoryPermissions"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is an emulator with a resource group, and a plain HTTP client's way of using it.
type world struct {
	*acretest.Emulator
	t *testing.T
	// owner is the default principal's token for ARM.
	owner string
	// userAgent, unless empty, goes with each request.
	userAgent string
}

func newWorld(t *testing.T) *world {
	w := &world{Emulator: acretest.Start(t), t: t}
	w.owner = w.tokenOf(w.ClientID(), arm)
	w.manage(http.MethodPut, group+groupVersion, `{"location":"westeurope"}`)
	return w
}

func (w *world) tokenOf(clientID, resource string) string {
	return must(w.CredentialFor(clientID).GetToken(w.t.Context(), policy.TokenRequestOptions{Scopes: []string{resource + "/.default"}})).Token
}

type response struct {
	status int
	header http.Header
	body   string
}

func (r response) ok() bool { return r.status/100 == 2 }

// field returns the string at a path of names in a JSON body.
func (r response) field(path ...string) string {
	var value any
	must(0, json.Unmarshal([]byte(r.body), &value))
	for _, name := range path {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	text, _ := value.(string)
	return text
}

// send takes a body for JSON if it looks like it, and otherwise for a form.
func (w *world) send(method, address, bearer, body string) response {
	request := must(http.NewRequestWithContext(w.t.Context(), method, address, strings.NewReader(body)))
	switch {
	case strings.Contains(address, "/manifests/"):
		request.Header.Set("Accept", manifestType)
		request.Header.Set("Content-Type", manifestType)
	case strings.HasPrefix(body, "{"):
		request.Header.Set("Content-Type", "application/json")
	default:
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	if w.userAgent != "" {
		request.Header.Set("User-Agent", w.userAgent)
	}
	if bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	answer, err := w.HTTPClient().Do(request)
	if err != nil {
		w.t.Fatal(err)
	}
	defer answer.Body.Close()
	return response{answer.StatusCode, answer.Header, string(must(io.ReadAll(answer.Body)))}
}

func (w *world) succeed(r response) response {
	w.t.Helper()
	if !r.ok() {
		w.t.Fatalf("%d: %s", r.status, r.body)
	}
	return r
}

// manage is a request to ARM by the default principal, which has to succeed.
func (w *world) manage(method, path, body string) response {
	w.t.Helper()
	return w.succeed(w.send(method, arm+path, w.owner, body))
}

func (w *world) createRegistry(name, mode string) {
	w.t.Helper()
	w.manage(http.MethodPut, registries+name+registryVersion,
		fmt.Sprintf(`{"location":"westeurope","sku":{"name":"Premium"},"properties":{"adminUserEnabled":true,"roleAssignmentMode":%q}}`, mode))
}

// assign gives a built-in role, and returns the path that removes it again.
func (w *world) assign(objectID, role, scope, condition string) string {
	w.t.Helper()
	properties := map[string]string{"principalId": objectID}
	if condition != "" {
		properties["condition"], properties["conditionVersion"] = condition, "2.0"
	}
	for _, builtIn := range identity.BuiltInRoles() {
		if builtIn.Properties.RoleName == role {
			properties["roleDefinitionId"] = subscription + builtIn.ID
		}
	}
	path := scope + assignments + uuid.NewString() + roleVersion
	w.manage(http.MethodPut, path, string(must(json.Marshal(map[string]any{"properties": properties}))))
	return path
}

// login is a way to get access tokens from one registry: the credentials of a token request.
type login struct {
	*world
	server      string
	credentials url.Values
}

func (w *world) loginByPassword(registry, user, password string) login {
	return login{w, w.LoginServer(registry), url.Values{"grant_type": {"password"}, "username": {user}, "password": {password}}}
}

func (w *world) loginAsAdmin(registry string) login {
	var credentials struct{ Passwords []struct{ Value string } }
	must(0, json.Unmarshal([]byte(w.manage(http.MethodPost, registries+registry+"/listCredentials"+registryVersion, "").body), &credentials))
	return w.loginByPassword(registry, registry, credentials.Passwords[0].Value)
}

// loginByExchange gives a login that gets no token if the exchange is refused.
func (w *world) loginByExchange(registry, entraToken string) login {
	server := w.LoginServer(registry)
	form := url.Values{"grant_type": {"access_token"}, "service": {server}, "access_token": {entraToken}}
	refresh := w.send(http.MethodPost, "https://"+server+"/oauth2/exchange", "", form.Encode()).field("refresh_token")
	return login{w, server, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {cmp.Or(refresh, "refused")}}}
}

func (l login) token(scope string) response {
	form := url.Values{"service": {l.server}, "scope": {scope}}
	return l.send(http.MethodPost, "https://"+l.server+"/oauth2/token", "", form.Encode()+"&"+l.credentials.Encode())
}

var challengeScope = regexp.MustCompile(`scope="([^"]*)"`)

// do follows the challenge, as a client does.
func (l login) do(method, path, body string) response {
	l.t.Helper()
	address := "https://" + l.server + path
	challenge := l.send(method, address, "", body)
	scope := challengeScope.FindStringSubmatch(challenge.header.Get("WWW-Authenticate"))
	if scope == nil {
		l.t.Fatalf("%s %s was not challenged: %d %s", method, path, challenge.status, challenge.body)
	}
	token := l.token(scope[1])
	if !token.ok() {
		return token
	}
	return l.send(method, address, token.field("access_token"), body)
}

const manifestType = "application/vnd.oci.image.manifest.v1+json"

// emptyDigest is that of the blob "{}", the only one that manifest needs.
var (
	emptyDigest = fmt.Sprintf("sha256:%x", sha256.Sum256([]byte("{}")))
	manifest    = fmt.Sprintf(`{"schemaVersion":2,"mediaType":%q,"layers":[],"config":{"mediaType":"application/vnd.oci.image.config.v1+json","size":2,"digest":%q}}`,
		manifestType, emptyDigest)
)

func (l login) pushImage(repository string) {
	l.t.Helper()
	l.succeed(l.do(http.MethodPost, "/v2/"+repository+"/blobs/uploads/?digest="+emptyDigest, "{}"))
	l.succeed(l.do(http.MethodPut, "/v2/"+repository+"/manifests/1", manifest))
}
