package logins

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Grants are all the ways into one registry. They hold no secret.
type Grants struct {
	// Roles are the assignments on the registry and above it, by principal. One may allow nothing here.
	Roles  []RoleGrant
	Tokens []TokenGrant
	// Admin and Anonymous are nil while they are turned off.
	Admin, Anonymous *Rights
}

// Rights say what may be done with a registry's content.
type Rights struct {
	List, Pull, Push, Delete, ReadMetadata, WriteMetadata, ReadQuarantined, WriteQuarantine bool
}

// RoleGrant is a role assignment, and what it allows where its condition holds and once it has propagated.
type RoleGrant struct {
	// Principal has only an ObjectID if the tenant has no such principal.
	Principal              directory.Principal
	Role, Scope, Condition string
	// EffectiveAt is zero once the assignment counts.
	EffectiveAt time.Time
	Rights      Rights
}

// TokenGrant is a scope-map token, and what it allows while it is enabled.
type TokenGrant struct {
	Name, ScopeMap string
	Disabled       bool
	// Passwords counts those that have not expired.
	Passwords int
	// Repositories is keyed by name or pattern.
	Repositories map[string]Rights
}

// RegistryGrants returns who may do what on a registry, by the rules that decide its requests.
func (s *Service) RegistryGrants(ctx context.Context, registry *resources.Registry) (grants Grants, err error) {
	if admin, refusal := asAdmin(registry, func(string) bool { return true }); refusal == nil {
		grants.Admin = new(rightsOf(admin, everyRepository))
	}
	if anonymous, refusal := asAnonymous(registry); refusal == nil {
		grants.Anonymous = new(rightsOf(anonymous, everyRepository))
	}
	if grants.Roles, err = s.roleGrants(ctx, registry); err != nil {
		return grants, err
	}
	grants.Tokens, err = s.tokenGrants(ctx, registry)
	return grants, err
}

func rightsOf(c caller, repository string) Rights {
	may := func(action Action) bool { return c.holds(right{action, repository}) }
	return Rights{
		List: repository == everyRepository && c.holds(right{action: catalogName}),
		Pull: may(ActionPull), Push: may(ActionPush), Delete: may(ActionDelete),
		ReadMetadata: may(ActionMetadataRead), WriteMetadata: may(ActionMetadataWrite),
		ReadQuarantined: may(actionQuarantineRead), WriteQuarantine: may(ActionQuarantineWrite),
	}
}

func (s *Service) roleGrants(ctx context.Context, registry *resources.Registry) ([]RoleGrant, error) {
	assigned, err := s.roles.GrantsAt(ctx, registry.ID)
	if err != nil {
		return nil, err
	}
	var grants []RoleGrant
	for _, a := range assigned {
		grant := RoleGrant{Role: a.Role, Scope: a.Scope, Condition: a.Condition, EffectiveAt: a.EffectiveAt}
		if grant.Principal, err = s.directory.Principal(ctx, a.PrincipalID); errors.Is(err, directory.ErrNoPrincipal) {
			grant.Principal = directory.Principal{ObjectID: a.PrincipalID}
		} else if err != nil {
			return nil, err
		}
		grant.Rights = rightsOf(&principalCaller{registry, a.Potential}, everyRepository)
		grants = append(grants, grant)
	}
	slices.SortFunc(grants, func(a, b RoleGrant) int {
		return cmp.Or(cmp.Compare(a.Principal.Name, b.Principal.Name), cmp.Compare(a.Principal.ObjectID, b.Principal.ObjectID),
			cmp.Compare(a.Role, b.Role), cmp.Compare(a.Scope, b.Scope))
	})
	return grants, nil
}

func (s *Service) tokenGrants(ctx context.Context, registry *resources.Registry) ([]TokenGrant, error) {
	tokens, err := resources.Tokens.List(ctx, s.config.Resources, registry.ID)
	if err != nil {
		return nil, err
	}
	var grants []TokenGrant
	for _, token := range tokens {
		login, err := s.tokenLogin(ctx, registry, token.Name)
		if errors.Is(err, resources.ErrNotFound) {
			continue // deleted since it was listed
		}
		if err != nil {
			return nil, err
		}
		grant := TokenGrant{
			Name: token.Name, ScopeMap: path.Base(token.Properties.ScopeMapID),
			Disabled: token.Properties.Status == resources.StatusDisabled, Repositories: map[string]Rights{},
		}
		for _, password := range token.Properties.Credentials.Passwords {
			if password.Value != "" && (password.Expiry.IsZero() || s.now().Before(password.Expiry.Time)) {
				grant.Passwords++
			}
		}
		for _, rule := range login.rules {
			grant.Repositories[rule.repositories] = rightsOf(scopeMapCaller{tokenLogin: login}, rule.repositories)
		}
		grants = append(grants, grant)
	}
	return grants, nil
}
