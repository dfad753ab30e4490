package identity_test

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
)

const (
	redirect = "http://localhost:8400"
	verifier = "a-verifier-that-is-long-enough-for-the-pkce-specification"
	markup   = `"><script>alert(1)</script>`
)

func passwordless(c *identity.Config) { c.PasswordlessSignIn = true }

func authorizeURL(changes form) string {
	challenge := sha256.Sum256([]byte(verifier))
	return tenant + "/oauth2/v2.0/authorize?" + form{
		"client_id": azClientID, "response_type": "code", "redirect_uri": redirect, "scope": arm + "/.default openid", "state": "a&b", "nonce": "once",
		"code_challenge": base64.RawURLEncoding.EncodeToString(challenge[:]), "code_challenge_method": "S256",
	}.with(changes).encode()
}

// redemption returns the token request for the code that a redirect carries.
func (r reply) redemption(t *testing.T) form {
	t.Helper()
	location := must(url.Parse(r.want(t, http.StatusFound).Header().Get("Location")))
	if location.Host != "localhost:8400" || location.Query().Get("state") != "a&b" {
		t.Fatalf("redirected to %s", location)
	}
	return form{"grant_type": "authorization_code", "client_id": azClientID, "code": location.Query().Get("code"), "redirect_uri": redirect, "code_verifier": verifier}
}

func (r reply) wantPage(t *testing.T, status int, text string) {
	t.Helper()
	if body := r.want(t, status).Body.String(); !strings.Contains(body, text) || strings.Contains(body, "<script>alert") {
		t.Errorf("want %q, and no markup from the request, in:\n%s", text, body)
	}
}

func TestAuthorizationCode(t *testing.T) {
	f := newTenant(t, passwordless)
	redeem := f.get(authorizeURL(nil)).redemption(t)
	for aadsts, changes := range map[float64]form{
		501481: {"code_verifier": ""},
		500112: {"redirect_uri": "http://localhost:1"},
		70000:  {"client_id": identity.DefaultClientID},
		900144: {"code": ""},
	} {
		f.post(tokenURL, redeem.with(changes)).wantAADSTS(t, aadsts)
	}
	f.post(tokenURL, redeem.with(form{"code_verifier": verifier + "x"})).wantAADSTS(t, 501481)
	f.post(tokenURL, form{"grant_type": "device_code", "client_id": azClientID, "device_code": redeem["code"]}).wantAADSTS(t, 7000014)

	f.Service = identity.New(f.config) // another replica
	got := f.post(tokenURL, redeem)
	f.wantSignedIn(t, got, identity.DefaultUserObjectID)
	if nonce := claimsOf(got.text("id_token"))["nonce"]; nonce != "once" || got.text("refresh_token") != "" {
		t.Errorf("nonce = %v, and offline_access was not asked for: %s", nonce, got.Body)
	}
	f.post(tokenURL, redeem).wantAADSTS(t, 70000)

	stripped := f.get(authorizeURL(form{"code_challenge": ""})).redemption(t)
	f.post(tokenURL, stripped).wantAADSTS(t, 501481)
	late := f.get(authorizeURL(nil)).redemption(t)
	f.advance(10 * time.Minute)
	f.post(tokenURL, late).wantAADSTS(t, 70008)
}

func TestAuthorizeNeverRedirectsABadRequest(t *testing.T) {
	f := newTenant(t, passwordless)
	for _, c := range []struct {
		changes form
		want    string
	}{
		{form{"redirect_uri": "https://app.example/" + markup}, "AADSTS50011"},
		{form{"redirect_uri": "http://localhost@app.example"}, "AADSTS50011"},
		{form{"redirect_uri": "javascript://localhost/"}, "AADSTS50011"},
		{form{"redirect_uri": ""}, "AADSTS900144"},
		{form{"client_id": unknownGUID}, "AADSTS700016"},
		{form{"response_type": markup}, "AADSTS700054"},
		{form{"response_mode": "post"}, "AADSTS9002313"},
		{form{"code_challenge_method": "MD5"}, "AADSTS9002313"},
		{form{"code_challenge": "short"}, "AADSTS501491"},
	} {
		f.get(authorizeURL(c.changes)).wantPage(t, http.StatusBadRequest, c.want)
	}
}

func TestResponseModes(t *testing.T) {
	f := newTenant(t, passwordless)
	for prefix, changes := range map[string]form{
		redirect + "#code=":        {"response_mode": "fragment"},
		redirect + "/cb?a=b&code=": {"redirect_uri": redirect + "/cb?a=b"},
	} {
		if location := f.get(authorizeURL(changes)).Header().Get("Location"); !strings.HasPrefix(location, prefix) {
			t.Errorf("redirected to %s, want %s", location, prefix)
		}
	}
	page := f.get(authorizeURL(form{"response_mode": "form_post", "state": markup}))
	page.wantPage(t, http.StatusOK, `action="`+redirect+`"`)
	script := sha256.Sum256(regexp.MustCompile(`<script>(.*)</script>`).FindSubmatch(page.Body.Bytes())[1])
	if policy := page.Header().Get("Content-Security-Policy"); !strings.Contains(policy, base64.StdEncoding.EncodeToString(script[:])) {
		t.Errorf("the policy %q blocks the page's script", policy)
	}
}

func TestBrowserSignInNeedsThePassword(t *testing.T) {
	f := newTenant(t)
	f.get(authorizeURL(form{"login_hint": markup})).wantPage(t, http.StatusOK, `type="password"`)
	if location := f.get(authorizeURL(form{"prompt": "none"})).Header().Get("Location"); !strings.Contains(location, "error=login_required") {
		t.Errorf("a silent request was redirected to %q", location)
	}
	f.post(authorizeURL(nil), form{"username": markup}).wantPage(t, http.StatusBadRequest, "AADSTS50034")
	f.post(authorizeURL(nil), form{"username": f.defaults.UserName}).wantPage(t, http.StatusBadRequest, "AADSTS50126")
	user := form{"username": f.defaults.UserName, "password": f.defaults.UserPassword}
	f.wantSignedIn(t, f.post(tokenURL, f.post(authorizeURL(nil), user).redemption(t)), identity.DefaultUserObjectID)

	page, code, poll := f.startDevice(t)
	f.post(page, form{"code": code, "username": f.defaults.UserName}).wantPage(t, http.StatusBadRequest, "AADSTS50126")
	f.post(tokenURL, poll).wantAADSTS(t, 70016)
	f.post(page, user.with(form{"code": code})).wantPage(t, http.StatusOK, "is signed in")
	f.wantSignedIn(t, f.post(tokenURL, poll), identity.DefaultUserObjectID)
}

func (f *tenantFixture) startDevice(t *testing.T) (page, userCode string, poll form) {
	t.Helper()
	got := f.post(tenant+"/oauth2/v2.0/devicecode", form{"client_id": azClientID, "scope": arm + "/.default"}).want(t, http.StatusOK)
	return got.text("verification_uri"), got.text("user_code"),
		form{"grant_type": "urn:ietf:params:oauth:grant-type:device_code", "client_id": azClientID, "device_code": got.text("device_code")}
}

func TestDeviceCode(t *testing.T) {
	f := newTenant(t, passwordless)
	wantError := func(poll form, want string) {
		t.Helper()
		if got := f.post(tokenURL, poll); got.text("error") != want {
			t.Errorf("want %s, got %s", want, got.Body)
		}
	}
	page, code, poll := f.startDevice(t)
	f.get(page+"?code="+code).wantPage(t, http.StatusOK, code)
	f.post(page, form{"code": markup + "\x00"}).wantPage(t, http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "authorization_pending")
	if f.entry.Reason != "" {
		t.Errorf("polling was recorded as a denial: %s", f.entry.Reason)
	}
	f.post(page, form{"code": " " + strings.ToLower(code)}).wantPage(t, http.StatusOK, "is signed in")
	wantError(poll.with(form{"client_id": identity.DefaultClientID}), "invalid_grant")
	f.wantSignedIn(t, f.post(tokenURL, poll), identity.DefaultUserObjectID)
	wantError(poll, "invalid_grant")

	page, code, poll = f.startDevice(t)
	f.post(page, form{"code": code, "decline": "1"}).wantPage(t, http.StatusOK, "not signed in")
	f.post(page, form{"code": code}).wantPage(t, http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "authorization_declined")

	page, code, poll = f.startDevice(t)
	f.advance(15 * time.Minute)
	f.post(page, form{"code": code}).wantPage(t, http.StatusBadRequest, "unknown, used or expired")
	wantError(poll, "expired_token")

	f.post(tenant+"/oauth2/v2.0/devicecode", form{"client_id": unknownGUID}).wantAADSTS(t, 700016)
}
