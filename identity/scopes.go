package identity

import (
	"github.com/acre-emulator/acre/identity/internal/logins"
)

// MaxScopes is how many resources one registry token may be asked for.
const MaxScopes = logins.MaxScopes

// Action is something that a registry token allows.
type Action = logins.Action

// The actions of ACR's scopes.
const (
	ActionPull           = logins.ActionPull
	ActionPush           = logins.ActionPush
	ActionDelete         = logins.ActionDelete
	ActionMetadataRead   = logins.ActionMetadataRead
	ActionMetadataWrite  = logins.ActionMetadataWrite
	ActionDeletedRead    = logins.ActionDeletedRead
	ActionDeletedRestore = logins.ActionDeletedRestore
	// ActionAll asks for everything the caller holds. It is the only action on a catalog.
	ActionAll = logins.ActionAll
	// ActionQuarantineWrite sets a manifest's quarantine state. Clients get it by asking for [ActionMetadataWrite] or [ActionPush].
	ActionQuarantineWrite = logins.ActionQuarantineWrite
)

// Scope is some actions on one resource of a registry, as in the Docker token specification.
type Scope = logins.Scope

// RepositoryScope returns the scope of some actions on a repository.
func RepositoryScope(name string, actions ...Action) Scope {
	return logins.RepositoryScope(name, actions...)
}

// CatalogScope returns the scope for listing repositories.
func CatalogScope() Scope {
	return logins.CatalogScope()
}

// DeletedCatalogScope returns the scope for listing soft-deleted repositories.
func DeletedCatalogScope() Scope {
	return logins.DeletedCatalogScope()
}

// ParseScopes reads the scope parameters of a token request, each of which may hold several
// scopes between spaces. Scopes for one resource are merged, and unknown actions dropped.
// An error is a [*Refusal] of the kind [BadRequest].
func ParseScopes(values []string) ([]Scope, error) {
	return logins.ParseScopes(values)
}
