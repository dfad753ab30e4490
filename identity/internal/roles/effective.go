package roles

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// EffectiveRoles are the roles that one principal has at one scope, at one moment.
type EffectiveRoles struct {
	Principal   directory.Principal
	scope       string
	assignments []assignment
	now         time.Time
}

// RolesAt returns the roles that p has at scope now.
func (auth *Authorizer) RolesAt(ctx context.Context, p directory.Principal, scope string) (EffectiveRoles, error) {
	all, err := auth.assignmentsOf(ctx, p)
	effective := EffectiveRoles{Principal: p, scope: scope, now: auth.now()}
	for _, a := range all {
		if armid.Within(scope, a.scope) {
			effective.assignments = append(effective.assignments, a)
		}
	}
	return effective, err
}

// RolesIn returns the roles that p has on a registry now, and those on single repositories of it.
func (auth *Authorizer) RolesIn(ctx context.Context, p directory.Principal, registryID string) (EffectiveRoles, error) {
	effective, err := auth.RolesAt(ctx, p, registryID)
	if err != nil {
		return effective, err
	}
	all, err := auth.assignmentsOf(ctx, p)
	repositories := resources.RepositoryScope(registryID, "")
	for _, a := range all {
		if armid.Within(a.scope, repositories) {
			_, a.repository = resources.CutRepositoryScope(a.scope)
			if a.repository != "" {
				effective.assignments = append(effective.assignments, a)
			}
		}
	}
	return effective, err
}

// Allows reports whether any of the roles allows op.
func (e EffectiveRoles) Allows(op Operation) bool {
	return slices.ContainsFunc(e.assignments, func(a assignment) bool { return a.allows(op, e.now) })
}

// AllowsIgnoringConditions reports whether any of the roles would allow op, were its condition met.
func (e EffectiveRoles) AllowsIgnoringConditions(op Operation) bool {
	return slices.ContainsFunc(e.assignments, func(a assignment) bool {
		a.condition, a.repository = nil, ""
		return a.allows(op, e.now)
	})
}

// WhyDenied says why op is not allowed, given a name for the scope and a phrase for op.
func (e EffectiveRoles) WhyDenied(op Operation, place, doing string) (reason, fix string) {
	who := e.Principal.Name
	needed := narrowestRole(op)
	fix = fmt.Sprintf("az role assignment create --assignee %s --role %s --scope %s",
		e.Principal.ObjectID, shell.Word(needed), shell.Word(e.scope))
	if needed == "" {
		needed, fix = "a custom role with the data action "+op.Action, "assign such a role, or log in as the admin user"
	}
	var held []string
	for _, a := range e.assignments {
		name := a.role.Properties.RoleName
		switch {
		case !roleAllows(a.role, op):
			held = append(held, name)
		case a.allows(op, a.effectiveAt):
			return fmt.Sprintf("%s was given %s on %s, but that has not propagated yet", who, name, place),
				"try again after " + a.effectiveAt.UTC().Format(time.RFC3339)
		case a.repository != "":
			held = append(held, name+" (on the repository "+a.repository+" alone)")
		default:
			held = append(held, name+" (with a condition that this does not meet)")
		}
	}
	if len(held) == 0 {
		held = []string{"no role"}
	}
	slices.Sort(held)
	return fmt.Sprintf("%s has %s on %s; %s needs %s", who, strings.Join(slices.Compact(held), " and "), place, doing, needed), fix
}

// narrowestRole names the first built-in role that allows op, if one does.
func narrowestRole(op Operation) string {
	for _, role := range builtInRoles() {
		if roleAllows(role, op) {
			return role.Properties.RoleName
		}
	}
	return ""
}
