package logins_test

import (
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/internal/store/resources"
)

func TestAuthorizeRegistry(t *testing.T) {
	f := newRegistry(t)
	f.registry.Properties.AnonymousPullEnabled = true
	puller := f.principalWith("puller", "AcrPull")
	f.putScopeMap("repositories/team/app/content/read")
	f.putToken(resources.StatusEnabled)
	const pull, push, tags, catalog = "repository:team/app:pull", "repository:team/app:pull,push", "repository:team/app:metadata_read", "registry:catalog:*"
	bearer := func(user, password, scope string) string {
		return "Bearer " + fixture.Must(f.logIn(user, password, scope))
	}
	elsewhere := newRegistry(t)
	elsewhere.registry.UID = f.registry.UID

	for name, c := range map[string]struct {
		header, needs string
		kind          identity.RefusalKind
		reason, fix   string
	}{
		"no scope needed":        {header: bearer("demo12", "one", "")},
		"scheme in lower case":   {header: "bearer " + fixture.Must(f.logIn("demo12", "one", push)), needs: push},
		"every repository":       {header: bearer("demo12", "one", "repository:*:*"), needs: push + " repository:b:delete"},
		"pull opens metadata":    {header: bearer(puller.ClientID, fixture.Secret, pull), needs: tags},
		"anonymous":              {header: bearer("", "", pull), needs: "repository:other:pull,metadata_read"},
		"anonymous catalog":      {header: bearer("", "", catalog), needs: catalog},
		"no header":              {kind: identity.NoCredentials},
		"other scheme":           {header: "Negotiate x", kind: identity.NoCredentials},
		"malformed Basic":        {header: "Basic !", kind: identity.BadCredentials, reason: "malformed"},
		"garbage":                {header: "Bearer x", kind: identity.InvalidToken, reason: "not a registry token"},
		"another instance":       {header: "Bearer " + fixture.Must(elsewhere.logIn("demo12", "one", "")), kind: identity.InvalidToken, reason: "not a registry token"},
		"refresh token":          {header: "Bearer " + f.refreshToken(puller), kind: identity.InvalidToken, reason: "refresh token of puller is the wrong kind"},
		"other repository":       {header: bearer("demo12", "one", pull), needs: "repository:b:pull", kind: identity.InsufficientScope, reason: "not issued for repository:b:pull"},
		"second scope lacking":   {header: bearer("demo12", "one", pull), needs: pull + " " + catalog, kind: identity.InsufficientScope, reason: catalog},
		"repository as catalog":  {header: bearer("demo12", "one", "repository:catalog:*"), needs: catalog, kind: identity.InsufficientScope, reason: catalog},
		"anonymous push":         {header: bearer("", "", push), needs: push, kind: identity.InsufficientScope, reason: "may only pull", fix: "az acr login -n demo12"},
		"Basic without the role": {header: basic(puller.ClientID, fixture.Secret), needs: push, kind: identity.InsufficientScope, reason: "needs AcrPush"},
		"role lacking": {
			header: bearer(puller.ClientID, fixture.Secret, push), needs: push, kind: identity.InsufficientScope,
			reason: "puller has AcrPull on demo12; pushing team/app needs AcrPush",
			fix:    "az role assignment create --assignee " + puller.ObjectID + " --role AcrPush --scope " + fixture.Demo12,
		},
		"a scope map's pull does not open metadata": {
			header: bearer("robot", "lasting", pull), needs: tags, kind: identity.InsufficientScope,
			reason: "needs metadata/read on team/app", fix: "az acr scope-map update -n rules -r demo12 --add-repository team/app metadata/read",
		},
	} {
		t.Run(name, func(t *testing.T) {
			access, err := f.AuthorizeRegistry(f.Ctx(), f.registry, c.header, scopes(c.needs)...)
			if c.kind == 0 {
				if err != nil || access.Caller == "" || access.Caller != f.Entry.Caller {
					t.Errorf("caller = %q, error = %v", access.Caller, err)
				}
				return
			}
			wantRefusal(t, err, c.kind)
			if access.Allows(scopes(pull)[0]) || access.ReadsQuarantined("team/app") {
				t.Error("a refused request has access")
			}
			if c.reason != "" {
				f.WantDenied(t, c.reason, c.fix)
			} else if f.Entry.Reason != "" {
				t.Errorf("a plain challenge was recorded as a denial: %s", f.Entry.Reason)
			}
		})
	}
}

// Each case uses a token, and so fills every cache, before it takes the right away.
func TestRevocationHoldsAtOnce(t *testing.T) {
	const pull = "repository:app:pull"
	admin, robot, anonymous := [2]string{"demo12", "one"}, [2]string{"robot", "brief"}, [2]string{}
	client := [2]string{fixture.UnknownGUID, fixture.Secret}
	var assignment string
	for name, c := range map[string]struct {
		login  [2]string
		revoke func(*registryFixture)
		kind   identity.RefusalKind
		reason string
	}{
		"admin off":          {admin, func(f *registryFixture) { f.registry.Properties.AdminUserEnabled = false }, identity.InvalidToken, "is turned off"},
		"password replaced":  {admin, func(f *registryFixture) { f.registry.Properties.AdminPasswords[0] = "new" }, identity.InvalidToken, "not a current one"},
		"name reused":        {admin, func(f *registryFixture) { f.registry.UID = "another" }, identity.InvalidToken, "a deleted one of the same name"},
		"token expired":      {admin, func(f *registryFixture) { f.Advance(time.Hour) }, identity.InvalidToken, "access token of demo12 (admin) expired at"},
		"clock set back":     {admin, func(f *registryFixture) { f.Advance(-time.Hour) }, identity.InvalidToken, "not valid until"},
		"anonymous pull off": {anonymous, func(f *registryFixture) { f.registry.Properties.AnonymousPullEnabled = false }, identity.InvalidToken, "anonymous pull is off"},
		"token disabled":     {robot, func(f *registryFixture) { f.putToken(resources.StatusDisabled) }, identity.InvalidToken, "robot is disabled"},
		"token deleted":      {robot, func(f *registryFixture) { f.Remove(fixture.Demo12 + "/tokens/robot") }, identity.InvalidToken, "the user name is not"},
		"password expired":   {robot, func(f *registryFixture) { f.Advance(10 * time.Minute) }, identity.InvalidToken, "password1 of the token robot expired"},
		"scope map edited":   {robot, func(f *registryFixture) { f.putScopeMap() }, identity.InsufficientScope, "needs content/read"},
		"scope map deleted":  {robot, func(f *registryFixture) { f.Remove(fixture.Demo12 + "/scopeMaps/rules") }, identity.InsufficientScope, "needs content/read"},
		"role removed":       {client, func(f *registryFixture) { f.Remove(assignment) }, identity.InsufficientScope, "ci has no role"},
		"mode changed": {
			client, func(f *registryFixture) { f.registry.Properties.RoleAssignmentMode = resources.ABACPermissions },
			identity.InsufficientScope, "ABAC mode; pulling app needs Container Registry Repository Reader",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newRegistry(t)
			f.registry.Properties.AnonymousPullEnabled = true
			f.putScopeMap("repositories/app/content/read")
			f.putToken(resources.StatusEnabled)
			assignment = f.Assign(fixture.Must(f.PutServicePrincipal(t.Context(), "ci", fixture.UnknownGUID, fixture.Secret)).ObjectID, "AcrPull", fixture.Demo12, "")
			token := fixture.Must(f.logIn(c.login[0], c.login[1], pull))
			// Another service on the database stands for another process.
			f.Service = identity.New(f.Config)
			if err := f.use(token, pull); err != nil {
				t.Fatal(err)
			}
			c.revoke(f)
			wantRefusal(t, f.use(token, pull), c.kind)
			f.WantDenied(t, c.reason, "az ")
		})
	}
}

func TestQuarantineRights(t *testing.T) {
	f := newRegistry(t)
	f.registry.Properties.Policies.Quarantine.Status = resources.StatusEnabled
	settle := identity.RepositoryScope("app", identity.ActionQuarantineWrite)
	for role, want := range map[string]struct{ reads, settles, locks bool }{
		"AcrPush":             {},
		"Reader":              {reads: true},
		"AcrQuarantineReader": {reads: true},
		"AcrQuarantineWriter": {reads: true, settles: true},
		"Owner":               {true, true, true},
	} {
		token := fixture.Must(f.logIn(fixture.TokenUser, f.refreshToken(f.principalWith(role, role)), "repository:app:pull,metadata_write"))
		access := fixture.Must(f.AuthorizeRegistry(f.Ctx(), f.registry, "Bearer "+token, scopes("repository:app:pull")...))
		reads, settles, locks := access.ReadsQuarantined("app"), access.Allows(settle), access.Allows(scopes("repository:app:metadata_write")[0])
		if reads != want.reads || settles != want.settles || locks != want.locks {
			t.Errorf("%s: reads = %t, settles = %t, locks = %t", role, reads, settles, locks)
		}
	}
}

func BenchmarkAuthorizeRegistry(b *testing.B) {
	const pull = "repository:app:pull"
	f := newRegistry(b)
	f.putScopeMap("repositories/app/content/read")
	f.putToken(resources.StatusEnabled)
	for name, login := range map[string][2]string{
		"admin": {"demo12", "one"}, "token": {"robot", "lasting"}, "role": {f.principalWith("ci", "Contributor").ClientID, fixture.Secret},
	} {
		header, needs, ctx := "Bearer "+fixture.Must(f.logIn(login[0], login[1], pull)), scopes(pull), f.Ctx()
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				fixture.Must(f.AuthorizeRegistry(ctx, f.registry, header, needs...))
			}
		})
	}
}
