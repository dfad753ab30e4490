package logins

import (
	"fmt"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
)

// MaxScopes is how many resources one registry token may be asked for.
const MaxScopes = 100

// maxScopeName leaves room for the longest repository name.
const maxScopeName = 512

// Action is something that a registry token allows.
type Action string

// The actions of ACR's scopes.
const (
	ActionPull           Action = "pull"
	ActionPush           Action = "push"
	ActionDelete         Action = "delete"
	ActionMetadataRead   Action = "metadata_read"
	ActionMetadataWrite  Action = "metadata_write"
	ActionDeletedRead    Action = "deleted_read"
	ActionDeletedRestore Action = "deleted_restore"
	// ActionAll asks for everything the caller holds. It is the only action on a catalog.
	ActionAll Action = "*"
	// ActionQuarantineWrite sets a manifest's quarantine state. Clients get it by asking for [ActionMetadataWrite].
	ActionQuarantineWrite Action = "quarantine_write"

	// actionQuarantineRead is in no token: it comes with pull, for those who hold it.
	actionQuarantineRead Action = "quarantine_read"
)

// repositoryActions are the actions that a client can ask for on a repository.
var repositoryActions = []Action{
	ActionPull, ActionPush, ActionDelete, ActionMetadataRead, ActionMetadataWrite, ActionDeletedRead, ActionDeletedRestore,
}

const (
	repositoryType     = "repository"
	registryType       = "registry"
	catalogName        = "catalog"
	deletedCatalogName = "deleted_catalog"
	everyRepository    = "*"
)

// Scope is some actions on one resource of a registry, as in the Docker token specification.
type Scope struct {
	Type    string   `json:"type"`
	Name    string   `json:"name"`
	Actions []Action `json:"actions"`
}

// RepositoryScope returns the scope of some actions on a repository.
func RepositoryScope(name string, actions ...Action) Scope {
	return Scope{Type: repositoryType, Name: name, Actions: actions}
}

// CatalogScope returns the scope for listing repositories.
func CatalogScope() Scope {
	return Scope{Type: registryType, Name: catalogName, Actions: []Action{ActionAll}}
}

// DeletedCatalogScope returns the scope for listing soft-deleted repositories.
func DeletedCatalogScope() Scope {
	return Scope{Type: registryType, Name: deletedCatalogName, Actions: []Action{ActionAll}}
}

// String returns the scope as a challenge writes it: repository:team/app:pull,push.
func (s Scope) String() string {
	actions := make([]string, len(s.Actions))
	for i, action := range s.Actions {
		actions[i] = string(action)
	}
	return s.Type + ":" + s.Name + ":" + strings.Join(actions, ",")
}

// ParseScopes reads the scope parameters of a token request, each of which may hold several
// scopes between spaces. Scopes for one resource are merged, and unknown actions dropped.
// An error is a [*Refusal] of the kind [BadRequest].
func ParseScopes(values []string) ([]Scope, error) {
	var scopes []Scope
	for _, value := range values {
		for text := range strings.FieldsSeq(value) {
			kind, rest, _ := strings.Cut(text, ":")
			// A name may hold a colon, before a port.
			end := strings.LastIndexByte(rest, ':')
			if kind == "" || end < 1 || len(kind)+end > maxScopeName || !directory.Storable(text) {
				return nil, badRequest(fmt.Sprintf("the scope %.100q is not of the form type:name:actions", text))
			}
			name := rest[:end]
			i := slices.IndexFunc(scopes, func(s Scope) bool { return s.Type == kind && s.Name == name })
			if i < 0 {
				if i = len(scopes); i == MaxScopes {
					return nil, badRequest(fmt.Sprintf("a token may have at most %d scopes", MaxScopes))
				}
				scopes = append(scopes, Scope{Type: kind, Name: name})
			}
			scopes[i].addActions(rest[end+1:])
		}
	}
	return scopes, nil
}

func (s *Scope) addActions(list string) {
	for text := range strings.SplitSeq(list, ",") {
		if action := Action(text); action == ActionAll || slices.Contains(repositoryActions, action) {
			s.add(action)
		}
	}
}

func (s *Scope) add(action Action) {
	if !slices.Contains(s.Actions, action) {
		s.Actions = append(s.Actions, action)
	}
}
