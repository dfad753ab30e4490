package logins_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestRegistryGrants(t *testing.T) {
	f := newRegistry(t)
	pusher := f.principalWith("pusher", "AcrPush")
	f.Assign(pusher.ObjectID, "Owner", fixture.Group+"2", "")
	f.Assign(fixture.UnknownGUID, "AcrDelete", fixture.Group, "")
	f.putScopeMap("repositories/team/*/content/read", "repositories/team/app/content/write")
	f.putToken(resources.StatusDisabled)
	f.Advance(time.Hour)

	want := identity.Grants{
		Admin: &identity.Rights{List: true, Pull: true, Push: true, Delete: true, ReadMetadata: true, WriteMetadata: true, ReadQuarantined: true, WriteQuarantine: true},
		Roles: []identity.RoleGrant{
			{Principal: identity.Principal{ObjectID: fixture.UnknownGUID}, Role: "AcrDelete", Scope: fixture.Group, Rights: identity.Rights{Delete: true}},
			{Principal: pusher, Role: "AcrPush", Scope: fixture.Demo12, Rights: identity.Rights{List: true, Pull: true, Push: true, ReadMetadata: true}},
		},
		Tokens: []identity.TokenGrant{{
			Name: "robot", ScopeMap: "rules", Disabled: true, Passwords: 1,
			Repositories: map[string]identity.Rights{"team/*": {Pull: true}, "team/app": {Pull: true, Push: true}},
		}},
	}
	if diff := cmp.Diff(want, fixture.Must(f.RegistryGrants(f.Ctx(), f.registry)), cmp.AllowUnexported(identity.Principal{})); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
