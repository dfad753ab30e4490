package azarm_test

import (
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/authorization/armauthorization/v2"

	"github.com/acre-emulator/acre/acretest"
	"github.com/acre-emulator/acre/identity"
)

const assignmentName = "11111111-1111-1111-1111-111111111111"

func TestRolesThroughTheSDK(t *testing.T) {
	emu, ctx := acretest.Start(t), t.Context()
	scope := "/subscriptions/" + emu.SubscriptionID()
	clients, err := armauthorization.NewClientFactory(emu.SubscriptionID(), emu.Credential(), emu.ARMOptions())
	if err != nil {
		t.Fatal(err)
	}
	roles, err := clients.NewRoleDefinitionsClient().NewListPager(scope,
		&armauthorization.RoleDefinitionsClientListOptions{Filter: new("roleName eq 'AcrPull'")}).NextPage(ctx)
	if err != nil || len(roles.Value) != 1 {
		t.Fatalf("the roles called AcrPull are %v, %v", roles.Value, err)
	}

	assignments := clients.NewRoleAssignmentsClient()
	wantListed := func(want int) {
		t.Helper()
		page, err := assignments.NewListForScopePager(scope,
			&armauthorization.RoleAssignmentsClientListForScopeOptions{Filter: new("assignedTo('" + identity.DefaultUserObjectID + "')")}).NextPage(ctx)
		if err != nil || len(page.Value) != want {
			t.Fatalf("the user has %d assignments (%v), want %d", len(page.Value), err, want)
		}
	}
	created, err := assignments.Create(ctx, scope, assignmentName, armauthorization.RoleAssignmentCreateParameters{
		Properties: &armauthorization.RoleAssignmentProperties{RoleDefinitionID: roles.Value[0].ID, PrincipalID: new(identity.DefaultUserObjectID)},
	}, nil)
	if err != nil || *created.Properties.PrincipalType != armauthorization.PrincipalTypeUser {
		t.Fatalf("created %+v, %v", created.Properties, err)
	}
	wantListed(2) // with Owner, from the tenant
	if _, err := assignments.DeleteByID(ctx, *created.ID, nil); err != nil {
		t.Fatal(err)
	}
	wantListed(1)
}
