package azarm_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
)

// TestRoleAssignments runs the commands that Debian 12's az can. Its role assignment create and list
// crash before they ask ARM anything, as does list-changelogs once there are changes to show.
// TestRolesThroughTheSDK makes their calls.
func TestRoleAssignments(t *testing.T) {
	run(t, func(s shell) {
		const list = "/providers/Microsoft.Authorization/roleAssignments"
		s.want("role assignment list-changelogs", "@", `[]`)
		hooks := s.AZ("role definition create --query id --output tsv --role-definition",
			`{"Name": "Hooks", "Actions": ["Microsoft.ContainerRegistry/registries/webhooks/*"], "AssignableScopes": ["/subscriptions/`+s.acre.SubscriptionID+`"]}`)
		s.acre.ARM(http.MethodPut, s.registry.Path+list+"/"+assignmentName+"?api-version=2022-04-01",
			`{"properties": {"roleDefinitionId": "`+hooks+`", "principalId": "`+identity.DefaultUserObjectID+`"}}`)
		id := s.id + list + "/" + assignmentName

		s.want("role assignment update", "[description, principalType, scope]", `["after", "User", "`+s.id+`"]`, "--role-assignment",
			`{"name": "`+assignmentName+`", "scope": "`+s.id+`", "roleDefinitionId": "`+hooks+`", "principalId": "`+identity.DefaultUserObjectID+`",
			"principalType": "User", "description": "after"}`)
		s.AZ("role assignment delete --ids " + id)
		if left := s.acre.ARM(http.MethodGet, list+"?api-version=2022-04-01", ""); strings.Contains(left, assignmentName) {
			s.t.Errorf("the assignment is still there: %s", left)
		}
		s.want("monitor activity-log list --namespace Microsoft.Authorization", "[?status.value == 'Succeeded'].httpRequest.method", `["PUT", "PUT", "PUT", "DELETE"]`)
	})
}

func TestLocks(t *testing.T) {
	run(t, func(s shell) {
		const lock = " -n keep -g demo --resource demo12 --resource-type Microsoft.ContainerRegistry/registries"
		s.want("lock create --lock-type CanNotDelete"+lock, "id", `"`+s.id+`/providers/Microsoft.Authorization/locks/keep"`)
		s.refused("group delete -n demo --yes", "ScopeLocked")
		s.want("lock update --lock-type ReadOnly --notes frozen"+lock, "level", `"ReadOnly"`)
		s.want("lock show"+lock, "notes", `"frozen"`)
		s.refused("acr credential show -n demo12", "ScopeLocked")
		s.want("lock list", "[].name", `["keep"]`)
		s.AZ("lock delete" + lock)
		s.want("lock list -g demo", "@", `[]`)
	})
}
