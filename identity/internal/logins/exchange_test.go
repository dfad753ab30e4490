package logins_test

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
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestExchange(t *testing.T) {
	f := newRegistry(t)
	puller := f.principalWith("puller", "AcrPull")
	f.Assign(identity.DefaultUserObjectID, "Owner", "/", "")
	user := f.UserTokens(fixture.ARM + "/.default")
	userAccess, userRefresh := user.Text("access_token"), user.Text("refresh_token")
	token := func(resource string) string { return f.EntraToken(puller.ClientID, resource) }
	own := f.Post("https://localhost:8899/adfs/oauth2/token", fixture.Form{
		"grant_type": "client_credentials", "client_id": puller.ClientID, "client_secret": fixture.Secret, "scope": "https://localhost:8899/.default",
	}).Text("access_token")
	const both = "access_token_refresh_token"

	for name, c := range map[string]struct {
		grant, tenant, access, refresh string
		kind                           identity.RefusalKind
		message, reason                string
	}{
		"registry audience":   {access: token(fixture.ACR)},
		"ARM audience":        {access: token("https://management.core.windows.net/"), tenant: identity.DefaultTenantID},
		"emulator's audience": {access: own},
		"refresh token":       {grant: "refresh_token", refresh: userRefresh},
		"both":                {grant: both, access: userAccess, refresh: userRefresh},
		"two people":          {grant: both, access: token(fixture.ACR), refresh: userRefresh, kind: identity.BadCredentials, reason: "is puller's but"},
		"both, one bad":       {grant: both, access: userAccess, refresh: "x", kind: identity.BadCredentials, reason: "not signed"},
		"kinds swapped":       {grant: "refresh_token", refresh: userAccess, kind: identity.BadCredentials, reason: "stand in"},
		"foreign audience":    {access: token(fixture.Graph), kind: identity.BadCredentials, message: "retrieving permissions failed", reason: fixture.Graph},
		"other tenant":        {access: token(fixture.ACR), tenant: fixture.UnknownGUID, kind: identity.BadCredentials, reason: fixture.UnknownGUID},
		"registry token":      {access: f.refreshToken(puller), kind: identity.BadCredentials, reason: "not signed"},
		"no role":             {access: f.EntraToken(f.NewPrincipal("nobody").ClientID, fixture.ACR), kind: identity.BadCredentials, reason: "nobody has no role on demo12; pulling needs AcrPull"},
		"no access token":     {kind: identity.BadRequest, message: "access_token is required"},
		"no refresh token":    {grant: both, access: userAccess, kind: identity.BadRequest, message: "refresh_token is required"},
		"unknown grant":       {grant: "password", kind: identity.BadRequest, message: "grant_type must be access_token, access_token_refresh_token or refresh_token"},
	} {
		t.Run(name, func(t *testing.T) {
			refresh, err := f.Exchange(f.Ctx(), f.registry, identity.ExchangeRequest{
				Service: service, GrantType: cmp.Or(c.grant, "access_token"), Tenant: c.tenant, AccessToken: c.access, RefreshToken: c.refresh,
			})
			if c.kind == 0 {
				if got := f.granted(fixture.TokenUser, fixture.Must(refresh, err), "repository:a:pull"); got != "repository:a:pull" {
					t.Errorf("granted %q", got)
				}
				return
			}
			if message := wantRefusal(t, err, c.kind); message != c.message {
				t.Errorf("message = %q, want %q", message, c.message)
			}
			if c.reason != "" {
				f.WantDenied(t, c.reason, "")
			}
		})
	}

	f.registry.Properties.Policies.ARMAudience.Status = resources.StatusDisabled
	fixture.Must(f.exchange(token(fixture.ACR)))
	for _, armToken := range []string{token(fixture.ARM), own} {
		_, err := f.exchange(armToken)
		if message := wantRefusal(t, err, identity.BadCredentials); message != "arm aad token disallowed" {
			t.Errorf("message = %q", message)
		}
		f.WantDenied(t, "is for ARM", "authentication-as-arm")
	}
}

func TestForeignTokens(t *testing.T) {
	var log bytes.Buffer
	strict := newRegistry(t)
	lax := newRegistry(t, func(c *identity.Config) {
		c.AcceptForeignTokens, c.Logger = true, slog.New(slog.NewTextHandler(&log, nil))
	})
	foreign := fixture.NewTenant(t).EntraToken(identity.DefaultClientID, fixture.ARM)
	strict.Assign(identity.DefaultObjectID, "Owner", "/", "")
	lax.Assign(identity.DefaultObjectID, "Owner", "/", "")

	_, err := strict.exchange(foreign)
	wantRefusal(t, err, identity.BadCredentials)
	if subject := fixture.ClaimsOf(fixture.Must(lax.exchange(foreign))).Text("sub"); subject != identity.DefaultObjectID {
		t.Errorf("sub = %q", subject)
	}
	if !strings.Contains(log.String(), "foreign") || strings.Contains(log.String(), foreign) {
		t.Errorf("log = %q", &log)
	}
	// The instance's own tokens are checked as ever.
	own := lax.EntraToken(identity.DefaultClientID, fixture.ARM)
	lax.Advance(2 * time.Hour)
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
		want     fixture.Object
	}{
		"refresh": {refresh, 11700, fixture.Object{
			"sub": owner.ObjectID, "grant_type": "refresh_token", "appid": owner.ClientID, "roles": []any{},
			"permissions": map[string]any{"actions": []any{"read", "write", "delete", "metadata/read", "metadata/write", "deleted/read", "deleted/restore/action"}},
		}},
		"admin": {fixture.Must(f.logIn("demo12", "one", "")), 4500, fixture.Object{"sub": "demo12", "grant_type": "access_token", "roles": []any{"Owner"}, "access": []any{}}},
		"anonymous": {fixture.Must(f.logIn("", "", "repository:a:pull,push repository:b:pull")), 1200, fixture.Object{
			"sub": "acr_anon_pull", "grant_type": "access_token", "roles": []any{},
			"access": []any{map[string]any{"type": "repository", "name": "*", "actions": []any{"pull"}}},
		}},
	} {
		got, issued := fixture.ClaimsOf(c.token), float64(f.Now.Unix()-900)
		for claim, value := range (fixture.Object{
			"iss": "Azure Container Registry", "aud": service, "version": "1.0", "rid": f.registry.UID,
			"iat": issued, "nbf": issued, "exp": issued + c.lifetime, "jti": got["jti"], "acre_caller": got["acre_caller"],
		}) {
			c.want[claim] = value
		}
		if diff := gocmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
	header := fixture.Must(base64.RawURLEncoding.DecodeString(strings.Split(refresh, ".")[0]))
	if !regexp.MustCompile(`^{"alg":"RS256","kid":"([A-Z2-7]{4}:){11}[A-Z2-7]{4}","typ":"JWT"}$`).Match(header) {
		t.Errorf("header = %s", header)
	}
	f.registry.Properties.RoleAssignmentMode = resources.ABACPermissions
	if fixture.ClaimsOf(f.refreshToken(owner))["aad_identity"] == nil {
		t.Error("an ABAC registry's refresh token has no aad_identity")
	}
}

// The Go SDK decodes a refresh token's payload with the standard alphabet.
func TestPayloadSuitsBothAlphabets(t *testing.T) {
	f := newRegistry(t)
	entraToken := f.EntraToken(f.principalWith("puller", "AcrPull").ClientID, fixture.ACR)
	const audience = "???>>>~~~\x7f\x7f\x7fÿÿÿ😀"
	token := fixture.Must(f.Exchange(f.Ctx(), f.registry, identity.ExchangeRequest{Service: audience, GrantType: "access_token", AccessToken: entraToken}))
	if _, err := base64.RawStdEncoding.DecodeString(strings.Split(token, ".")[1]); err != nil || fixture.ClaimsOf(token)["aud"] != audience {
		t.Errorf("aud = %q, error = %v", fixture.ClaimsOf(token)["aud"], err)
	}
}
