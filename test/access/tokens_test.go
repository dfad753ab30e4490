package access_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/containers/azcontainerregistry"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

const catalogScope = "registry:catalog:*"

// wantRefused checks the challenge's error for a request to a registry's catalog, and the journal's reason.
func (w *world) wantRefused(registry, token, challenge, reason string) {
	w.t.Helper()
	r := w.send(http.MethodGet, "https://"+w.LoginServer(registry)+"/v2/_catalog", token, "")
	if r.status != http.StatusUnauthorized || !strings.Contains(r.header.Get("WWW-Authenticate"), `error="`+challenge+`"`) || strings.Contains(r.body, reason) {
		w.t.Errorf("%d %s: %s", r.status, r.header.Get("WWW-Authenticate"), r.body)
	}
	denials := must(w.Denials(w.t.Context()))
	if len(denials) == 0 || !strings.Contains(denials[len(denials)-1].Reason, reason) {
		w.t.Errorf("want %q last in %+v", reason, denials)
	}
}

// catalogToken returns an access token that has been seen to work.
func (l login) catalogToken() string {
	l.t.Helper()
	token := l.succeed(l.token(catalogScope)).field("access_token")
	l.succeed(l.send(http.MethodGet, "https://"+l.server+"/v2/_catalog", token, ""))
	return token
}

func TestTokensBelongToOneRegistry(t *testing.T) {
	w := newWorld(t)
	w.createRegistry("first", legacyMode)
	w.createRegistry("second", legacyMode)
	session := w.loginByExchange("first", w.owner)
	token := session.catalogToken()

	w.wantRefused("second", token, "invalid_token", "another registry")
	if r := (login{w, w.LoginServer("second"), session.credentials}).token(catalogScope); r.status != http.StatusUnauthorized {
		t.Errorf("another registry's refresh token: %d", r.status)
	}

	w.manage(http.MethodDelete, registries+"first"+registryVersion, "")
	w.createRegistry("first", legacyMode)
	w.wantRefused("first", token, "invalid_token", "a deleted one of the same name")
	if r := session.token(catalogScope); r.status != http.StatusUnauthorized {
		t.Errorf("a deleted registry's refresh token: %d", r.status)
	}
	w.loginByExchange("first", w.owner).catalogToken()
}

func TestTokensEndWithTheRightOrTheTime(t *testing.T) {
	w := newWorld(t)
	w.createRegistry("demo12", legacyMode)
	who := w.newManagedIdentity()
	assignment := w.assign(who.objectID, "AcrPull", group, "")
	byRole, byAdmin := who.logIn("demo12").catalogToken(), w.loginAsAdmin("demo12").catalogToken()

	w.manage(http.MethodDelete, assignment, "")
	w.wantRefused("demo12", byRole, "insufficient_scope", "pod has no role on demo12")
	w.manage(http.MethodPatch, registries+"demo12"+registryVersion, `{"properties":{"adminUserEnabled":false}}`)
	w.wantRefused("demo12", byAdmin, "invalid_token", "is turned off")
	w.manage(http.MethodPatch, registries+"demo12"+registryVersion, `{"properties":{"adminUserEnabled":true}}`)
	w.wantRefused("demo12", byAdmin, "invalid_token", "not a current one")

	session := w.loginByExchange("demo12", w.owner)
	token := session.catalogToken()
	must(0, w.AdvanceClock(t.Context(), 2*time.Hour))
	w.wantRefused("demo12", token, "invalid_token", "expired at")
	if code := w.send(http.MethodGet, arm+group+groupVersion, w.owner, "").field("error", "code"); code != "ExpiredAuthenticationToken" {
		t.Errorf("ARM's error for an expired token is %q", code)
	}
	session.catalogToken()
	must(0, w.AdvanceClock(t.Context(), 2*time.Hour))
	if r := session.token(catalogScope); r.status != http.StatusUnauthorized {
		t.Errorf("an expired refresh token: %d", r.status)
	}
}

func TestSDKSignsInWhereARMTokensAreRefused(t *testing.T) {
	w := newWorld(t)
	w.createRegistry("demo12", legacyMode)
	w.loginAsAdmin("demo12").pushImage("app")
	w.manage(http.MethodPatch, registries+"demo12"+registryVersion, `{"properties":{"policies":{"azureADAuthenticationAsArmPolicy":{"status":"disabled"}}}}`)
	if r := w.loginByExchange("demo12", w.owner).token(catalogScope); r.status != http.StatusUnauthorized {
		t.Errorf("with a token for ARM: %d", r.status)
	}
	client := must(azcontainerregistry.NewClient("https://"+w.LoginServer("demo12"), w.Credential(), &azcontainerregistry.ClientOptions{ClientOptions: w.ClientOptions()}))
	if tag, err := client.GetTagProperties(t.Context(), "app", "1", nil); err != nil || *tag.Tag.Name != "1" {
		t.Errorf("tag = %+v, error = %v", tag, err)
	}
}

// go-jose shares no code with the library that signs the tokens.
func TestTokensVerifyWithThePublishedKeyAlone(t *testing.T) {
	w := newWorld(t)
	w.createRegistry("demo12", legacyMode)
	session, server := w.loginByExchange("demo12", w.owner), w.LoginServer("demo12")
	discovery := w.succeed(w.send(http.MethodGet, "https://login.microsoftonline.com/"+w.TenantID()+"/.well-known/openid-configuration", "", ""))
	registryKeys, entraKeys := "https://"+server+"/.well-known/jwks.json", discovery.field("jwks_uri")
	fromRegistry := jwt.Expected{Issuer: "Azure Container Registry", AnyAudience: jwt.Audience{server}}

	for name, c := range map[string]struct {
		token, keys string
		expected    jwt.Expected
		valid       bool
	}{
		"access token":       {session.catalogToken(), registryKeys, fromRegistry, true},
		"refresh token":      {session.credentials.Get("refresh_token"), registryKeys, fromRegistry, true},
		"Entra token":        {w.owner, entraKeys, jwt.Expected{Issuer: discovery.field("issuer"), AnyAudience: jwt.Audience{arm}}, true},
		"the other key":      {session.catalogToken(), entraKeys, fromRegistry, false},
		"an altered payload": {strings.Replace(session.catalogToken(), ".eyJ", ".ICAgeyJ", 1), registryKeys, fromRegistry, false},
	} {
		var keys jose.JSONWebKeySet
		must(0, json.Unmarshal([]byte(w.succeed(w.send(http.MethodGet, c.keys, "", "")).body), &keys))
		var claims jwt.Claims
		err := must(jwt.ParseSigned(c.token, []jose.SignatureAlgorithm{jose.RS256})).Claims(keys, &claims)
		if err == nil {
			err = claims.Validate(c.expected)
		}
		if (err == nil) != c.valid || !keys.Keys[0].IsPublic() {
			t.Errorf("%s: error = %v", name, err)
		}
	}
}
