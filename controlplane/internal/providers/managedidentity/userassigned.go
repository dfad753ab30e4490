package managedidentity

import (
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/providers/resourcemanager"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

var isIdentityName = arm.Pattern(`[a-zA-Z0-9][-\w]{2,127}`)

func (s *service) userAssignedIdentities() *arm.Type[resources.UserAssignedIdentityProperties] {
	return &arm.Type[resources.UserAssignedIdentityProperties]{
		Kind:         resources.UserAssignedIdentities,
		API:          "UserAssignedIdentities",
		Verbs:        arm.Verbs{Put: "CreateOrUpdate", Get: "Get", Patch: "Update", Delete: "Delete", List: "ListByResourceGroup", ListInSubscription: "ListBySubscription"},
		Scope:        resourcemanager.AtGroup,
		ListAudience: arm.Members,
		Names: arm.NameRule{Valid: isIdentityName, Code: armerror.BadRequest,
			Advice: "A name has 3 to 128 letters, digits, hyphens and underscores, and starts with a letter or digit."},
		Answers:  arm.Answers{Create: http.StatusCreated},
		Defaults: resources.UserAssignedIdentityProperties{IsolationScope: "None"},
		Tracked:  true,
		Admit:    s.admitUserAssignedIdentity,
	}
}

func (s *service) admitUserAssignedIdentity(c *arm.Change[resources.UserAssignedIdentityProperties]) error {
	if c.Old != nil {
		return nil
	}
	// This provider alone spells the keyword in lower case.
	c.New.ID = strings.Replace(c.New.ID, "/resourceGroups/", "/resourcegroups/", 1)
	principal, err := s.identity.CreateManagedIdentity(c.Ctx, c.New.ID, c.New.Name)
	p := &c.New.Properties
	p.TenantID, p.PrincipalID, p.ClientID = identity.DefaultTenantID, principal.ObjectID, principal.ClientID
	return err
}
