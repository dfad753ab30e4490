package arm

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	roleKind   = string(resources.RoleDefinitions)
	customRole = "CustomRole"
)

type (
	roleProperties = resources.RoleDefinitionProperties
	role           = resources.Resource[roleProperties]
)

var isAction = pattern(`\*|(\*|\w+(\.[\w*]+)+)(/[-\w.*]+)+`)

// roleDefinitionOperations are not those of a resourceType, because a role does not live at the scope
// in its path: it belongs to the tenant, and is seen wherever it can be assigned.
func roleDefinitionOperations() []operation {
	onRoles := func(verb, method, path, action string, who audience, handle func(*request) (*response, error)) operation {
		return operation{name: "RoleDefinitions_" + verb, method: method, scope: atAnyScope, suffix: "/providers/" + roleKind + path,
			kind: roleKind, action: roleKind + "/" + action, audience: who, handle: handle}
	}
	return []operation{
		onRoles("CreateOrUpdate", http.MethodPut, "/{name}", "write", permitted, putRole),
		onRoles("Get", http.MethodGet, "/{name}", "read", members, getRole),
		onRoles("Delete", http.MethodDelete, "/{name}", "delete", permitted, deleteRole),
		onRoles("List", http.MethodGet, "", "read", members, listRoles),
		{name: "Permissions_List", method: http.MethodGet, scope: atAnyScope, suffix: "/providers/" + authorizationNamespace + "/permissions",
			kind: authorizationNamespace + "/permissions", action: authorizationNamespace + "/permissions/read", audience: members, handle: listPermissions},
	}
}

// rolePath returns the id of a role at the tenant, where custom roles are stored.
func rolePath(guid string) string {
	return "/providers/" + roleKind + "/" + guid
}

func (r *request) roles() ([]*role, error) {
	custom, err := resources.RoleDefinitions.List(r.ctx, r.store, atTenant)
	return slices.Concat(identity.BuiltInRoles(), custom), err
}

// findRole returns the built-in or custom role with that GUID, or nil.
func (r *request) findRole(guid string) (*role, error) {
	for _, builtIn := range identity.BuiltInRoles() {
		if strings.EqualFold(builtIn.Name, guid) {
			return builtIn, nil
		}
	}
	return find(r, resources.RoleDefinitions, rolePath(guid))
}

func (r *request) presentRole(definition *role) document {
	return document{
		ID: r.subscription() + rolePath(definition.Name), Type: roleKind, Name: definition.Name,
		Properties: schema.Joined{definition.Properties, historyOf(definition)},
	}
}

func getRole(r *request) (*response, error) {
	definition, err := r.findRole(lastSegment(r.path))
	if err != nil {
		return nil, err
	}
	if definition == nil {
		return nil, armError(http.StatusNotFound, "RoleDefinitionDoesNotExist", "The specified role definition with ID '%s' does not exist.", lastSegment(r.path))
	}
	return ok(r.presentRole(definition)), nil
}

func listRoles(r *request) (*response, error) {
	below := false
	matches, err := compileFilter(r.query("$filter"), filters[roleProperties]{
		"rolename": func(c candidate[roleProperties], name string) bool {
			return strings.EqualFold(c.Properties.RoleName, name)
		},
		"type": func(c candidate[roleProperties], name string) bool { return strings.EqualFold(c.Properties.Type, name) },
		"atscopeandbelow()": func(candidate[roleProperties], string) bool {
			below = true
			return true
		},
	})
	if err != nil {
		return nil, err
	}
	all, err := r.roles()
	if err != nil {
		return nil, err
	}
	seenHere := func(scope string) bool { return within(r.scope(), scope) || below && within(scope, r.scope()) }
	var shown []document
	for _, definition := range all {
		if matches(definition) && slices.ContainsFunc(definition.Properties.AssignableScopes, seenHere) {
			shown = append(shown, r.presentRole(definition))
		}
	}
	return wholeList(shown), nil
}

func putRole(r *request) (*response, error) {
	guid := strings.ToLower(lastSegment(r.path))
	if !isGUID(guid) {
		return nil, badRequest("InvalidRoleDefinitionId", "The role definition ID '%s' is not valid. It must be a GUID.", guid)
	}
	old, err := r.changeableRole(guid)
	if err != nil {
		return nil, err
	}
	definition := cmp.Or(old, &role{ID: rolePath(guid), Name: guid, Created: r.stamp()})
	definition.Properties, definition.Modified = roleProperties{Type: customRole}, r.stamp()
	if err := r.decode(&input[roleProperties]{Properties: &definition.Properties}); err != nil {
		return nil, err
	}
	if err := checkPermissions(definition.Properties.Permissions); err != nil {
		return nil, err
	}
	if err := r.checkAssignableScopes(definition); err != nil {
		return nil, err
	}
	all, err := r.roles()
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(all, func(other *role) bool {
		return other.Name != guid && strings.EqualFold(other.Properties.RoleName, definition.Properties.RoleName)
	}) {
		return nil, armError(http.StatusConflict, "RoleDefinitionWithSameNameExists", "A role definition cannot be updated with a name that already exists.")
	}
	return &response{status: http.StatusCreated, body: r.presentRole(definition)}, resources.RoleDefinitions.Put(r.ctx, r.store, definition)
}

// changeableRole returns the custom role with that GUID, or nil. The caller must have the right to change it wherever it can be assigned.
func (r *request) changeableRole(guid string) (*role, error) {
	definition, err := r.findRole(guid)
	if err != nil || definition == nil {
		return nil, err
	}
	if definition.Properties.Type != customRole {
		return nil, badRequest("BuiltInRoleUpdateNotPermitted", "The built-in role '%s' cannot be changed or deleted.", definition.Properties.RoleName)
	}
	for _, scope := range definition.Properties.AssignableScopes {
		if err := r.requireLinked(r.op.action, scope); err != nil {
			return nil, err
		}
	}
	return definition, nil
}

func checkPermissions(permissions []resources.Permission) error {
	if len(permissions) == 0 {
		return badRequest("InvalidRoleDefinition", "A role definition must have at least one permission.")
	}
	for _, p := range permissions {
		for _, action := range slices.Concat(p.Actions, p.NotActions, p.DataActions, p.NotDataActions) {
			if !isAction(action) {
				return badRequest("InvalidActionOrNotAction", "'%s' does not match any of the actions supported by the providers.", action)
			}
		}
	}
	return nil
}

func (r *request) checkAssignableScopes(definition *role) error {
	scopes := definition.Properties.AssignableScopes
	if len(scopes) == 0 {
		return badRequest("MissingAssignableScopes", "A role definition must have at least one assignable scope.")
	}
	for _, scope := range scopes {
		if id, err := arm.ParseResourceID(scope); err != nil || id.SubscriptionID == "" || !isStorable(scope) {
			return badRequest("InvalidAssignableScope", "The assignable scope '%s' is not the id of a subscription, or of something in one.", scope)
		}
		if err := r.requireLinked(r.op.action, scope); err != nil {
			return err
		}
	}
	return r.checkAssignmentsWithin(definition.Name, scopes)
}

// checkAssignmentsWithin refuses to leave an assignment of the role outside the scopes.
func (r *request) checkAssignmentsWithin(guid string, scopes []string) error {
	all, err := resources.RoleAssignments.List(r.ctx, r.store, atTenant)
	if err != nil {
		return err
	}
	for _, a := range all {
		covered := slices.ContainsFunc(scopes, func(scope string) bool { return within(a.Properties.Scope, scope) })
		if !covered && strings.EqualFold(lastSegment(a.Properties.RoleDefinitionID), guid) {
			return armError(http.StatusConflict, "RoleDefinitionHasAssignments", "There are existing role assignments referencing role %s, such as %s.", guid, a.ID)
		}
	}
	return nil
}

func deleteRole(r *request) (*response, error) {
	definition, err := r.changeableRole(lastSegment(r.path))
	if err != nil || definition == nil {
		return &response{status: http.StatusNoContent}, err
	}
	if err := r.checkAssignmentsWithin(definition.Name, nil); err != nil {
		return nil, err
	}
	return ok(r.presentRole(definition)), r.store.Delete(r.ctx, definition.ID)
}

func listPermissions(r *request) (*response, error) {
	permissions, err := r.config.Identity.Permissions(r.ctx, r.caller, cmp.Or(r.scope(), "/"))
	return wholeList(permissions), err
}
