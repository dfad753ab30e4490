package dataplane_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	realm        = `Bearer realm="https://` + loginServer + `/oauth2/token",service="` + loginServer + `"`
	unauthorized = `{"errors":[{"code":"UNAUTHORIZED","message":"authentication required, visit https://aka.ms/acr/authorization for more information.`
)

func challenged(parameters string) header { return header{"Www-Authenticate": realm + parameters} }

func TestEveryRouteChallengesForItsScope(t *testing.T) {
	r := newRegistry(t)
	d := sha256Of("x")
	for scope, requests := range map[string][]string{
		"repository:a/b:pull": {"GET /v2/a/b/manifests/1", "HEAD /v2/a/b/manifests/" + d, "GET /v2/a/b/blobs/" + d, "HEAD /v2/a/b/blobs/" + d, "GET /v2/a/b/referrers/" + d},
		"repository:a/b:pull,push": {
			"PUT /v2/a/b/manifests/1", "POST /v2/a/b/blobs/uploads/", "POST /v2/a/b/blobs/uploads/?mount=" + d + "&from=%22",
			"GET /v2/a/b/blobs/uploads/u", "PATCH /v2/a/b/blobs/uploads/u", "PUT /v2/a/b/blobs/uploads/u", "DELETE /v2/a/b/blobs/uploads/u",
		},
		"repository:a/b:pull,push repository:c:pull": {"POST /v2/a/b/blobs/uploads/?mount=" + d + "&from=c"},
		"repository:a/b:delete":                      {"DELETE /v2/a/b/manifests/" + d, "DELETE /v2/a/b/blobs/" + d, "DELETE /acr/v1/a/b/_tags/1", "DELETE /acr/v1/a/b"},
		"repository:a/b:metadata_read": {
			"GET /v2/a/b/tags/list", "GET /acr/v1/a/b", "GET /acr/v1/a/b/_tags", "GET /acr/v1/a/b/_tags/1", "GET /acr/v1/a/b/_manifests", "GET /acr/v1/a/b/_manifests/" + d,
		},
		"repository:a/b:metadata_write":  {"PATCH /acr/v1/a/b", "PATCH /acr/v1/a/b/_tags/1", "PATCH /acr/v1/a/b/_manifests/" + d},
		"repository:a/b:deleted_read":    {"GET /acr/v1/_deleted/a/b/_tags", "GET /acr/v1/_deleted/a/b/_manifests"},
		"repository:a/b:deleted_restore": {"POST /acr/v1/_deleted/a/b/_manifests/" + d},
		"registry:catalog:*":             {"GET /v2/_catalog", "GET /acr/v1/_catalog"},
		"registry:deleted_catalog:*":     {"GET /acr/v1/_deleted/_catalog"},
	} {
		asked, other := r.bearer("", scope), r.bearer("", "repository:a:*")
		for _, do := range requests {
			r.run(
				step{do: do, as: anonymous, status: 401, header: challenged(`,scope="` + scope + `"`)},
				step{do: do, as: other, status: 401, header: challenged(`,scope="` + scope + `",error="insufficient_scope"`), denied: "not issued for"},
				step{do: do, as: "Bearer junk", status: 401, header: challenged(`,scope="` + scope + `",error="invalid_token"`)},
			)
			if got := r.send(step{do: do, as: asked}); got.StatusCode == http.StatusUnauthorized || got.StatusCode >= http.StatusInternalServerError {
				t.Errorf("%s with the challenge's own scope: %d", do, got.StatusCode)
			}
		}
	}
}

func TestChallengeBodies(t *testing.T) {
	newRegistry(t).run(
		step{do: "GET /v2/", as: anonymous, status: 401, body: unauthorized + `","detail":null}]}`, header: header{"Www-Authenticate": realm, "Content-Length": "149"}},
		step{do: "PUT /v2/a/manifests/1", as: anonymous, status: 401,
			body: unauthorized + `","detail":[{"Type":"repository","Name":"a","Action":"pull"},{"Type":"repository","Name":"a","Action":"push"}]}]}`},
		step{do: "GET https://demo12.azurecr.io:443/v2/", as: anonymous, status: 401,
			header: header{"Www-Authenticate": `Bearer realm="https://demo12.azurecr.io/oauth2/token",service="demo12.azurecr.io"`}},
		step{do: "GET /v2/", as: basic("demo12", "wrong"), status: 401, header: header{"Www-Authenticate": `Basic realm="Azure Container Registry"`}},
	)
}

func form(path string, fields url.Values, status int) step {
	if !fields.Has("service") {
		fields.Set("service", loginServer)
	}
	return step{do: "POST " + path, as: anonymous, send: fields.Encode(), status: status}
}

func TestScopesInEveryForm(t *testing.T) {
	r := newRegistry(t)
	pusher := r.principal("AcrPush")
	for _, scopes := range [][]string{
		{"repository:a:pull,push", "repository:b:pull,delete"},
		{"repository:a:pull,push repository:b:pull,delete"},
		{"repository:a:pull", "repository:b:delete repository:a:push", "repository:b:pull"},
	} {
		posted := r.run(form("/oauth2/token", url.Values{"grant_type": {"password"}, "username": {"demo12"}, "password": {password}, "scope": scopes}, 200))
		for token, deleteStatus := range map[string]int{bearerIn(t, posted): 404, r.bearer(pusher, scopes...): 401} {
			r.run(
				step{do: "POST /v2/a/blobs/uploads/", as: token, status: 202},
				step{do: "GET /v2/b/manifests/1", as: token, status: 404},
				step{do: "DELETE /acr/v1/b", as: token, status: deleteStatus},
				step{do: "POST /v2/b/blobs/uploads/", as: token, status: 401},
			)
		}
	}
}

func TestEntraSignIn(t *testing.T) {
	r := newRegistry(t)
	r.principal("AcrPull")
	puller, err := r.identity.PutServicePrincipal(t.Context(), "AcrPull", "", "")
	if err != nil {
		t.Fatal(err)
	}
	entra, _, err := r.identity.Token(t.Context(), puller.ClientID, "https://containerregistry.azure.net")
	if err != nil {
		t.Fatal(err)
	}
	exchanged := r.run(form("/oauth2/exchange", url.Values{"grant_type": {"access_token"}, "access_token": {entra}, "tenant": {identity.DefaultTenantID}}, 200))
	refresh := decode[map[string]string](t, exchanged)["refresh_token"]
	if exchanged.body != `{"refresh_token":"`+refresh+`"}` {
		t.Errorf("the exchange answered %q", exchanged.body)
	}
	const scope = "repository:a:pull"
	for _, token := range []string{
		bearerIn(t, r.run(form("/oauth2/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {refresh}, "scope": {scope}}, 200))),
		r.bearer(basic("00000000-0000-0000-0000-000000000000", refresh), scope),
		r.bearer(basic("", refresh), scope),
		r.bearer(basic(refresh, ""), scope),
	} {
		r.run(step{do: "GET /v2/a/manifests/1", as: token, status: 404})
	}
	token := r.bearer(basic("", refresh))
	r.run(step{do: "GET /v2/", as: token, status: 200}, step{do: "GET /v2/", as: "Bearer " + refresh, status: 401})
	r.Advance(2 * time.Hour)
	r.run(step{do: "GET /v2/", as: token, status: 401, header: challenged(`,error="invalid_token"`), denied: "expired"})
}

func TestTokenRefusals(t *testing.T) {
	const get = "GET /oauth2/token?service=" + loginServer
	r := newRegistry(t)
	got := r.run(step{do: get, as: basic("demo12", "wrong"), status: 401, header: header{"Content-Type": "application/json"}})
	if want := unauthorized + " CorrelationId: " + got.Header.Get("X-Ms-Correlation-Request-Id") + `"}]}`; got.body != want {
		t.Errorf("got %q, want %q", got.body, want)
	}
	var tooMany string
	for i := range identity.MaxScopes + 1 {
		tooMany += fmt.Sprintf("&scope=repository:r%d:pull", i)
	}
	r.run(
		step{do: get, as: anonymous, status: 401, denied: "anonymous"},
		step{do: get, as: "Bearer x", status: 401, denied: "not Basic"},
		step{do: "GET /oauth2/token", status: 400, has: "service is missing"},
		step{do: "GET /oauth2/token?service=other1.azurecr.io", status: 401, denied: "other1.azurecr.io"},
		step{do: get + tooMany, status: 400},
		form("/oauth2/token", url.Values{"grant_type": {"magic"}}, 400),
		form("/oauth2/token", url.Values{"grant_type": {"refresh_token"}}, 400),
		form("/oauth2/token", url.Values{"grant_type": {"password"}, "password": {strings.Repeat("x", wire.MaxFormBytes)}}, 413),
		form("/oauth2/exchange", url.Values{"grant_type": {"access_token"}}, 400),
		form("/oauth2/exchange", url.Values{"grant_type": {"access_token"}, "access_token": {"junk"}}, 401),
		step{do: "POST /oauth2/exchange", send: "%zz", status: 400},
	)
}

func TestAnonymousPull(t *testing.T) {
	r := newRegistry(t)
	image := contenttest.NewImage("layer")
	r.push("app", image, "1")
	r.set(func(p *resources.RegistryProperties) { p.AnonymousPullEnabled = true })
	token := r.bearer(anonymous, "repository:app:pull,push")
	r.run(
		getManifest("/v2/app/manifests/1", 401).by(anonymous),
		getManifest("/v2/app/manifests/1", 200).by(token),
		step{do: "GET /v2/app/tags/list", as: token, status: 200},
		putManifest("/v2/app/manifests/2", image, 401).by(token),
	)
	r.set(func(p *resources.RegistryProperties) { p.AnonymousPullEnabled = false })
	r.run(getManifest("/v2/app/manifests/1", 401).by(token))
}

func TestSigningKeyIsPublished(t *testing.T) {
	newRegistry(t).run(step{do: "GET /.well-known/jwks.json", as: anonymous, status: 200, has: `"kty":"RSA"`})
}
