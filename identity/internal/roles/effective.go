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

// Standing is the roles that one principal has at one scope, at one moment.
type Standing struct {
	Principal   directory.Principal
	scope       string
	assignments []assignment
	now         time.Time
}

// Standing returns the roles that p has at scope now.
func (z *Authorizer) Standing(ctx context.Context, p directory.Principal, scope string) (Standing, error) {
	all, err := z.assignmentsOf(ctx, p)
	st := Standing{Principal: p, scope: scope, now: z.now()}
	for _, a := range all {
		if armid.Within(scope, a.scope) {
			st.assignments = append(st.assignments, a)
		}
	}
	return st, err
}

// Allows reports whether any of the roles allows op.
func (st Standing) Allows(op Operation) bool {
	return slices.ContainsFunc(st.assignments, func(a assignment) bool { return a.allows(op, st.now) })
}

// AllowsIgnoringConditions reports whether any of the roles would allow op, were its condition met.
func (st Standing) AllowsIgnoringConditions(op Operation) bool {
	return slices.ContainsFunc(st.assignments, func(a assignment) bool {
		a.condition = nil
		return a.allows(op, st.now)
	})
}

// Explain says why op is not allowed, given a name for the scope and a phrase for op.
func (st Standing) Explain(op Operation, place, doing string) (reason, fix string) {
	who := st.Principal.Name
	needed := narrowestRole(op)
	fix = fmt.Sprintf("az role assignment create --assignee %s --role %s --scope %s",
		st.Principal.ObjectID, shell.Word(needed), shell.Word(st.scope))
	var held []string
	for _, a := range st.assignments {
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
