package roles

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/acre-emulator/acre/identity/internal/condition"
	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/wildcard"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// builtInRoles is shared, and must not be changed.
var builtInRoles = sync.OnceValue(BuiltIn)

// Operation is something that a role may allow.
type Operation struct {
	Action string
	// Data tells one of a role's DataActions from one of its Actions.
	Data bool
	// Repository is what a condition is tested against, if the operation is on one.
	Repository string
}

// assignment is a role assignment, ready to be tested.
type assignment struct {
	role          *roleDefinition
	scope         string
	condition     *condition.Condition // nil for none
	conditionText string
	effectiveAt   time.Time
}

func (a assignment) allows(op Operation, now time.Time) bool {
	return !now.Before(a.effectiveAt) && roleAllows(a.role, op) &&
		(a.condition == nil || a.condition.Holds(condition.Request{Action: op.Action, Repository: op.Repository}))
}

func roleAllows(role *roleDefinition, op Operation) bool {
	matches := func(pattern string) bool { return wildcard.MatchFold(pattern, op.Action) }
	return slices.ContainsFunc(role.Properties.Permissions, func(p resources.Permission) bool {
		if op.Data {
			return slices.ContainsFunc(p.DataActions, matches) && !slices.ContainsFunc(p.NotDataActions, matches)
		}
		return slices.ContainsFunc(p.Actions, matches) && !slices.ContainsFunc(p.NotActions, matches)
	})
}

// assignmentsOf returns all of a principal's assignments. The result is shared.
func (auth *Authorizer) assignmentsOf(ctx context.Context, p directory.Principal) ([]assignment, error) {
	byPrincipal, err := auth.assignments.Get(ctx, auth.db, struct{}{}, func() (map[string][]assignment, error) {
		return auth.loadAssignments(ctx)
	})
	return byPrincipal[p.ObjectID], err
}

func (auth *Authorizer) loadAssignments(ctx context.Context) (map[string][]assignment, error) {
	custom, err := resources.RoleDefinitions.List(ctx, auth.resources, "")
	if err != nil {
		return nil, err
	}
	roles := map[string]*roleDefinition{}
	for _, role := range slices.Concat(custom, builtInRoles()) {
		roles[strings.ToLower(role.Name)] = role
	}
	stored, err := resources.RoleAssignments.List(ctx, auth.resources, "")
	if err != nil {
		return nil, err
	}
	byPrincipal := map[string][]assignment{}
	for _, resource := range stored {
		properties := resource.Properties
		a := assignment{role: roles[strings.ToLower(path.Base(properties.RoleDefinitionID))], scope: properties.Scope, conditionText: properties.Condition}
		if properties.Condition != "" {
			// An assignment whose condition cannot be read gives nothing.
			if a.condition, err = condition.Parse(properties.Condition); err != nil {
				continue
			}
		}
		if a.role == nil || a.scope == "" {
			continue
		}
		if auth.effectiveAt != nil {
			if a.effectiveAt, err = auth.effectiveAt(ctx, resource); err != nil {
				return nil, fmt.Errorf("propagation of %s: %w", resource.ID, err)
			}
		}
		principal := strings.ToLower(properties.PrincipalID)
		byPrincipal[principal] = append(byPrincipal[principal], a)
	}
	return byPrincipal, nil
}

// Grant is a role assignment, as it is shown to a person.
type Grant struct {
	PrincipalID, Role, Scope, Condition string
	// EffectiveAt is zero once the assignment counts.
	EffectiveAt time.Time
	// Potential is the role alone, as if it had propagated and had no condition.
	Potential EffectiveRoles
}

// GrantsAt returns the assignments at scope and above it, in no order.
func (auth *Authorizer) GrantsAt(ctx context.Context, scope string) ([]Grant, error) {
	byPrincipal, err := auth.loadAssignments(ctx)
	if err != nil {
		return nil, err
	}
	var grants []Grant
	now := auth.now()
	for objectID, assignments := range byPrincipal {
		for _, a := range assignments {
			if !armid.Within(scope, a.scope) {
				continue
			}
			grant := Grant{
				PrincipalID: objectID, Role: a.role.Properties.RoleName, Scope: a.scope, Condition: a.conditionText,
				Potential: EffectiveRoles{assignments: []assignment{{role: a.role}}, now: now},
			}
			if now.Before(a.effectiveAt) {
				grant.EffectiveAt = a.effectiveAt
			}
			grants = append(grants, grant)
		}
	}
	return grants, nil
}
