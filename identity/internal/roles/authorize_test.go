package roles_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestAuthorize(t *testing.T) {
	f := fixture.NewTenant(t)
	fixture.Put(f, resources.RoleDefinitions, &resources.Resource[resources.RoleDefinitionProperties]{
		ID: "/providers/Microsoft.Authorization/roleDefinitions/" + fixture.UnknownGUID,
		Properties: resources.RoleDefinitionProperties{RoleName: "Keeper", Permissions: []resources.Permission{
			{Actions: []string{fixture.Registries + "/*"}, NotActions: []string{"*/delete"}, DataActions: []string{"*"}},
			{Actions: []string{fixture.Registries + "/webhooks/delete"}},
		}},
	})
	const grant = "Microsoft.Authorization/roleAssignments/write"
	for _, c := range []struct {
		role, at, action, scope string
		want                    bool
	}{
		{"Owner", "/", grant, fixture.Demo12, true},
		{"Owner", fixture.Subscription, fixture.Registries + "/write", strings.ToUpper(fixture.Demo12), true},
		{"Owner", fixture.Group, fixture.Registries + "/write", fixture.Group + "2", false},
		{"Owner", fixture.Demo12, fixture.Registries + "/tokens/write", fixture.Demo12 + "/tokens/t", true},
		{"Owner", fixture.Demo12, fixture.Registries + "/read", fixture.Group, false},
		{"Contributor", fixture.Group, fixture.Registries + "/delete", fixture.Demo12, true},
		{"Contributor", fixture.Group, grant, fixture.Demo12, false},
		{"User Access Administrator", fixture.Group, grant, fixture.Demo12, true},
		{"User Access Administrator", fixture.Group, fixture.Registries + "/write", fixture.Demo12, false},
		{"Reader", fixture.Group, fixture.Registries + "/READ", fixture.Demo12, true},
		{"Reader", fixture.Group, fixture.Registries + "/listCredentials/action", fixture.Demo12, false},
		{"AcrPush", fixture.Demo12, fixture.Registries + "/read", fixture.Demo12, false},
		{"Container Registry Repository Reader", fixture.Demo12, fixture.Registries + "/repositories/content/read", fixture.Demo12, false},
		{fixture.UnknownGUID, fixture.Group, fixture.Registries + "/write", fixture.Demo12, true},
		{fixture.UnknownGUID, fixture.Group, fixture.Registries + "/delete", fixture.Demo12, false},
		{fixture.UnknownGUID, fixture.Group, fixture.Registries + "/webhooks/delete", fixture.Demo12, true},
		{fixture.UnknownGUID, fixture.Group, grant, fixture.Demo12, false},
		{fixture.TokenUser, fixture.Group, fixture.Registries + "/read", fixture.Demo12, false},
	} {
		p := f.NewPrincipal("someone")
		assignment := f.Assign(p.ObjectID, c.role, c.at, "")
		err := f.Authorize(f.Ctx(), p, c.action, c.scope)
		if _, denied := errors.AsType[*identity.Denial](err); denied == c.want || (err != nil && !denied) {
			t.Errorf("%s at %s, %s on %s: %v", c.role, c.at, c.action, c.scope, err)
		}
		f.Remove(assignment)
		if f.Authorize(f.Ctx(), p, c.action, c.scope) == nil {
			t.Errorf("%s still allows %s after its removal", c.role, c.action)
		}
	}
}

// A role opens a group under exactly the spellings by which the store finds that group.
func TestScopesFoldCaseAsTheStoreDoes(t *testing.T) {
	const groups = fixture.Subscription + "/resourceGroups/"
	const groupKind resources.Kind[struct{}] = "Microsoft.Resources/resourceGroups"
	for _, c := range []struct {
		given, asked string
		same         bool
	}{
		{"demo", "DEMO", true},
		{"οδος", "οδοσ", false},
		{"οδοσ", "ΟΔΟΣ", true},
		{"µ", "μ", false}, // the micro sign, and Greek mu
		{"İzmir", "izmir", true},
	} {
		f := fixture.NewTenant(t)
		p, asked := f.NewPrincipal("someone"), groups+c.asked
		fixture.Put(f, groupKind, &resources.Resource[struct{}]{ID: groups + c.given})
		f.Assign(p.ObjectID, "Owner", groups+c.given, "")

		_, err := groupKind.Get(f.Ctx(), f.Config.Resources, asked)
		found := err == nil
		allowed := f.Authorize(f.Ctx(), p, fixture.Registries+"/write", asked) == nil
		listed := fixture.Must(f.HasAccessWithin(f.Ctx(), p, asked))
		if found != c.same || allowed != c.same || listed != c.same {
			t.Errorf("%s as %s: found = %t, allowed = %t, listed = %t, want %t", c.given, c.asked, found, allowed, listed, c.same)
		}
	}
}

func TestDenialNamesTheRoleAndTheCommand(t *testing.T) {
	f := fixture.NewTenant(t)
	p := f.NewPrincipal("viewer")
	f.Assign(p.ObjectID, "Reader", fixture.Subscription, "")
	denial, _ := errors.AsType[*identity.Denial](f.Authorize(f.Ctx(), p, "Microsoft.Authorization/locks/write", fixture.Group+"(1)"))
	want := identity.Denial{
		Reason: "viewer has Reader on demo(1); Microsoft.Authorization/locks/write needs User Access Administrator",
		Fix:    "az role assignment create --assignee " + p.ObjectID + " --role 'User Access Administrator' --scope '" + fixture.Group + "(1)'",
	}
	if denial == nil || *denial != want {
		t.Errorf("denial = %#v, want %#v", denial, want)
	}
}

func TestAccessWithinAndPermissions(t *testing.T) {
	f := fixture.NewTenant(t)
	p := f.NewPrincipal("puller")
	f.Assign(p.ObjectID, "AcrPull", fixture.Group, "")
	for scope, want := range map[string]struct {
		within      bool
		permissions int
	}{fixture.Subscription: {true, 0}, fixture.Group: {true, 1}, fixture.Demo12: {true, 1}, fixture.Group + "2": {false, 0}} {
		within, permissions := fixture.Must(f.HasAccessWithin(f.Ctx(), p, scope)), fixture.Must(f.Permissions(f.Ctx(), p, scope))
		if within != want.within || len(permissions) != want.permissions {
			t.Errorf("%s: within = %t, permissions = %v", scope, within, permissions)
		}
	}
}

func TestDelayedPropagation(t *testing.T) {
	var effective time.Time
	f := fixture.NewTenant(t, func(c *identity.Config) {
		c.EffectiveAt = func(context.Context, *resources.Resource[resources.RoleAssignmentProperties]) (time.Time, error) {
			return effective, nil
		}
	})
	effective = f.Now.Add(time.Minute)
	p := f.NewPrincipal("late")
	f.Assign(p.ObjectID, "Reader", fixture.Group, "")
	if err := f.Authorize(f.Ctx(), p, fixture.Registries+"/read", fixture.Demo12); err == nil || !strings.Contains(err.Error(), "has not propagated") {
		t.Errorf("error = %v", err)
	}
	if fixture.Must(f.HasAccessWithin(f.Ctx(), p, fixture.Group)) || len(fixture.Must(f.Permissions(f.Ctx(), p, fixture.Group))) > 0 {
		t.Error("the assignment shows early")
	}
	f.Advance(time.Minute)
	if err := f.Authorize(f.Ctx(), p, fixture.Registries+"/read", fixture.Demo12); err != nil {
		t.Error(err)
	}
}

func TestUnreadableConditionGivesNothing(t *testing.T) {
	f := fixture.NewTenant(t)
	p := f.NewPrincipal("someone")
	f.Assign(p.ObjectID, "Owner", fixture.Group, "nonsense")
	if identity.CheckCondition("nonsense") == nil || f.Authorize(f.Ctx(), p, fixture.Registries+"/read", fixture.Demo12) == nil {
		t.Error("the condition was accepted or ignored")
	}
}
