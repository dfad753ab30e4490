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

// Allows reports whether any of the roles allows op.
func (e EffectiveRoles) Allows(op Operation) bool {
	return slices.ContainsFunc(e.assignments, func(a assignment) bool { return a.allows(op, e.now) })
}

// AllowsIgnoringConditions reports whether any of the roles would allow op, were its condition met.
func (e EffectiveRoles) AllowsIgnoringConditions(op Operation) bool {
	return slices.ContainsFunc(e.assignments, func(a assignment) bool {
		a.condition = nil
		return a.allows(op, e.now)
	})
}

// WhyDenied says why op is not allowed, given a name for the scope and a phrase for op.
func (e EffectiveRoles) WhyDenied(op Operation, place, doing string) (reason, fix string) {
	who := e.Principal.Name
	needed := narrowestRole(op)
	fix = fmt.Sprintf("az role assignment create --assignee %s --role %s --scope %s",
		e.Principal.ObjectID, shell.Word(needed), shell.Word(e.scope))
	var held []string
	for _, a := range e.assignments {
		name := a.role.Properties.RoleName
		switch {
		case !roleAllows(a.role, op):
			held = append(held, name)
		case a.allows(op, a.effectiveAt):
			return fmt.Sprintf("%s was given %s on %s, but that has not propagated yet", who, name, place),
				"try again after " + a.effectiveAt.UTC().Format(time.RFC3339)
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

// narrowestRole names the first built-in role that allows op.
func narrowestRole(op Operation) string {
	for _, role := range builtInRoles() {
		if roleAllows(role, op) {
			return role.Properties.RoleName
		}
	}
	return "Owner"
}
