package sdk_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/authorization/armauthorization/v2"
	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"

	"github.com/acre-emulator/acre/acretest"
)

func TestRolePropagationCanBeDelayed(t *testing.T) {
	t.Parallel()
	clientID, seed := uuid.NewString(), filepath.Join(t.TempDir(), "acre.yaml")
	check(t, os.WriteFile(seed, []byte("principals: [{name: puller, secret: s, clientId: "+clientID+"}]"), 0o600))
	ctx, emu := t.Context(), acretest.Start(t, acretest.WithRegistries(acretest.Registry{Name: "demo12"}), acretest.WithSeed(seed))
	must(emu.PushImage(ctx, "demo12", "app:1"))
	puller, claims := emu.CredentialFor(clientID), jwt.MapClaims{}
	token := must(puller.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{"https://management.azure.com/.default"}}))
	_, _, err := jwt.NewParser().ParseUnverified(token.Token, claims)
	check(t, err)

	check(t, emu.AddFault(ctx, acretest.Fault{Effect: acretest.DelayRole, Delay: 10 * time.Minute}))
	const acrPull = "/providers/Microsoft.Authorization/roleDefinitions/7f951dda-4ed3-4680-a7ca-43fe172d538d"
	must(must(armauthorization.NewRoleAssignmentsClient(emu.SubscriptionID(), emu.Credential(), emu.ARMOptions())).Create(ctx,
		"/subscriptions/"+emu.SubscriptionID(), uuid.NewString(), armauthorization.RoleAssignmentCreateParameters{
			Properties: &armauthorization.RoleAssignmentProperties{PrincipalID: new(claims["oid"].(string)), RoleDefinitionID: new(acrPull)},
		}, nil))

	if _, err := contentOf(emu, puller).GetTagProperties(ctx, "app", "1", nil); err == nil {
		t.Error("the role counted at once")
	}
	if denials := must(emu.Denials(ctx)); len(denials) == 0 || !strings.Contains(denials[0].Reason, "puller") {
		t.Errorf("denials: %+v", denials)
	}
	check(t, emu.AdvanceClock(ctx, 10*time.Minute))
	must(contentOf(emu, puller).GetTagProperties(ctx, "app", "1", nil))
}
