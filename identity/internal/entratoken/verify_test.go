package entratoken_test

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

// resign returns the token's claims, changed, under another signature but the same key id.
func resign(token string, method jwt.SigningMethod, key any, changes fixture.Object) string {
	parsed, _, err := jwt.NewParser().ParseUnverified(token, jwt.MapClaims{})
	fixture.Must(0, err)
	for name, value := range changes {
		parsed.Claims.(jwt.MapClaims)[name] = value
	}
	forged := jwt.NewWithClaims(method, parsed.Claims)
	forged.Header["kid"] = parsed.Header["kid"]
	return fixture.Must(forged.SignedString(key))
}

func TestAuthenticateARM(t *testing.T) {
	const origin = "https://127.0.0.1:8899"
	f := fixture.NewTenant(t)
	token := func(resource string) string { return f.EntraToken(identity.DefaultClientID, resource) }
	good, user := token(fixture.ARM), f.UserTokens(fixture.ARM+"/.default")
	parts := strings.Split(good, ".")
	gone := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"gone", "gone"))
	goneToken := f.EntraToken(gone.ClientID, fixture.ARM)
	fixture.Must(f.AuthenticateARM(f.Ctx(), goneToken, origin))
	fixture.Must(0, f.DeleteManagedIdentities(t.Context(), fixture.Group))

	for name, c := range map[string]struct {
		token string
		fault identity.TokenFault
	}{
		"ARM":               {good, 0},
		"old name":          {token("https://management.core.windows.net//.default"), 0},
		"own URL":           {token(origin + "/"), 0},
		"user":              {user.Text("access_token"), 0},
		"other audience":    {token(fixture.ACR), identity.WrongAudience},
		"no audience":       {token(""), identity.WrongAudience},
		"garbage":           {"a.b.c", identity.Invalid},
		"altered":           {parts[0] + "." + base64.RawURLEncoding.EncodeToString([]byte(`{}`)) + "." + parts[2], identity.Invalid},
		"another key":       {resign(good, jwt.SigningMethodRS256, fixture.Must(fixture.ClientKey()), nil), identity.Invalid},
		"unsigned":          {resign(good, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil), identity.Invalid},
		"another algorithm": {resign(good, jwt.SigningMethodPS256, fixture.Must(fixture.InstanceKey()), nil), identity.Invalid},
		"another instance":  {fixture.NewTenant(t).EntraToken(identity.DefaultClientID, fixture.ARM), identity.Invalid},
		"another tenant":    {resign(good, jwt.SigningMethodRS256, fixture.Must(fixture.ClientKey()), fixture.Object{"iss": "https://sts.windows.net/" + fixture.UnknownGUID + "/"}), identity.WrongTenant},
		"refresh token":     {user.Text("refresh_token"), identity.Invalid},
		"ID token":          {user.Text("id_token"), identity.Invalid},
		"deleted principal": {goneToken, identity.Invalid},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := f.AuthenticateARM(f.Ctx(), c.token, origin)
			if c.fault == 0 {
				if err != nil || p.Name == "" || f.Entry.Caller != p.Name {
					t.Errorf("principal = %+v, caller = %q, error = %v", p, f.Entry.Caller, err)
				}
				return
			}
			if fault, ok := errors.AsType[*identity.TokenError](err); !ok || fault.Fault != c.fault {
				t.Errorf("error = %#v, want fault %d", err, c.fault)
			}
			f.WantDenied(t, "", "")
		})
	}

	f.Advance(time.Hour)
	_, err := f.AuthenticateARM(f.Ctx(), good, origin)
	if fault, ok := errors.AsType[*identity.TokenError](err); !ok || fault.Fault != identity.Expired || !fault.Expiry.Equal(f.Now) {
		t.Errorf("after an hour, error = %#v", err)
	}
	f.WantDenied(t, "acre's Entra token expired at", "az login")
}
