package identity

import (
	"context"

	"github.com/acre-emulator/acre/identity/internal/logins"
	"github.com/acre-emulator/acre/identity/internal/roles"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Denial reports that a principal's roles do not allow something. It is for the journal, not for the wire.
type Denial = roles.Denial

// BuiltInRoles returns Azure's roles that bear on registries, narrowest first.
// Their ids are at the root scope. The caller may change the result.
func BuiltInRoles() []*resources.Resource[resources.RoleDefinitionProperties] {
	return roles.BuiltIn()
}

// CheckCondition says what is wrong with a role assignment's condition, if anything.
// The empty condition is valid.
func CheckCondition(text string) error {
	return roles.CheckCondition(text)
}

// Authorize returns nil if p may perform an ARM action at scope, and otherwise a [*Denial].
// It leaves the journal alone, so it can also filter a list. The action of a pull, at the scope
// of a repository, is decided as the data plane decides it: by the registry's mode, and with conditions.
func (s *Service) Authorize(ctx context.Context, p Principal, action, scope string) error {
	if logins.IsPull(action) {
		if registryID, repository := resources.CutRepositoryScope(scope); repository != "" {
			return s.logins.AuthorizePull(ctx, p, registryID, repository)
		}
	}
	return s.roles.Authorize(ctx, p, action, scope)
}

// HasAccessWithin reports whether p has any role at, above or below scope.
func (s *Service) HasAccessWithin(ctx context.Context, p Principal, scope string) (bool, error) {
	return s.roles.HasAccessWithin(ctx, p, scope)
}

// Permissions returns those of every role that p has at scope. The lists in them are shared.
func (s *Service) Permissions(ctx context.Context, p Principal, scope string) ([]resources.Permission, error) {
	return s.roles.Permissions(ctx, p, scope)
}
