package acretest_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/arm"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/runtime"

	"github.com/acre-emulator/acre/acretest"
)

// A test calls acretest.Start(t) instead, and need not close anything.
func ExampleNew() {
	ctx := context.Background()
	emu, err := acretest.New(ctx, acretest.WithRegistries(acretest.Registry{Name: "demo12", SKU: "Premium"}))
	if err != nil {
		log.Panic(err)
	}
	defer emu.Close()

	// Every resource-manager client of the Azure SDK takes these same two arguments.
	client, err := arm.NewClient("example", "v1.0.0", emu.Credential(), emu.ARMOptions())
	if err != nil {
		log.Panic(err)
	}
	request, _ := runtime.NewRequest(ctx, http.MethodGet, client.Endpoint()+"/subscriptions/"+emu.SubscriptionID()+"/resources?api-version=2024-11-01")
	response, err := client.Pipeline().Do(request)
	if err != nil {
		log.Panic(err)
	}
	defer response.Body.Close()
	var list struct{ Value []struct{ Name, Type string } }
	err = runtime.UnmarshalAsJSON(response, &list)
	fmt.Println(list.Value, err)
	// Output: [{demo12 Microsoft.ContainerRegistry/registries}] <nil>
}

// listTags asks for a repository's tags with a user name and password, and returns the status.
func listTags(emu *acretest.Emulator, user, password string) string {
	request, _ := http.NewRequest(http.MethodGet, "https://demo12.azurecr.io/v2/team/app/tags/list", nil)
	request.SetBasicAuth(user, password)
	response, err := emu.HTTPClient().Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	return response.Status
}

func ExampleEmulator_AddFault() {
	ctx := context.Background()
	emu, err := acretest.New(ctx, acretest.WithRegistries(acretest.Registry{Name: "demo12"}))
	if err != nil {
		log.Panic(err)
	}
	defer emu.Close()
	if _, err := emu.PushImage(ctx, "demo12", "team/app:1"); err != nil {
		log.Panic(err)
	}

	err = emu.AddFault(ctx, acretest.Fault{Repository: "team/*", Times: 1, Effect: acretest.FailRequest, Status: 429, RetryAfter: time.Second})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(listTags(emu, emu.ClientID(), emu.ClientSecret()))
	fmt.Println(listTags(emu, emu.ClientID(), emu.ClientSecret()))
	// Output:
	// 429 Too Many Requests
	// 200 OK
}

func ExampleEmulator_Denials() {
	ctx := context.Background()
	emu, err := acretest.New(ctx, acretest.WithRegistries(acretest.Registry{Name: "demo12"}))
	if err != nil {
		log.Panic(err)
	}
	defer emu.Close()

	fmt.Println(listTags(emu, "demo12", "a password"))
	denials, err := emu.Denials(ctx)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(denials[0].Reason)
	// Output:
	// 401 Unauthorized
	// the admin user of demo12 is turned off
}
