package identity_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
)

const identities = group + "/providers/Microsoft.ManagedIdentity/userAssignedIdentities/"

func TestBootstrapKeepsOrReplacesTheSecret(t *testing.T) {
	f := newTenant(t)
	first := f.defaults
	if other := newTenant(t).defaults; other.ClientSecret == first.ClientSecret || other.UserPassword == first.UserPassword {
		t.Error("two instances share a secret")
	}
	if again := must(identity.New(f.config).Bootstrap(t.Context(), "")); again != first {
		t.Errorf("a restart changed %+v to %+v", first, again)
	}
	must(f.Bootstrap(t.Context(), "chosen"))
	if kept := must(f.Bootstrap(t.Context(), "")).ClientSecret; kept != "chosen" {
		t.Errorf("secret = %q", kept)
	}
	f.signIn(identity.DefaultClientID, "chosen").want(t, http.StatusOK)
	f.signIn(identity.DefaultClientID, first.ClientSecret).wantAADSTS(t, 7000215)
}

func TestPutServicePrincipal(t *testing.T) {
	f := newTenant(t)
	p := f.principal("ci")
	if again, elsewhere := f.principal("ci"), newTenant(t).principal("ci"); again != p || elsewhere != p {
		t.Errorf("ids are not stable: %+v, %+v, %+v", p, again, elsewhere)
	}
	if got := must(f.Principal(f.ctx(), strings.ToUpper(p.ObjectID))); got != p {
		t.Errorf("Principal = %+v, want %+v", got, p)
	}
	managed := must(f.CreateManagedIdentity(t.Context(), identities+"a", "a"))
	for name, clientID := range map[string]string{"": "", "nul\x00": "", "bad id": "nope", "default": identity.DefaultClientID, "managed": managed.ClientID} {
		if _, err := f.PutServicePrincipal(t.Context(), name, clientID, secret); err == nil {
			t.Errorf("%q with client id %q was accepted", name, clientID)
		}
	}
}

func TestManagedIdentitiesFollowTheirResource(t *testing.T) {
	f := newTenant(t)
	exists := func(p identity.Principal) bool {
		_, err := f.Principal(f.ctx(), p.ObjectID)
		return !errors.Is(err, identity.ErrNoPrincipal)
	}
	inside := must(f.CreateManagedIdentity(t.Context(), identities+"a", "a"))
	beside := must(f.CreateManagedIdentity(t.Context(), group+"2/providers/x/y/b", "b"))
	if again := must(f.CreateManagedIdentity(t.Context(), strings.ToUpper(identities+"a"), "a")); again != inside || !exists(inside) {
		t.Errorf("a second call gave %+v, want %+v", again, inside)
	}
	var undone identity.Principal
	_ = f.config.DB.Write(t.Context(), func(ctx context.Context) error {
		undone = must(f.CreateManagedIdentity(ctx, identities+"c", "c"))
		return errors.New("the resource could not be stored")
	})
	if exists(undone) {
		t.Error("an identity outlived its transaction")
	}
	must(0, f.DeleteManagedIdentities(t.Context(), group))
	if exists(inside) || !exists(beside) {
		t.Errorf("after deleting the group, inside exists: %t, beside exists: %t", exists(inside), exists(beside))
	}
}
