package portal_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/content/contenttest"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const accessPath = "/registries/demo12/access"

// The columns are List, Pull, Push, Delete, Read metadata and Write metadata.
const (
	nothing    = " | – | – | – | – | – | –"
	reading    = " | ✓ | ✓ | – | – | ✓ | –"
	everything = " | ✓ | ✓ | ✓ | ✓ | ✓ | ✓"
)

type roleAssignment = resources.Resource[resources.RoleAssignmentProperties]

func (s *site) addPrincipal(name string) (objectID string) {
	p, err := identity.New(s.identity).CreateManagedIdentity(s.t.Context(), group+"/identities/"+name, name)
	s.check(err)
	return p.ObjectID
}

func (s *site) assign(objectID, role, scope, condition string) {
	for _, builtIn := range identity.BuiltInRoles() {
		if builtIn.Properties.RoleName == role {
			role = builtIn.Name
		}
	}
	s.check(resources.RoleAssignments.Put(s.t.Context(), s.Resources, &roleAssignment{
		ID:         strings.TrimSuffix(scope, "/") + "/providers/Microsoft.Authorization/roleAssignments/" + uuid.NewString(),
		Properties: resources.RoleAssignmentProperties{RoleDefinitionID: role, PrincipalID: objectID, Scope: scope, Condition: condition},
	}))
}

func (s *site) addToken(registry *resources.Registry, name string, status resources.Status, expiry time.Time, actions ...string) {
	scopeMap := &resources.Resource[resources.ScopeMapProperties]{
		ID: registry.ID + "/scopeMaps/" + name + "-map", Properties: resources.ScopeMapProperties{Actions: actions},
	}
	s.check(resources.ScopeMaps.Put(s.t.Context(), s.Resources, scopeMap))
	s.check(resources.Tokens.Put(s.t.Context(), s.Resources, &resources.Resource[resources.TokenProperties]{
		ID: registry.ID + "/tokens/" + name, Name: name,
		Properties: resources.TokenProperties{ScopeMapID: scopeMap.ID, Status: status, Credentials: resources.TokenCredentials{
			Passwords: []resources.TokenPassword{{Name: "password1", Value: "s3cret", Expiry: wire.TimeOffset{Time: expiry}}},
		}},
	}))
}

func TestWhoHasAccess(t *testing.T) {
	s, app := newApp(t)
	registry := app.Registry
	mustEqual(t, s.open(accessPath).rows(),
		"Role assignments", "Nobody has a role on this registry.", "Tokens", "This registry has no tokens.",
		"Settings", "demo12 | Admin user is off | This registry"+nothing, "Anyone | Anonymous pull is off | This registry"+nothing)

	gone := uuid.NewString()
	s.assign(gone, "AcrPull", registry.ID, "")
	s.assign(s.addPrincipal("boss"), "Owner", "/", "")
	s.assign(s.addPrincipal("cleaner"), "AcrDelete", subscription, "")
	s.assign(s.addPrincipal("puller"), "AcrPull", strings.ToUpper(group), "")
	s.assign(s.addPrincipal("neighbour"), "Owner", registry.ID+"3", "")
	s.addToken(registry, "builder", resources.StatusEnabled, time.Time{}, "repositories/team/*/content/read", "repositories/team/app/content/write")
	s.addToken(registry, "expired", resources.StatusEnabled, contenttest.Start, "repositories/*/metadata/read")
	s.addToken(registry, "off", resources.StatusDisabled, time.Time{})
	s.Configure(registry, func(p *resources.RegistryProperties) {
		p.AdminUserEnabled, p.AdminPasswords, p.AnonymousPullEnabled = true, []string{"s3cret", "s3cret"}, true
	})

	page := s.open(accessPath)
	mustEqual(t, page.rows(),
		"Role assignments",
		gone+" no such principal | AcrPull | This registry"+reading,
		"boss managed identity | Owner | Tenant inherited"+everything,
		"cleaner managed identity | AcrDelete | Subscription inherited | – | – | – | ✓ | – | –",
		"puller managed identity | AcrPull | Group demo inherited"+reading,
		"Tokens",
		"builder | builder-map | team/* | – | ✓ | – | – | – | –",
		"builder | builder-map | team/app | – | ✓ | ✓ | – | – | –",
		"expired no valid password | expired-map | This registry | ✓ | – | – | – | ✓ | –",
		"off disabled | off-map | No repository"+nothing,
		"Settings",
		"demo12 | Admin user is on | This registry"+everything,
		"Anyone | Anonymous pull is on | This registry"+reading)
	for _, path := range []string{"/", "/registries/demo12", accessPath} {
		if strings.Contains(s.open(path).source, "s3cret") {
			t.Errorf("%s shows a password", path)
		}
	}
}

func TestAccessFollowsTheRegistrysSettings(t *testing.T) {
	const condition = "@Request[Microsoft.ContainerRegistry/registries/repositories:name] StringStartsWith 'team/'"
	const reader = "Container Registry Repository Reader"
	abac := func(p *resources.RegistryProperties) { p.RoleAssignmentMode = resources.ABACPermissions }
	quarantine := func(p *resources.RegistryProperties) { p.Policies.Quarantine.Status = resources.StatusEnabled }
	for _, c := range []struct {
		configure             func(*resources.RegistryProperties)
		role, condition, want string
	}{
		{abac, "Owner", "", " | This registry" + nothing},
		{abac, reader, condition, " with a condition " + condition + " | This registry | – | (✓) | – | – | (✓) | –"},
		{quarantine, reader, "", " | This registry" + nothing + " | – | –"},
		{quarantine, "AcrQuarantineReader", "", " | This registry | – | ✓ | – | – | ✓ | – | ✓ | –"},
	} {
		s, app := newApp(t)
		s.Configure(app.Registry, c.configure)
		s.assign(s.addPrincipal("robot"), c.role, app.Registry.ID, c.condition)
		mustEqual(t, s.open(accessPath).rows()[1:2], "robot managed identity | "+c.role+c.want)
	}
}

func TestAccessWarnsOfWhatOverridesIt(t *testing.T) {
	s, app := newApp(t)
	s.config.AcceptForeignTokens = true
	s.identity.EffectiveAt = func(context.Context, *roleAssignment) (time.Time, error) {
		return contenttest.Start.Add(time.Hour), nil
	}
	s.assign(s.addPrincipal("robot"), "AcrPull", group, "")
	s.Configure(app.Registry, func(p *resources.RegistryProperties) {
		p.NetworkRuleSet = &resources.NetworkRuleSet{DefaultAction: resources.Deny}
	})
	s.open(accessPath).mustSay(t, "--accept-foreign-tokens", "The firewall admits no address", "robot from 2100-01-02T04:04:05Z")

	s.Configure(app.Registry, func(p *resources.RegistryProperties) { p.PublicNetworkAccess = resources.SwitchDisabled })
	s.Advance(time.Hour)
	s.open(accessPath).mustSay(t, "Public network access is disabled", "robot managed identity")
}

func TestCommandsQuoteWhatAShellWouldActOn(t *testing.T) {
	s := newSite(t)
	s.addRegistry(subscription+"/resourceGroups/it's(1)$x", "demo12")
	want := "acre run -- az role assignment create --role AcrPull --scope '" + subscription +
		`/resourceGroups/it'\''s(1)$x/providers/Microsoft.ContainerRegistry/registries/demo12' --assignee CLIENT_ID`
	if got := s.open(accessPath).copies(); !slices.Contains(got, want) {
		t.Errorf("got %q, want %s", got, want)
	}
}
