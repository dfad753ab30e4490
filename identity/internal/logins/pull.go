package logins

import (
	"context"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/roles"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// IsPull reports whether a role's action is that of a pull, in either role assignment mode.
func IsPull(action string) bool {
	return action == capabilities[ActionPull].legacy || action == capabilities[ActionPull].abac
}

// AuthorizePull returns nil if p, once logged in, could pull from the repository, and otherwise a [*roles.Denial].
func (s *Service) AuthorizePull(ctx context.Context, p directory.Principal, registryID, repository string) error {
	registry, err := resources.Registries.Get(ctx, s.config.Resources, registryID)
	if err != nil {
		return err
	}
	c, err := s.asPrincipal(ctx, registry, p)
	pull := right{ActionPull, repository}
	if err != nil || c.holds(pull) {
		return err
	}
	reason, fix := c.whyDenied(pull)
	return &roles.Denial{Reason: reason, Fix: fix}
}
