package entra_test

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

const (
	redirect = "http://localhost:8400"
	verifier = "a-verifier-that-is-long-enough-for-the-pkce-specification"
	markup   = `"><script>alert(1)</script>`
)

func passwordless(c *identity.Config) { c.PasswordlessSignIn = true }

func authorizeURL(changes fixture.Form) string {
	challenge := sha256.Sum256([]byte(verifier))
	return fixture.TenantURL + "/oauth2/v2.0/authorize?" + fixture.Form{
		"client_id": fixture.AzClientID, "response_type": "code", "redirect_uri": redirect, "scope": fixture.ARM + "/.default openid", "state": "a&b", "nonce": "once",
		"code_challenge": base64.RawURLEncoding.EncodeToString(challenge[:]), "code_challenge_method": "S256",
	}.With(changes).Encode()
}

// redemption returns the token request for the code that a redirect carries.
func redemption(t *testing.T, r fixture.Reply) fixture.Form {
	t.Helper()
	location := fixture.Must(url.Parse(r.Want(t, http.StatusFound).Header().Get("Location")))
	if location.Host != "localhost:8400" || location.Query().Get("state") != "a&b" {
		t.Fatalf("redirected to %s", location)
	}
	return fixture.Form{"grant_type": "authorization_code", "client_id": fixture.AzClientID, "code": location.Query().Get("code"), "redirect_uri": redirect, "code_verifier": verifier}
}

func wantPage(t *testing.T, r fixture.Reply, status int, text string) {
	t.Helper()
	if body := r.Want(t, status).Body.String(); !strings.Contains(body, text) || strings.Contains(body, "<script>alert") {
		t.Errorf("want %q, and no markup from the request, in:\n%s", text, body)
	}
}

func TestAuthorizationCode(t *testing.T) {
	f := fixture.NewTenant(t, passwordless)
	redeem := redemption(t, f.Get(authorizeURL(nil)))
	for aadsts, changes := range map[float64]fixture.Form{
		501481: {"code_verifier": ""},
		500112: {"redirect_uri": "http://localhost:1"},
		70000:  {"client_id": identity.DefaultClientID},
		900144: {"code": ""},
	} {
		f.Post(fixture.TokenURL, redeem.With(changes)).WantAADSTS(t, aadsts)
	}
	f.Post(fixture.TokenURL, redeem.With(fixture.Form{"code_verifier": verifier + "x"})).WantAADSTS(t, 501481)
	f.Post(fixture.TokenURL, fixture.Form{"grant_type": "device_code", "client_id": fixture.AzClientID, "device_code": redeem["code"]}).WantAADSTS(t, 7000014)

	f.Service = identity.New(f.Config) // another replica
	got := f.Post(fixture.TokenURL, redeem)
	f.WantSignedIn(t, got, identity.DefaultUserObjectID)
	if nonce := fixture.ClaimsOf(got.Text("id_token"))["nonce"]; nonce != "once" || got.Text("refresh_token") != "" {
		t.Errorf("nonce = %v, and offline_access was not asked for: %s", nonce, got.Body)
	}
	f.Post(fixture.TokenURL, redeem).WantAADSTS(t, 70000)

	stripped := redemption(t, f.Get(authorizeURL(fixture.Form{"code_challenge": ""})))
	f.Post(fixture.TokenURL, stripped).WantAADSTS(t, 501481)
	late := redemption(t, f.Get(authorizeURL(nil)))
	f.Advance(10 * time.Minute)
	f.Post(fixture.TokenURL, late).WantAADSTS(t, 70008)
}

func TestAuthorizeNeverRedirectsABadRequest(t *testing.T) {
	f := fixture.NewTenant(t, passwordless)
	for _, c := range []struct {
		changes fixture.Form
		want    string
	}{
		{fixture.Form{"redirect_uri": "https://app.example/" + markup}, "AADSTS50011"},
		{fixture.Form{"redirect_uri": "http://localhost@app.example"}, "AADSTS50011"},
		{fixture.Form{"redirect_uri": "javascript://localhost/"}, "AADSTS50011"},
		{fixture.Form{"redirect_uri": ""}, "AADSTS900144"},
		{fixture.Form{"client_id": fixture.UnknownGUID}, "AADSTS700016"},
		{fixture.Form{"response_type": markup}, "AADSTS700054"},
		{fixture.Form{"response_mode": "post"}, "AADSTS9002313"},
		{fixture.Form{"code_challenge_method": "MD5"}, "AADSTS9002313"},
		{fixture.Form{"code_challenge": "short"}, "AADSTS501491"},
	} {
		wantPage(t, f.Get(authorizeURL(c.changes)), http.StatusBadRequest, c.want)
	}
}

func TestResponseModes(t *testing.T) {
	f := fixture.NewTenant(t, passwordless)
	for prefix, changes := range map[string]fixture.Form{
		redirect + "#code=":        {"response_mode": "fragment"},
		redirect + "/cb?a=b&code=": {"redirect_uri": redirect + "/cb?a=b"},
	} {
		if location := f.Get(authorizeURL(changes)).Header().Get("Location"); !strings.HasPrefix(location, prefix) {
			t.Errorf("redirected to %s, want %s", location, prefix)
		}
	}
	page := f.Get(authorizeURL(fixture.Form{"response_mode": "form_post", "state": markup}))
	wantPage(t, page, http.StatusOK, `action="`+redirect+`"`)
	script := sha256.Sum256(regexp.MustCompile(`<script>(.*)</script>`).FindSubmatch(page.Body.Bytes())[1])
	if policy := page.Header().Get("Content-Security-Policy"); !strings.Contains(policy, base64.StdEncoding.EncodeToString(script[:])) {
		t.Errorf("the policy %q blocks the page's script", policy)
	}
}

func TestBrowserSignInNeedsThePassword(t *testing.T) {
	f := fixture.NewTenant(t)
	wantPage(t, f.Get(authorizeURL(fixture.Form{"login_hint": markup})), http.StatusOK, `type="password"`)
	if location := f.Get(authorizeURL(fixture.Form{"prompt": "none"})).Header().Get("Location"); !strings.Contains(location, "error=login_required") {
		t.Errorf("a silent request was redirected to %q", location)
	}
	wantPage(t, f.Post(authorizeURL(nil), fixture.Form{"username": markup}), http.StatusBadRequest, "AADSTS50034")
	wantPage(t, f.Post(authorizeURL(nil), fixture.Form{"username": f.Defaults.UserName}), http.StatusBadRequest, "AADSTS50126")
	user := fixture.Form{"username": f.Defaults.UserName, "password": f.Defaults.UserPassword}
	f.WantSignedIn(t, f.Post(fixture.TokenURL, redemption(t, f.Post(authorizeURL(nil), user))), identity.DefaultUserObjectID)

	page, code, poll := startDevice(t, f)
	wantPage(t, f.Post(page, fixture.Form{"code": code, "username": f.Defaults.UserName}), http.StatusBadRequest, "AADSTS50126")
	f.Post(fixture.TokenURL, poll).WantAADSTS(t, 70016)
	wantPage(t, f.Post(page, user.With(fixture.Form{"code": code})), http.StatusOK, "is signed in")
	f.WantSignedIn(t, f.Post(fixture.TokenURL, poll), identity.DefaultUserObjectID)
}

func startDevice(t *testing.T, f *fixture.Tenant) (page, userCode string, poll fixture.Form) {
	t.Helper()
	got := f.Post(fixture.TenantURL+"/oauth2/v2.0/devicecode", fixture.Form{"client_id": fixture.AzClientID, "scope": fixture.ARM + "/.default"}).Want(t, http.StatusOK)
	return got.Text("verification_uri"), got.Text("user_code"),
		fixture.Form{"grant_type": "urn:ietf:params:oauth:grant-type:device_code", "client_id": fixture.AzClientID, "device_code": got.Text("device_code")}
}

func TestDeviceCode(t *testing.T) {
	f := fixture.NewTenant(t, passwordless)
	wantError := func(poll fixture.Form, want string) {
		t.Helper()
		if got := f.Post(fixture.TokenURL, poll); got.Text("error") != want {
			t.Errorf("want %s, got %s", want, got.Body)
		}
	}
	page, code, poll := startDevice(t, f)
	wantPage(t, f.Get(page+"?code="+code), http.StatusOK, code)
	wantPage(t, f.Post(page, fixture.Form{"code": markup + "\x00"}), http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "authorization_pending")
	if f.Entry.Reason != "" {
		t.Errorf("polling was recorded as a denial: %s", f.Entry.Reason)
	}
	wantPage(t, f.Post(page, fixture.Form{"code": " " + strings.ToLower(code)}), http.StatusOK, "is signed in")
	wantError(poll.With(fixture.Form{"client_id": identity.DefaultClientID}), "invalid_grant")
	f.WantSignedIn(t, f.Post(fixture.TokenURL, poll), identity.DefaultUserObjectID)
	wantError(poll, "invalid_grant")

	page, code, poll = startDevice(t, f)
	wantPage(t, f.Post(page, fixture.Form{"code": code, "decline": "1"}), http.StatusOK, "not signed in")
	wantPage(t, f.Post(page, fixture.Form{"code": code}), http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "authorization_declined")

	page, code, poll = startDevice(t, f)
	f.Advance(15 * time.Minute)
	wantPage(t, f.Post(page, fixture.Form{"code": code}), http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "expired_token")

	f.Post(fixture.TenantURL+"/oauth2/v2.0/devicecode", fixture.Form{"client_id": fixture.UnknownGUID}).WantAADSTS(t, 700016)
}
