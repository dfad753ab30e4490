// Package authorization is the provider Microsoft.Authorization: role definitions, role assignments and locks.
// It stores roles; package identity decides what they allow.
package authorization

import (
	"slices"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/armid"
)

// Namespace is the provider's name.
const Namespace = "Microsoft.Authorization"

type service struct {
	identity *identity.Service
}

// New returns the provider.
func New(directory *identity.Service) arm.Provider {
	s := &service{identity: directory}
	return arm.Provider{
		Namespace:    Namespace,
		Versions:     "2016-09-01 2020-04-01-preview 2020-05-01 2022-04-01 2022-05-01-preview",
		AnyVersion:   true,
		TakesNoRoles: true,
		Operations:   slices.Concat(locks().Operations(), s.roleAssignments().Operations(), s.roleDefinitionOperations()),
	}
}

// extensionFilters are those of locks and role assignments: atScope() keeps what holds for the scope itself.
func extensionFilters[P any](r *arm.Request) arm.Filters[P] {
	return arm.Filters[P]{"atscope()": func(c arm.Candidate[P], _ string) bool { return armid.Within(r.Scope(), arm.ExtensionScope(c.ID)) }}
}
