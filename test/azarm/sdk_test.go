package azarm_test

import (
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/authorization/armauthorization/v2"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/containerregistry/armcontainerregistry"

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

// TestGeneratedPasswordsReachTheSDK holds because the last poll repeats the passwords:
// the SDKs read them there, and Terraform from the answer to the POST.
func TestGeneratedPasswordsReachTheSDK(t *testing.T) {
	emu, ctx := acretest.Start(t, acretest.WithRegistries(acretest.Registry{Name: "demo12"})), t.Context()
	clients, err := armcontainerregistry.NewClientFactory(emu.SubscriptionID(), emu.Credential(), emu.ARMOptions())
	if err != nil {
		t.Fatal(err)
	}
	registries, err := clients.NewRegistriesClient().NewListPager(nil).NextPage(ctx)
	if err != nil {
		t.Fatal(err)
	}
	registry, err := arm.ParseResourceID(*registries.Value[0].ID)
	if err != nil {
		t.Fatal(err)
	}
	_, err = clients.NewTokensClient().BeginCreate(ctx, registry.ResourceGroupName, registry.Name, "runner", armcontainerregistry.Token{
		Properties: &armcontainerregistry.TokenProperties{ScopeMapID: new(registry.String() + "/scopeMaps/_repositories_pull")},
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	poller, err := clients.NewRegistriesClient().BeginGenerateCredentials(ctx, registry.ResourceGroupName, registry.Name,
		armcontainerregistry.GenerateCredentialsParameters{TokenID: new(registry.String() + "/tokens/runner")}, nil)
	if err != nil {
		t.Fatal(err)
	}
	result, err := poller.PollUntilDone(ctx, nil)
	if err != nil || len(result.Passwords) != 2 || result.Passwords[0].Value == nil || result.Passwords[1].Value == nil {
		t.Errorf("generated %+v, %v", result, err)
	}
}
