package directory_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func TestBootstrapKeepsOrReplacesTheSecret(t *testing.T) {
	f := fixture.NewTenant(t)
	first := f.Defaults
	if other := fixture.NewTenant(t).Defaults; other.ClientSecret == first.ClientSecret || other.UserPassword == first.UserPassword {
		t.Error("two instances share a secret")
	}
	if again := fixture.Must(identity.New(f.Config).Bootstrap(t.Context(), "")); again != first {
		t.Errorf("a restart changed %+v to %+v", first, again)
	}
	fixture.Must(f.Bootstrap(t.Context(), "chosen"))
	if kept := fixture.Must(f.Bootstrap(t.Context(), "")).ClientSecret; kept != "chosen" {
		t.Errorf("secret = %q", kept)
	}
	f.SignIn(identity.DefaultClientID, "chosen").Want(t, http.StatusOK)
	f.SignIn(identity.DefaultClientID, first.ClientSecret).WantAADSTS(t, 7000215)
}

func TestPutServicePrincipal(t *testing.T) {
	f := fixture.NewTenant(t)
	p := f.NewPrincipal("ci")
	if again, elsewhere := f.NewPrincipal("ci"), fixture.NewTenant(t).NewPrincipal("ci"); again != p || elsewhere != p {
		t.Errorf("ids are not stable: %+v, %+v, %+v", p, again, elsewhere)
	}
	if got := fixture.Must(f.Principal(f.Ctx(), strings.ToUpper(p.ObjectID))); got != p {
		t.Errorf("Principal = %+v, want %+v", got, p)
	}
	managed := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"a", "a"))
	for name, clientID := range map[string]string{"": "", "nul\x00": "", "bad id": "nope", "default": identity.DefaultClientID, "managed": managed.ClientID} {
		if _, err := f.PutServicePrincipal(t.Context(), name, clientID, fixture.Secret); err == nil {
			t.Errorf("%q with client id %q was accepted", name, clientID)
		}
	}
}

func TestManagedIdentitiesFollowTheirResource(t *testing.T) {
	f := fixture.NewTenant(t)
	exists := func(p identity.Principal) bool {
		_, err := f.Principal(f.Ctx(), p.ObjectID)
		return !errors.Is(err, identity.ErrNoPrincipal)
	}
	inside := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"a", "a"))
	beside := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Group+"2/providers/x/y/b", "b"))
	if again := fixture.Must(f.CreateManagedIdentity(t.Context(), strings.ToUpper(fixture.Identities+"a"), "a")); again != inside || !exists(inside) {
		t.Errorf("a second call gave %+v, want %+v", again, inside)
	}
	var undone identity.Principal
	_ = f.Config.DB.Write(t.Context(), func(ctx context.Context) error {
		undone = fixture.Must(f.CreateManagedIdentity(ctx, fixture.Identities+"c", "c"))
		return errors.New("the resource could not be stored")
	})
	if exists(undone) {
		t.Error("an identity outlived its transaction")
	}
	fixture.Must(0, f.DeleteManagedIdentities(t.Context(), fixture.Group))
	if exists(inside) || !exists(beside) {
		t.Errorf("after deleting the group, inside exists: %t, beside exists: %t", exists(inside), exists(beside))
	}
}
