package identity_test

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	registries = "Microsoft.ContainerRegistry/registries"
	demo12     = group + "/providers/" + registries + "/demo12"
)

// resign returns the token's claims, changed, under another signature but the same key id.
func resign(token string, method jwt.SigningMethod, key any, changes object) string {
	parsed, _, err := jwt.NewParser().ParseUnverified(token, jwt.MapClaims{})
	must(0, err)
	for name, value := range changes {
		parsed.Claims.(jwt.MapClaims)[name] = value
	}
	forged := jwt.NewWithClaims(method, parsed.Claims)
	forged.Header["kid"] = parsed.Header["kid"]
	return must(forged.SignedString(key))
}

func TestAuthenticateARM(t *testing.T) {
	const origin = "https://127.0.0.1:8899"
	f := newTenant(t)
	token := func(resource string) string { return f.entraToken(identity.DefaultClientID, resource) }
	good, user := token(arm), f.userTokens(arm+"/.default")
	parts := strings.Split(good, ".")
	gone := must(f.CreateManagedIdentity(t.Context(), identities+"gone", "gone"))
	goneToken := f.entraToken(gone.ClientID, arm)
	must(f.AuthenticateARM(f.ctx(), goneToken, origin))
	must(0, f.DeleteManagedIdentities(t.Context(), group))

	for name, c := range map[string]struct {
		token string
		fault identity.TokenFault
	}{
		"ARM":               {good, 0},
		"old name":          {token("https://management.core.windows.net//.default"), 0},
		"own URL":           {token(origin + "/"), 0},
		"user":              {user.text("access_token"), 0},
		"other audience":    {token(acr), identity.WrongAudience},
		"no audience":       {token(""), identity.WrongAudience},
		"garbage":           {"a.b.c", identity.Invalid},
		"altered":           {parts[0] + "." + base64.RawURLEncoding.EncodeToString([]byte(`{}`)) + "." + parts[2], identity.Invalid},
		"another key":       {resign(good, jwt.SigningMethodRS256, must(clientKey()), nil), identity.Invalid},
		"unsigned":          {resign(good, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil), identity.Invalid},
		"another algorithm": {resign(good, jwt.SigningMethodPS256, must(instanceKey()), nil), identity.Invalid},
		"another instance":  {newTenant(t).entraToken(identity.DefaultClientID, arm), identity.Invalid},
		"another tenant":    {resign(good, jwt.SigningMethodRS256, must(clientKey()), object{"iss": "https://sts.windows.net/" + unknownGUID + "/"}), identity.WrongTenant},
		"refresh token":     {user.text("refresh_token"), identity.Invalid},
		"ID token":          {user.text("id_token"), identity.Invalid},
		"deleted principal": {goneToken, identity.Invalid},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := f.AuthenticateARM(f.ctx(), c.token, origin)
			if c.fault == 0 {
				if err != nil || p.Name == "" || f.entry.Caller != p.Name {
					t.Errorf("principal = %+v, caller = %q, error = %v", p, f.entry.Caller, err)
				}
				return
			}
			if fault, ok := errors.AsType[*identity.TokenError](err); !ok || fault.Fault != c.fault {
				t.Errorf("error = %#v, want fault %d", err, c.fault)
			}
			f.wantDenied(t, "", "")
		})
	}

	f.advance(time.Hour)
	_, err := f.AuthenticateARM(f.ctx(), good, origin)
	if fault, ok := errors.AsType[*identity.TokenError](err); !ok || fault.Fault != identity.Expired || !fault.Expiry.Equal(f.now) {
		t.Errorf("after an hour, error = %#v", err)
	}
	f.wantDenied(t, "acre's Entra token expired at", "az login")
}

func TestAuthorize(t *testing.T) {
	f := newTenant(t)
	put(f, resources.RoleDefinitions, &resources.Resource[resources.RoleDefinitionProperties]{
		ID: subscription + "/providers/Microsoft.Authorization/roleDefinitions/" + unknownGUID,
		Properties: resources.RoleDefinitionProperties{RoleName: "Keeper", Permissions: []resources.Permission{
			{Actions: []string{registries + "/*"}, NotActions: []string{"*/delete"}, DataActions: []string{"*"}},
			{Actions: []string{registries + "/webhooks/delete"}},
		}},
	})
	const grant = "Microsoft.Authorization/roleAssignments/write"
	for _, c := range []struct {
		role, at, action, scope string
		want                    bool
	}{
		{"Owner", "/", grant, demo12, true},
		{"Owner", subscription, registries + "/write", strings.ToUpper(demo12), true},
		{"Owner", group, registries + "/write", group + "2", false},
		{"Owner", demo12, registries + "/tokens/write", demo12 + "/tokens/t", true},
		{"Owner", demo12, registries + "/read", group, false},
		{"Contributor", group, registries + "/delete", demo12, true},
		{"Contributor", group, grant, demo12, false},
		{"User Access Administrator", group, grant, demo12, true},
		{"User Access Administrator", group, registries + "/write", demo12, false},
		{"Reader", group, registries + "/READ", demo12, true},
		{"Reader", group, registries + "/listCredentials/action", demo12, false},
		{"AcrPush", demo12, registries + "/read", demo12, false},
		{"Container Registry Repository Reader", demo12, registries + "/repositories/content/read", demo12, false},
		{unknownGUID, group, registries + "/write", demo12, true},
		{unknownGUID, group, registries + "/delete", demo12, false},
		{unknownGUID, group, registries + "/webhooks/delete", demo12, true},
		{unknownGUID, group, grant, demo12, false},
		{tokenUser, group, registries + "/read", demo12, false},
	} {
		p := f.principal("someone")
		assignment := f.assign(p.ObjectID, c.role, c.at, "")
		err := f.Authorize(f.ctx(), p, c.action, c.scope)
		if _, denied := errors.AsType[*identity.Denial](err); denied == c.want || (err != nil && !denied) {
			t.Errorf("%s at %s, %s on %s: %v", c.role, c.at, c.action, c.scope, err)
		}
		f.remove(assignment)
		if f.Authorize(f.ctx(), p, c.action, c.scope) == nil {
			t.Errorf("%s still allows %s after its removal", c.role, c.action)
		}
	}
}

func TestDenialNamesTheRoleAndTheCommand(t *testing.T) {
	f := newTenant(t)
	p := f.principal("viewer")
	f.assign(p.ObjectID, "Reader", subscription, "")
	denial, _ := errors.AsType[*identity.Denial](f.Authorize(f.ctx(), p, "Microsoft.Authorization/locks/write", group+"(1)"))
	want := identity.Denial{
		Reason: "viewer has Reader on demo(1); Microsoft.Authorization/locks/write needs User Access Administrator",
		Fix:    "az role assignment create --assignee " + p.ObjectID + " --role 'User Access Administrator' --scope '" + group + "(1)'",
	}
	if denial == nil || *denial != want {
		t.Errorf("denial = %#v, want %#v", denial, want)
	}
}

func TestAccessWithinAndPermissions(t *testing.T) {
	f := newTenant(t)
	p := f.principal("puller")
	f.assign(p.ObjectID, "AcrPull", group, "")
	for scope, want := range map[string]struct {
		within      bool
		permissions int
	}{subscription: {true, 0}, group: {true, 1}, demo12: {true, 1}, group + "2": {false, 0}} {
		within, permissions := must(f.HasAccessWithin(f.ctx(), p, scope)), must(f.Permissions(f.ctx(), p, scope))
		if within != want.within || len(permissions) != want.permissions {
			t.Errorf("%s: within = %t, permissions = %v", scope, within, permissions)
		}
	}
}

func TestDelayedPropagation(t *testing.T) {
	var effective time.Time
	f := newTenant(t, func(c *identity.Config) {
		c.EffectiveAt = func(context.Context, *resources.Resource[resources.RoleAssignmentProperties]) (time.Time, error) {
			return effective, nil
		}
	})
	effective = f.now.Add(time.Minute)
	p := f.principal("late")
	f.assign(p.ObjectID, "Reader", group, "")
	if err := f.Authorize(f.ctx(), p, registries+"/read", demo12); err == nil || !strings.Contains(err.Error(), "has not propagated") {
		t.Errorf("error = %v", err)
	}
	if must(f.HasAccessWithin(f.ctx(), p, group)) || len(must(f.Permissions(f.ctx(), p, group))) > 0 {
		t.Error("the assignment shows early")
	}
	f.advance(time.Minute)
	if err := f.Authorize(f.ctx(), p, registries+"/read", demo12); err != nil {
		t.Error(err)
	}
}

func TestUnreadableConditionGivesNothing(t *testing.T) {
	f := newTenant(t)
	p := f.principal("someone")
	f.assign(p.ObjectID, "Owner", group, "nonsense")
	if identity.CheckCondition("nonsense") == nil || f.Authorize(f.ctx(), p, registries+"/read", demo12) == nil {
		t.Error("the condition was accepted or ignored")
	}
}
