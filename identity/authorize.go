package identity

import (
	"context"
	"path"
	"slices"

	"github.com/acre-emulator/acre/identity/internal/condition"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// Denial reports that a principal's roles do not allow something. It is for the journal, not for the wire.
type Denial struct {
	Reason string
	// Fix is the command that would allow it.
	Fix string
}

func (d *Denial) Error() string { return d.Reason }

// Authorize returns nil if p may perform an ARM action at scope, and otherwise a [*Denial].
// It leaves the journal alone, so it can also filter a list.
func (s *Service) Authorize(ctx context.Context, p Principal, action, scope string) error {
	st, err := s.standing(ctx, p, scope)
	if err != nil {
		return err
	}
	op := operation{action: action}
	if st.allows(op) {
		return nil
	}
	reason, fix := st.explain(op, path.Base(scope), action)
	return &Denial{Reason: reason, Fix: fix}
}

// HasAccessWithin reports whether p has any role at, above or below scope.
func (s *Service) HasAccessWithin(ctx context.Context, p Principal, scope string) (bool, error) {
	assignments, err := s.assignmentsOf(ctx, p)
	now := s.now()
	return slices.ContainsFunc(assignments, func(a assignment) bool {
		return !now.Before(a.effectiveAt) && (within(scope, a.scope) || within(a.scope, scope))
	}), err
}

// Permissions returns those of every role that p has at scope. The lists in them are shared.
func (s *Service) Permissions(ctx context.Context, p Principal, scope string) ([]resources.Permission, error) {
	st, err := s.standing(ctx, p, scope)
	permissions := []resources.Permission{}
	for _, a := range st.assignments {
		if !st.now.Before(a.effectiveAt) {
			permissions = append(permissions, a.role.Properties.Permissions...)
		}
	}
	return permissions, err
}

// CheckCondition says what is wrong with a role assignment's condition, if anything.
// The empty condition is valid.
func CheckCondition(text string) error {
	if text == "" {
		return nil
	}
	_, err := condition.Parse(text)
	return err
}
