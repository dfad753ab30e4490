package identity_test

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestExchange(t *testing.T) {
	f := newRegistry(t)
	puller := f.principalWith("puller", "AcrPull")
	f.assign(identity.DefaultUserObjectID, "Owner", "/", "")
	user := f.userTokens(arm + "/.default")
	userAccess, userRefresh := user.text("access_token"), user.text("refresh_token")
	token := func(resource string) string { return f.entraToken(puller.ClientID, resource) }
	own := f.post("https://localhost:8899/adfs/oauth2/token", form{
		"grant_type": "client_credentials", "client_id": puller.ClientID, "client_secret": secret, "scope": "https://localhost:8899/.default",
	}).text("access_token")
	const both = "access_token_refresh_token"

	for name, c := range map[string]struct {
		grant, tenant, access, refresh string
		kind                           identity.RefusalKind
		message, reason                string
	}{
		"registry audience":   {access: token(acr)},
		"ARM audience":        {access: token("https://management.core.windows.net/"), tenant: identity.DefaultTenantID},
		"emulator's audience": {access: own},
		"refresh token":       {grant: "refresh_token", refresh: userRefresh},
		"both":                {grant: both, access: userAccess, refresh: userRefresh},
		"two people":          {grant: both, access: token(acr), refresh: userRefresh, kind: identity.BadCredentials, reason: "is puller's but"},
		"both, one bad":       {grant: both, access: userAccess, refresh: "x", kind: identity.BadCredentials, reason: "not signed"},
		"kinds swapped":       {grant: "refresh_token", refresh: userAccess, kind: identity.BadCredentials, reason: "stand in"},
		"foreign audience":    {access: token(graph), kind: identity.BadCredentials, message: "retrieving permissions failed", reason: graph},
		"other tenant":        {access: token(acr), tenant: unknownGUID, kind: identity.BadCredentials, reason: unknownGUID},
		"registry token":      {access: f.refreshToken(puller), kind: identity.BadCredentials, reason: "not signed"},
		"no role":             {access: f.entraToken(f.principal("nobody").ClientID, acr), kind: identity.BadCredentials, reason: "nobody has no role on demo12; pulling needs AcrPull"},
		"no access token":     {kind: identity.BadRequest, message: "access_token is required"},
		"no refresh token":    {grant: both, access: userAccess, kind: identity.BadRequest, message: "refresh_token is required"},
		"unknown grant":       {grant: "password", kind: identity.BadRequest, message: "grant_type must be access_token, access_token_refresh_token or refresh_token"},
	} {
		t.Run(name, func(t *testing.T) {
			refresh, err := f.Exchange(f.ctx(), f.registry, identity.ExchangeRequest{
				Service: service, GrantType: cmp.Or(c.grant, "access_token"), Tenant: c.tenant, AccessToken: c.access, RefreshToken: c.refresh,
			})
			if c.kind == 0 {
				if got := f.granted(tokenUser, must(refresh, err), "repository:a:pull"); got != "repository:a:pull" {
					t.Errorf("granted %q", got)
				}
				return
			}
			if message := wantRefusal(t, err, c.kind); message != c.message {
				t.Errorf("message = %q, want %q", message, c.message)
			}
			if c.reason != "" {
				f.wantDenied(t, c.reason, "")
			}
		})
	}

	f.registry.Properties.Policies.ARMAudience.Status = resources.StatusDisabled
	must(f.exchange(token(acr)))
	for _, armToken := range []string{token(arm), own} {
		_, err := f.exchange(armToken)
		if message := wantRefusal(t, err, identity.BadCredentials); message != "arm aad token disallowed" {
			t.Errorf("message = %q", message)
		}
		f.wantDenied(t, "is for ARM", "authentication-as-arm")
	}
}

func TestForeignTokens(t *testing.T) {
	var log bytes.Buffer
	strict := newRegistry(t)
	lax := newRegistry(t, func(c *identity.Config) {
		c.AcceptForeignTokens, c.Logger = true, slog.New(slog.NewTextHandler(&log, nil))
	})
	foreign := newTenant(t).entraToken(identity.DefaultClientID, arm)
	strict.assign(identity.DefaultObjectID, "Owner", "/", "")
	lax.assign(identity.DefaultObjectID, "Owner", "/", "")

	_, err := strict.exchange(foreign)
	wantRefusal(t, err, identity.BadCredentials)
	if subject := claimsOf(must(lax.exchange(foreign))).text("sub"); subject != identity.DefaultObjectID {
		t.Errorf("sub = %q", subject)
	}
	if !strings.Contains(log.String(), "foreign") || strings.Contains(log.String(), foreign) {
		t.Errorf("log = %q", &log)
	}
	// The instance's own tokens are checked as ever.
	own := lax.entraToken(identity.DefaultClientID, arm)
	lax.advance(2 * time.Hour)
	_, err = lax.exchange(own)
	wantRefusal(t, err, identity.BadCredentials)
}

func TestRegistryTokenClaims(t *testing.T) {
	f := newRegistry(t)
	f.registry.Properties.AnonymousPullEnabled = true
	owner := f.principalWith("owner", "Owner")
	refresh := f.refreshToken(owner)
	for name, c := range map[string]struct {
		token    string
		lifetime float64
		want     object
	}{
		"refresh": {refresh, 11700, object{
			"sub": owner.ObjectID, "grant_type": "refresh_token", "appid": owner.ClientID, "roles": []any{},
			"permissions": map[string]any{"actions": []any{"read", "write", "delete", "metadata/read", "metadata/write", "deleted/read", "deleted/restore/action"}},
		}},
		"admin": {must(f.logIn("demo12", "one", "")), 4500, object{"sub": "demo12", "grant_type": "access_token", "roles": []any{"Owner"}, "access": []any{}}},
		"anonymous": {must(f.logIn("", "", "repository:a:pull,push repository:b:pull")), 1200, object{
			"sub": "acr_anon_pull", "grant_type": "access_token", "roles": []any{},
			"access": []any{map[string]any{"type": "repository", "name": "*", "actions": []any{"pull"}}},
		}},
	} {
		got, issued := claimsOf(c.token), float64(f.now.Unix()-900)
		for claim, value := range (object{
			"iss": "Azure Container Registry", "aud": service, "version": "1.0", "rid": f.registry.UID,
			"iat": issued, "nbf": issued, "exp": issued + c.lifetime, "jti": got["jti"], "acre_caller": got["acre_caller"],
		}) {
			c.want[claim] = value
		}
		if diff := gocmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
	header := must(base64.RawURLEncoding.DecodeString(strings.Split(refresh, ".")[0]))
	if !regexp.MustCompile(`^{"alg":"RS256","kid":"([A-Z2-7]{4}:){11}[A-Z2-7]{4}","typ":"JWT"}$`).Match(header) {
		t.Errorf("header = %s", header)
	}
	f.registry.Properties.RoleAssignmentMode = resources.ABACPermissions
	if claimsOf(f.refreshToken(owner))["aad_identity"] == nil {
		t.Error("an ABAC registry's refresh token has no aad_identity")
	}
}

// The Go SDK decodes a refresh token's payload with the standard alphabet.
func TestPayloadSuitsBothAlphabets(t *testing.T) {
	f := newRegistry(t)
	entraToken := f.entraToken(f.principalWith("puller", "AcrPull").ClientID, acr)
	const audience = "???>>>~~~\x7f\x7f\x7fÿÿÿ😀"
	token := must(f.Exchange(f.ctx(), f.registry, identity.ExchangeRequest{Service: audience, GrantType: "access_token", AccessToken: entraToken}))
	if _, err := base64.RawStdEncoding.DecodeString(strings.Split(token, ".")[1]); err != nil || claimsOf(token)["aud"] != audience {
		t.Errorf("aud = %q, error = %v", claimsOf(token)["aud"], err)
	}
}
