package sdk_test

import (
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/containers/azcontainerregistry"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/containerregistry/armcontainerregistry"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/resources/armresources/v3"

	"github.com/acre-emulator/acre/acretest"
)

// must is for calls whose failure ends the test. The panic's trace says which call it was.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectCode(t *testing.T, err error, code string) {
	t.Helper()
	if refused, ok := errors.AsType[*azcore.ResponseError](err); !ok || refused.ErrorCode != code {
		t.Errorf("got %v, want %s", err, code)
	}
}

var basicRegistry = armcontainerregistry.Registry{
	Location: new("westeurope"), SKU: &armcontainerregistry.SKU{Name: new(armcontainerregistry.SKUNameBasic)},
}

func registriesOf(emu *acretest.Emulator) *armcontainerregistry.RegistriesClient {
	return must(armcontainerregistry.NewClientFactory(emu.SubscriptionID(), emu.Credential(), emu.ARMOptions())).NewRegistriesClient()
}

func contentOf(emu *acretest.Emulator, credential azcore.TokenCredential) *azcontainerregistry.Client {
	return must(azcontainerregistry.NewClient("https://"+emu.LoginServer("demo12"), credential, &azcontainerregistry.ClientOptions{ClientOptions: emu.ClientOptions()}))
}

func TestARegistrysWholeLife(t *testing.T) {
	t.Parallel()
	ctx, emu := t.Context(), acretest.Start(t)
	credential := must(azidentity.NewClientSecretCredential(emu.TenantID(), emu.ClientID(), emu.ClientSecret(),
		&azidentity.ClientSecretCredentialOptions{ClientOptions: emu.ClientOptions()}))
	resources := must(armresources.NewClientFactory(emu.SubscriptionID(), credential, emu.ARMOptions()))
	groups, registries := resources.NewResourceGroupsClient(), registriesOf(emu)

	_, err := registries.BeginCreate(ctx, "demo", "Demo12", basicRegistry, nil)
	expectCode(t, err, "ResourceGroupNotFound")
	must(groups.CreateOrUpdate(ctx, "demo", armresources.ResourceGroup{Location: new("West Europe")}, nil))
	created := must(must(registries.BeginCreate(ctx, "demo", "Demo12", basicRegistry, nil)).PollUntilDone(ctx, nil))
	if *created.Properties.LoginServer != emu.LoginServer("Demo12") {
		t.Errorf("login server %s", *created.Properties.LoginServer)
	}
	filter := &armresources.ClientListOptions{Filter: new("resourceType eq 'Microsoft.ContainerRegistry/registries'")}
	if found := must(resources.NewClient().NewListPager(filter).NextPage(ctx)).Value; len(found) != 1 || *found[0].ID != *created.ID {
		t.Errorf("the generic list has %d items", len(found))
	}

	_, err = registries.ListCredentials(ctx, "demo", "demo12", nil)
	expectCode(t, err, "UnAuthorizedForCredentialOperations")
	update := armcontainerregistry.RegistryUpdateParameters{Properties: &armcontainerregistry.RegistryPropertiesUpdateParameters{AdminUserEnabled: new(true)}}
	must(must(registries.BeginUpdate(ctx, "demo", "demo12", update, nil)).PollUntilDone(ctx, nil))
	if admin := must(registries.ListCredentials(ctx, "demo", "demo12", nil)); len(admin.Passwords) != 2 {
		t.Errorf("%d passwords", len(admin.Passwords))
	}

	digest := must(emu.PushImage(ctx, "demo12", "team/app:1"))
	client := contentOf(emu, credential)
	if tag := must(client.GetTagProperties(ctx, "team/app", "1", nil)); *tag.Tag.Digest != digest {
		t.Errorf("the tag is on %s, not %s", *tag.Tag.Digest, digest)
	}

	must(must(groups.BeginDelete(ctx, "demo", nil)).PollUntilDone(ctx, nil))
	if _, err = client.GetTagProperties(ctx, "team/app", "1", nil); err == nil || !strings.Contains(err.Error(), "NAME_UNKNOWN") {
		t.Errorf("after the group's delete: %v", err)
	}
}

func timesFaulted(t *testing.T, emu *acretest.Emulator) int {
	return len(slices.DeleteFunc(must(emu.Journal(t.Context())), func(r acretest.Request) bool { return r.Fault == "" }))
}

func TestSDKRecoversFromFaultsByItsOwnRetries(t *testing.T) {
	t.Parallel()
	ctx, emu := t.Context(), acretest.Start(t, acretest.WithRegistries(acretest.Registry{Name: "demo12"}))
	digest := must(emu.PushImage(ctx, "demo12", "app:1"))
	check(t, emu.AddFault(ctx, acretest.Fault{Operation: "Registries_Get", Times: 2, Effect: acretest.FailRequest, Status: http.StatusTooManyRequests}))
	check(t, emu.AddFault(ctx, acretest.Fault{Operation: "GetManifest", Times: 1, Effect: acretest.FailRequest, Status: http.StatusServiceUnavailable}))
	check(t, emu.AddFault(ctx, acretest.Fault{Operation: "ExchangeToken", Times: 1, Effect: acretest.FailRequest, Status: http.StatusBadGateway}))

	if got := must(registriesOf(emu).Get(ctx, acretest.ResourceGroup, "demo12", nil)); *got.Name != "demo12" {
		t.Errorf("got %s", *got.Name)
	}
	manifest := must(contentOf(emu, emu.Credential()).GetManifest(ctx, "app", "1",
		&azcontainerregistry.ClientGetManifestOptions{Accept: new(string(azcontainerregistry.ContentTypeApplicationVndOciImageManifestV1JSON))}))
	defer manifest.ManifestData.Close()
	must(io.ReadAll(must(azcontainerregistry.NewDigestValidationReader(digest, manifest.ManifestData))))
	if got := timesFaulted(t, emu); got != 4 {
		t.Errorf("%d requests met a fault", got)
	}
}

func TestSlowAndFailingOperations(t *testing.T) {
	t.Parallel()
	ctx, emu := t.Context(), acretest.Start(t, acretest.WithRegistries())
	registries := registriesOf(emu)
	check(t, emu.AddFault(ctx, acretest.Fault{Registry: "slow1", Effect: acretest.DelayOperation, Delay: 10 * time.Minute}))
	check(t, emu.AddFault(ctx, acretest.Fault{Registry: "fails", Times: 1, Effect: acretest.FailOperation}))

	slow := must(registries.BeginCreate(ctx, acretest.ResourceGroup, "slow1", basicRegistry, nil))
	response, err := slow.Poll(ctx)
	check(t, err)
	if response.Body.Close(); slow.Done() {
		t.Error("the slow operation ended at once")
	}
	check(t, emu.AdvanceClock(ctx, 10*time.Minute))
	if got := must(slow.PollUntilDone(ctx, nil)); *got.Properties.ProvisioningState != armcontainerregistry.ProvisioningStateSucceeded {
		t.Errorf("after its delay it is %s", *got.Properties.ProvisioningState)
	}

	for _, wantFailure := range []bool{true, false} {
		_, err := must(registries.BeginCreate(ctx, acretest.ResourceGroup, "fails", basicRegistry, nil)).PollUntilDone(ctx, nil)
		if (err != nil) != wantFailure {
			t.Errorf("got %v, want failure = %v", err, wantFailure)
		}
	}
}
