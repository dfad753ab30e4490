package azarm_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/test/internal/plainclient"
	"github.com/acre-emulator/acre/test/internal/rig"
)

// TestRoleAssignments runs the commands that Debian 12's az can as it is.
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

// TestRoleCommandsThatCrashInDebiansAz runs the others, which `make test-oldest-az` leaves out.
func TestRoleCommandsThatCrashInDebiansAz(t *testing.T) {
	run(t, func(s shell) {
		if s.ByAZ("works", "crashes") == "crashes" {
			rig.Skip(s.t, "a newer az than Debian 12's (scripts/install-tool az)")
		}
		login := s.values("ad sp create-for-rbac -n puller --role AcrPull --scopes "+s.id, "[appId, password]")
		push := func() error {
			client := plainclient.Client{HTTP: s.acre.HTTP, Host: s.registry.LoginServer, Repository: "app"}
			if err := client.SignIn(login[0], login[1]); err != nil {
				s.t.Fatal(err)
			}
			return client.Push(plainclient.NewImage(10), "1")
		}
		if push() == nil {
			s.t.Error("AcrPull pushed")
		}
		assignee := " --assignee " + login[0]
		s.want("role assignment create --role AcrPush --scope /subscriptions/"+s.acre.SubscriptionID+"/resourceGroups/demo"+assignee, "[principalType, resourceGroup]", `["ServicePrincipal", "demo"]`)
		if err := push(); err != nil {
			s.t.Errorf("with AcrPush on the group: %v", err)
		}
		s.want("role assignment list --include-inherited --scope "+s.id+assignee, "sort([].roleDefinitionName)", `["AcrPull", "AcrPush"]`)
		s.AZ("role assignment delete --role AcrPush -g demo" + assignee)
		s.want("role assignment list --all"+assignee, "[].[roleDefinitionName, principalName]", `[["AcrPull", "`+login[0]+`"]]`)
		s.want("role assignment list-changelogs", "sort([].join(' ', [action, roleName]))", `["Granted AcrPull", "Granted AcrPush", "Revoked AcrPush"]`)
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
