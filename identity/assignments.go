package identity

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/acre-emulator/acre/identity/internal/condition"
	"github.com/acre-emulator/acre/identity/internal/wildcard"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// builtInRoles is shared, and must not be changed.
var builtInRoles = sync.OnceValue(BuiltInRoles)

// operation is something that a role may allow.
type operation struct {
	action string
	// data tells one of a role's DataActions from one of its Actions.
	data bool
	// repository is what a condition is tested against, if the operation is on one.
	repository string
}

// assignment is a role assignment, ready to be tested.
type assignment struct {
	role          *roleDefinition
	scope         string
	condition     *condition.Condition // nil for none
	conditionText string
	effectiveAt   time.Time
}

func (a assignment) allows(op operation, now time.Time) bool {
	return !now.Before(a.effectiveAt) && roleAllows(a.role, op) &&
		(a.condition == nil || a.condition.Holds(condition.Request{Action: op.action, Repository: op.repository}))
}

func roleAllows(role *roleDefinition, op operation) bool {
	matches := func(pattern string) bool { return wildcard.MatchFold(pattern, op.action) }
	return slices.ContainsFunc(role.Properties.Permissions, func(p resources.Permission) bool {
		if op.data {
			return slices.ContainsFunc(p.DataActions, matches) && !slices.ContainsFunc(p.NotDataActions, matches)
		}
		return slices.ContainsFunc(p.Actions, matches) && !slices.ContainsFunc(p.NotActions, matches)
	})
}

// within reports whether the ARM id is scope or lies below it.
func within(id, scope string) bool {
	scope = strings.TrimSuffix(scope, "/")
	return len(id) >= len(scope) && strings.EqualFold(id[:len(scope)], scope) && (len(id) == len(scope) || id[len(scope)] == '/')
}

// assignmentsOf returns all of a principal's assignments. The result is shared.
func (s *Service) assignmentsOf(ctx context.Context, p Principal) ([]assignment, error) {
	byPrincipal, err := s.assignments.Get(ctx, s.db, struct{}{}, func() (map[string][]assignment, error) {
		return s.loadAssignments(ctx)
	})
	return byPrincipal[p.ObjectID], err
}

func (s *Service) loadAssignments(ctx context.Context) (map[string][]assignment, error) {
	custom, err := resources.RoleDefinitions.List(ctx, s.config.Resources, "")
	if err != nil {
		return nil, err
	}
	roles := map[string]*roleDefinition{}
	for _, role := range slices.Concat(custom, builtInRoles()) {
		roles[strings.ToLower(role.Name)] = role
	}
	stored, err := resources.RoleAssignments.List(ctx, s.config.Resources, "")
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
		if s.config.EffectiveAt != nil {
			if a.effectiveAt, err = s.config.EffectiveAt(ctx, resource); err != nil {
				return nil, fmt.Errorf("propagation of %s: %w", resource.ID, err)
			}
		}
		principal := strings.ToLower(properties.PrincipalID)
		byPrincipal[principal] = append(byPrincipal[principal], a)
	}
	return byPrincipal, nil
}

// standing is the roles that one principal has at one scope, at one moment.
type standing struct {
	principal   Principal
	scope       string
	assignments []assignment
	now         time.Time
}

func (s *Service) standing(ctx context.Context, p Principal, scope string) (standing, error) {
	all, err := s.assignmentsOf(ctx, p)
	st := standing{principal: p, scope: scope, now: s.now()}
	for _, a := range all {
		if within(scope, a.scope) {
			st.assignments = append(st.assignments, a)
		}
	}
	return st, err
}

func (st standing) allows(op operation) bool {
	return slices.ContainsFunc(st.assignments, func(a assignment) bool { return a.allows(op, st.now) })
}

// explain says why op is not allowed, given a name for the scope and a phrase for op.
func (st standing) explain(op operation, place, doing string) (reason, fix string) {
	who := st.principal.Name
	needed := narrowestRole(op)
	fix = fmt.Sprintf("az role assignment create --assignee %s --role %s --scope %s",
		st.principal.ObjectID, shellWord(needed), shellWord(st.scope))
	var held []string
	for _, a := range st.assignments {
		name := a.role.Properties.RoleName
		switch {
		case !roleAllows(a.role, op):
			held = append(held, name)
		case a.allows(op, a.effectiveAt):
			return fmt.Sprintf("%s was given %s on %s, but that has not propagated yet", who, name, place),
				"try again after " + formatTime(a.effectiveAt)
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
func narrowestRole(op operation) string {
	for _, role := range builtInRoles() {
		if roleAllows(role, op) {
			return role.Properties.RoleName
		}
	}
	return "Owner"
}

// shellWord quotes text, if it needs it, for a command that someone will paste into a shell.
func shellWord(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./:"
	if text != "" && strings.Trim(text, plain) == "" {
		return text
	}
	return shell.Quote(text)
}
