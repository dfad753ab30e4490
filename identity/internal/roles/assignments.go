package roles

import (
	"context"
	"errors"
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
	principalID   string
	role          *roleDefinition
	scope         string
	condition     *condition.Condition // nil for none
	conditionText string
	effectiveAt   time.Time
	// repository, unless empty, is the only one that the role's data actions reach.
	repository string
}

func (a assignment) allows(op Operation, now time.Time) bool {
	return !now.Before(a.effectiveAt) && roleAllows(a.role, op) && (a.repository == "" || op.Data && op.Repository == a.repository) &&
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

type storedAssignment = resources.Resource[resources.RoleAssignmentProperties]

// assignmentsOf returns all of a principal's assignments. The result is shared.
func (auth *Authorizer) assignmentsOf(ctx context.Context, p directory.Principal) ([]assignment, error) {
	return auth.lookup(ctx, holder{objectID: p.ObjectID})
}

// holdsInTenant reports whether one of p's assignments at the tenant passes the test. That settles
// most of an administrator's requests, whose cost so does not grow with its other assignments.
func (auth *Authorizer) holdsInTenant(ctx context.Context, p directory.Principal, test func(assignment) bool) (bool, error) {
	assignments, err := auth.lookup(ctx, holder{objectID: p.ObjectID, tenantOnly: true})
	return slices.ContainsFunc(assignments, test), err
}

// holder selects a principal's assignments.
type holder struct {
	objectID   string
	tenantOnly bool
}

func (auth *Authorizer) lookup(ctx context.Context, h holder) ([]assignment, error) {
	return auth.assignments.Get(ctx, auth.db, h, func() ([]assignment, error) {
		key := resources.AssignmentsTo(h.objectID)
		if h.tenantOnly {
			key = resources.AssignmentsToAt(h.objectID, "/")
		}
		stored, err := resources.RoleAssignments.Lookup(ctx, auth.resources, key)
		if err != nil {
			return nil, err
		}
		return auth.prepare(ctx, stored)
	})
}

// prepare leaves out what gives nothing: an assignment whose role is gone, or whose condition cannot be read.
func (auth *Authorizer) prepare(ctx context.Context, stored []*storedAssignment) ([]assignment, error) {
	var prepared []assignment
	for _, resource := range stored {
		properties := resource.Properties
		role, err := auth.role(ctx, strings.ToLower(path.Base(properties.RoleDefinitionID)))
		if err != nil {
			return nil, err
		}
		if role == nil || properties.Scope == "" {
			continue
		}
		a := assignment{principalID: strings.ToLower(properties.PrincipalID), role: role, scope: properties.Scope, conditionText: properties.Condition}
		if properties.Condition != "" {
			if a.condition, err = condition.Parse(properties.Condition); err != nil {
				continue
			}
		}
		if auth.effectiveAt != nil {
			if a.effectiveAt, err = auth.effectiveAt(ctx, resource); err != nil {
				return nil, fmt.Errorf("propagation of %s: %w", resource.ID, err)
			}
		}
		prepared = append(prepared, a)
	}
	return prepared, nil
}

// role returns the built-in or custom role with that GUID in lower case, or nil. The result is shared.
func (auth *Authorizer) role(ctx context.Context, roleGUID string) (*roleDefinition, error) {
	for _, builtIn := range builtInRoles() {
		if builtIn.Name == roleGUID {
			return builtIn, nil
		}
	}
	return auth.customRoles.Get(ctx, auth.db, roleGUID, func() (*roleDefinition, error) {
		role, err := resources.RoleDefinitions.Get(ctx, auth.resources, "/providers/"+string(resources.RoleDefinitions)+"/"+roleGUID)
		if errors.Is(err, resources.ErrNotFound) {
			return nil, nil
		}
		return role, err
	})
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
	stored, err := resources.RoleAssignments.List(ctx, auth.resources, "")
	if err != nil {
		return nil, err
	}
	assignments, err := auth.prepare(ctx, slices.DeleteFunc(stored, func(a *storedAssignment) bool { return !armid.Within(scope, a.Properties.Scope) }))
	var grants []Grant
	now := auth.now()
	for _, a := range assignments {
		grant := Grant{
			PrincipalID: a.principalID, Role: a.role.Properties.RoleName, Scope: a.scope, Condition: a.conditionText,
			Potential: EffectiveRoles{assignments: []assignment{{role: a.role}}, now: now},
		}
		if now.Before(a.effectiveAt) {
			grant.EffectiveAt = a.effectiveAt
		}
		grants = append(grants, grant)
	}
	return grants, err
}
