package logins

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/roles"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// resolve returns the caller that a token refers to, or a [*Refusal] if they may no longer sign in.
func (s *Service) resolve(ctx context.Context, registry *resources.Registry, ref callerRef) (caller, error) {
	usedPassword := func(password string) bool {
		digits := fingerprintDigits(registry, password)
		return string(digits[:]) == ref.Password
	}
	switch ref.Kind {
	case adminKind:
		return asAdmin(registry, usedPassword)
	case anonymousKind:
		return asAnonymous(registry)
	case runKind:
		return s.asRun(ctx, registry, *ref.Run)
	case scopeMapKind:
		return s.asScopeMapToken(ctx, registry, ref.ID, usedPassword)
	default:
		if ref.Mode != "" && ref.Mode != registry.Properties.RoleAssignmentMode {
			return nil, refuse("the token is from before "+registry.Name+" changed its role assignment mode", loginCommand(registry))
		}
		p, err := s.directory.Principal(ctx, ref.ID)
		if errors.Is(err, directory.ErrNoPrincipal) {
			return nil, refuse("the principal "+ref.ID+" has been deleted", loginCommand(registry))
		}
		if err != nil {
			return nil, err
		}
		return s.asPrincipal(ctx, registry, p)
	}
}

// fingerprint identifies a password without giving it away. Registry passwords are random, so it need not be slow.
func fingerprint(registry *resources.Registry, password string) string {
	digits := fingerprintDigits(registry, password)
	return string(digits[:])
}

// fingerprintDigits allocates nothing, for the check that each request makes.
func fingerprintDigits(registry *resources.Registry, password string) (digits [16]byte) {
	sum := sha256.Sum256(append(append(make([]byte, 0, 128), registry.UID...), password...))
	hex.Encode(digits[:], sum[:8])
	return digits
}

func loginCommand(registry *resources.Registry) string {
	return "az acr login -n " + registry.Name
}

// adminCaller is a registry's admin user, who may do everything.
type adminCaller struct {
	registry *resources.Registry
	password string
}

func asAdmin(registry *resources.Registry, used func(password string) bool) (caller, error) {
	if !registry.Properties.AdminUserEnabled {
		return nil, refuse("the admin user of "+registry.Name+" is turned off", "az acr update -n "+registry.Name+" --admin-enabled true")
	}
	i := slices.IndexFunc(registry.Properties.AdminPasswords, used)
	if i < 0 {
		return nil, refuse("the password is not a current one of the admin user of "+registry.Name, "az acr credential show -n "+registry.Name)
	}
	return adminCaller{registry, registry.Properties.AdminPasswords[i]}, nil
}

func (c adminCaller) name() string                       { return c.registry.Name + " (admin)" }
func (adminCaller) holds(right) bool                     { return true }
func (adminCaller) whyDenied(right) (reason, fix string) { return "", "" }

func (c adminCaller) ref() callerRef {
	return callerRef{Kind: adminKind, Password: fingerprint(c.registry, c.password)}
}

// anonymousCaller has sent no credentials to a registry that allows that.
type anonymousCaller struct{ registry *resources.Registry }

func asAnonymous(registry *resources.Registry) (caller, error) {
	if !registry.Properties.AnonymousPullEnabled || registry.SKU == resources.Basic {
		return nil, refuse("no credentials were sent, and anonymous pull is off on "+registry.Name, loginCommand(registry))
	}
	return anonymousCaller{registry}, nil
}

func (anonymousCaller) name() string   { return "anonymous" }
func (anonymousCaller) ref() callerRef { return callerRef{Kind: anonymousKind} }

func (anonymousCaller) holds(r right) bool {
	return r.action == ActionPull || r.action == ActionMetadataRead || r.action == catalogName
}

func (c anonymousCaller) whyDenied(r right) (reason, fix string) {
	return "anonymous callers may only pull; " + r.String() + " needs a login", loginCommand(c.registry)
}

// principalCaller is an Entra principal, whose rights come from role assignments.
type principalCaller struct {
	registry *resources.Registry
	roles    roles.EffectiveRoles
}

func (s *Service) asPrincipal(ctx context.Context, registry *resources.Registry, p directory.Principal) (*principalCaller, error) {
	effective, err := s.roles.RolesIn(ctx, p, registry.ID)
	return &principalCaller{registry, effective}, err
}

func (c *principalCaller) name() string { return c.roles.Principal.Name }

func (c *principalCaller) ref() callerRef {
	return callerRef{Kind: principalKind, ID: c.roles.Principal.ObjectID, Mode: c.registry.Properties.RoleAssignmentMode}
}

func (c *principalCaller) operation(r right) roles.Operation {
	if usesABAC(c.registry) {
		return roles.Operation{Action: capabilities[r.action].abac, Data: true, Repository: r.repository}
	}
	return roles.Operation{Action: capabilities[r.action].legacy, Repository: r.repository}
}

func (c *principalCaller) holds(r right) bool {
	if c.roles.Allows(c.operation(r)) {
		return true
	}
	// A scanner has only a quarantine role, yet it asks for pull like any other client.
	return (r.action == ActionPull || r.action == ActionMetadataRead) && quarantines(c.registry) &&
		c.holds(right{actionQuarantineRead, r.repository})
}

func (c *principalCaller) whyDenied(r right) (reason, fix string) {
	place := c.registry.Name
	if usesABAC(c.registry) {
		place += ", which is in ABAC mode"
	}
	return c.roles.WhyDenied(c.operation(r), place, r.String())
}

// mayLogIn reports whether any of the caller's roles bears on the registry, whatever its condition.
func (c *principalCaller) mayLogIn() bool {
	for action := range capabilities {
		if c.roles.AllowsIgnoringConditions(c.operation(right{action: action})) {
			return true
		}
	}
	// Those who manage a registry can log in, though they get no content.
	return c.roles.AllowsIgnoringConditions(roles.Operation{Action: registryActions + "read"})
}

func usesABAC(registry *resources.Registry) bool {
	return registry.Properties.RoleAssignmentMode == resources.ABACPermissions
}

func quarantines(registry *resources.Registry) bool {
	return registry.Properties.Policies.Quarantine.Status == resources.StatusEnabled
}
