package identity_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestRegistryGrants(t *testing.T) {
	f := newRegistry(t)
	pusher := f.principalWith("pusher", "AcrPush")
	f.assign(pusher.ObjectID, "Owner", group+"2", "")
	f.assign(unknownGUID, "AcrDelete", group, "")
	f.putScopeMap("repositories/team/*/content/read", "repositories/team/app/content/write")
	f.putToken(resources.StatusDisabled)
	f.advance(time.Hour)

	want := identity.Grants{
		Admin: &identity.Rights{List: true, Pull: true, Push: true, Delete: true, ReadMetadata: true, WriteMetadata: true, ReadQuarantined: true, WriteQuarantine: true},
		Roles: []identity.RoleGrant{
			{Principal: identity.Principal{ObjectID: unknownGUID}, Role: "AcrDelete", Scope: group, Rights: identity.Rights{Delete: true}},
			{Principal: pusher, Role: "AcrPush", Scope: demo12, Rights: identity.Rights{List: true, Pull: true, Push: true, ReadMetadata: true}},
		},
		Tokens: []identity.TokenGrant{{
			Name: "robot", ScopeMap: "rules", Disabled: true, Passwords: 1,
			Repositories: map[string]identity.Rights{"team/*": {Pull: true}, "team/app": {Pull: true, Push: true}},
		}},
	}
	if diff := cmp.Diff(want, must(f.RegistryGrants(f.ctx(), f.registry)), cmp.AllowUnexported(identity.Principal{})); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
