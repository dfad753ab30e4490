package arm

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const ownerRole = "8e3af657-a8ff-443c-a75c-2fe8c4bcb635"

type (
	assignmentProperties = resources.RoleAssignmentProperties
	assignment           = resources.Resource[assignmentProperties]
)

// assignmentDocument writes out nulls, as Microsoft.Authorization does.
type assignmentDocument struct {
	RoleDefinitionID    string  `json:"roleDefinitionId"`
	PrincipalID         string  `json:"principalId"`
	PrincipalType       string  `json:"principalType"`
	Scope               string  `json:"scope"`
	Condition           *string `json:"condition"`
	ConditionVersion    *string `json:"conditionVersion"`
	DelegatedIdentityID *string `json:"delegatedManagedIdentityResourceId"`
	Description         *string `json:"description"`
}

// history is what Microsoft.Authorization has in place of systemData.
type history struct {
	CreatedOn wire.TimeZ `json:"createdOn"`
	UpdatedOn wire.TimeZ `json:"updatedOn"`
	CreatedBy *string    `json:"createdBy"`
	UpdatedBy *string    `json:"updatedBy"`
}

func historyOf[P any](resource *resources.Resource[P]) history {
	return history{
		CreatedOn: wire.TimeZ{Time: resource.Created.At}, CreatedBy: nullable(resource.Created.ObjectID),
		UpdatedOn: wire.TimeZ{Time: resource.Modified.At}, UpdatedBy: nullable(resource.Modified.ObjectID),
	}
}

func nullable(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func roleAssignments() *resourceType[assignmentProperties] {
	return &resourceType[assignmentProperties]{
		kind:    resources.RoleAssignments,
		api:     "RoleAssignments",
		verbs:   verbs{put: "Create", get: "Get", delete: "Delete", list: "ListForScope"},
		scope:   atAnyScope,
		names:   nameRule{valid: isGUID, code: "InvalidRoleAssignmentId", advice: "The role assignment ID must be a GUID."},
		answers: answers{create: http.StatusCreated, replace: http.StatusCreated}, // az takes no other status
		admit:   admitAssignment,
		present: presentAssignment,
		release: func(c *change[assignmentProperties]) error {
			c.echo = true
			return nil
		},
		missing: func(id string) error {
			return armError(http.StatusNotFound, "RoleAssignmentNotFound", "The role assignment '%s' is not found.", lastSegment(id))
		},
		filters: func(r *request) filters[assignmentProperties] {
			all := extensionFilters[assignmentProperties](r)
			all["principalid"] = func(c candidate[assignmentProperties], id string) bool {
				return strings.EqualFold(c.Properties.PrincipalID, id)
			}
			all["assignedto()"] = all["principalid"]
			return all
		},
	}
}

// makeOwner gives a principal every right in the tenant.
func (s *Server) makeOwner(ctx context.Context, objectID, principalType string) error {
	name := uuid.NewSHA1(uuid.MustParse(ownerRole), []byte(objectID)).String()
	now := resources.Stamp{At: s.config.Now()}
	return resources.RoleAssignments.Put(ctx, s.config.Resources, &assignment{
		ID: "/providers/" + string(resources.RoleAssignments) + "/" + name, Name: name, Created: now, Modified: now,
		Properties: assignmentProperties{RoleDefinitionID: rolePath(ownerRole), PrincipalID: objectID, PrincipalType: principalType, Scope: "/"},
	})
}

func admitAssignment(c *change[assignmentProperties]) error {
	p := &c.new.Properties
	p.Scope, p.PrincipalID = cmp.Or(c.scope(), "/"), strings.ToLower(p.PrincipalID)
	if err := c.checkPrincipal(p); err != nil {
		return err
	}
	if err := c.checkAssignable(p.RoleDefinitionID); err != nil {
		return err
	}
	if err := checkCondition(p); err != nil {
		return err
	}
	all, err := resources.RoleAssignments.List(c.ctx, c.store, atTenant)
	if err != nil {
		return err
	}
	for _, other := range all {
		sameName := strings.EqualFold(other.Name, c.new.Name)
		sameGrant := other.Properties.PrincipalID == p.PrincipalID && strings.EqualFold(other.Properties.Scope, p.Scope) &&
			strings.EqualFold(lastSegment(other.Properties.RoleDefinitionID), lastSegment(p.RoleDefinitionID))
		if sameName && !sameGrant {
			return badRequest("RoleAssignmentUpdateNotPermitted", "Tenant ID, application ID, principal ID, and scope are not allowed to be updated.")
		}
		if sameGrant && !sameName {
			return armError(http.StatusConflict, "RoleAssignmentExists", "The role assignment already exists.")
		}
	}
	return nil
}

// checkPrincipal fills in the principal's type. Like Azure, it takes an unknown principal on trust if the caller states one.
func (r *request) checkPrincipal(p *assignmentProperties) error {
	if !isGUID(p.PrincipalID) {
		return badRequest("InvalidPrincipalId", "The Principal ID '%s' is not valid. Principal ID must be a GUID.", p.PrincipalID)
	}
	principal, err := r.config.Identity.Principal(r.ctx, p.PrincipalID)
	switch {
	case errors.Is(err, identity.ErrNoPrincipal) && p.PrincipalType != "":
		return nil
	case errors.Is(err, identity.ErrNoPrincipal):
		return badRequest("PrincipalNotFound", "Principal %s does not exist in the directory %s. Check that you have the correct principal ID.",
			strings.ReplaceAll(p.PrincipalID, "-", ""), identity.DefaultTenantID)
	case err != nil:
		return err
	}
	actual := "ServicePrincipal"
	if principal.Kind == identity.User {
		actual = "User"
	}
	if p.PrincipalType = cmp.Or(p.PrincipalType, actual); p.PrincipalType != actual {
		return badRequest("UnmatchedPrincipalType", "The PrincipalId '%s' has type '%s', which is different from specified PrincipalType '%s'.", p.PrincipalID, actual, p.PrincipalType)
	}
	return nil
}

func (r *request) checkAssignable(roleID string) error {
	guid := lastSegment(roleID)
	if !isGUID(guid) || !strings.HasSuffix(strings.ToLower(roleID), strings.ToLower(rolePath(guid))) {
		return badRequest("InvalidRoleDefinitionId", "The role definition ID '%s' is not valid.", roleID)
	}
	role, err := r.findRole(guid)
	if err != nil {
		return err
	}
	if role == nil {
		return badRequest("RoleDefinitionDoesNotExist", "The specified role definition with ID '%s' does not exist.", strings.ReplaceAll(guid, "-", ""))
	}
	if !slices.ContainsFunc(role.Properties.AssignableScopes, func(scope string) bool { return within(r.scope(), scope) }) {
		return badRequest("RoleAssignmentScopeNotAssignableToRoleDefinition", "The role %s is not available for assignment at the requested scope.", role.Properties.RoleName)
	}
	return nil
}

func checkCondition(p *assignmentProperties) error {
	if p.Condition == "" {
		p.ConditionVersion = ""
		return nil
	}
	if p.ConditionVersion = cmp.Or(p.ConditionVersion, "2.0"); p.ConditionVersion != "2.0" {
		return badRequest("InvalidConditionVersion", "The specified role assignment ConditionVersion '%s' is not supported.", p.ConditionVersion)
	}
	if err := identity.CheckCondition(p.Condition); err != nil {
		return badRequest("InvalidCreateOrUpdateRoleAssignmentRequest", "The given role assignment condition is invalid: %s.", err)
	}
	return nil
}

func presentAssignment(r *request, a *assignment, doc *document) error {
	p, past := a.Properties, historyOf(a)
	if p.Scope == "/" {
		// az matches this against the ids in the subscription's list of roles.
		p.RoleDefinitionID = r.subscription() + rolePath(lastSegment(p.RoleDefinitionID))
	}
	if r.op.method == http.MethodPut {
		past.CreatedBy = nil
	}
	doc.Properties = schema.Joined{assignmentDocument{
		RoleDefinitionID: p.RoleDefinitionID, PrincipalID: p.PrincipalID, PrincipalType: p.PrincipalType, Scope: p.Scope,
		Condition: nullable(p.Condition), ConditionVersion: nullable(p.ConditionVersion),
		DelegatedIdentityID: nullable(p.DelegatedIdentityID), Description: nullable(p.Description),
	}, past}
	return nil
}
