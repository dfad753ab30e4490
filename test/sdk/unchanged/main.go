// Unchanged creates a registry and signs in to it. Nothing here knows of the emulator.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/containers/azcontainerregistry"
	"github.com/Azure/azure-sdk-for-go/sdk/resourcemanager/containerregistry/armcontainerregistry"
)

const emptyIndex = `{"schemaVersion":2,"mediaType":"application/vnd.oci.image.index.v1+json","manifests":[]}`

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, group, name := context.Background(), os.Args[1], os.Args[2]
	credential := must(azidentity.NewDefaultAzureCredential(nil))

	registries := must(armcontainerregistry.NewRegistriesClient(os.Getenv("AZURE_SUBSCRIPTION_ID"), credential, nil))
	wanted := armcontainerregistry.Registry{Location: new("westeurope"), SKU: &armcontainerregistry.SKU{Name: new(armcontainerregistry.SKUNameBasic)}}
	registry := must(must(registries.BeginCreate(ctx, group, name, wanted, nil)).PollUntilDone(ctx, nil))
	fmt.Println(*registry.Properties.ProvisioningState)

	client := must(azcontainerregistry.NewClient("https://"+name+".azurecr.io", credential, nil))
	must(client.UploadManifest(ctx, "team/app", "1", "application/vnd.oci.image.index.v1+json", streaming.NopCloser(strings.NewReader(emptyIndex)), nil))

	for server, signIn := range map[string]azcore.TokenCredential{
		name + ".azurecr.io":             credential,
		*registry.Properties.LoginServer: must(azidentity.NewManagedIdentityCredential(nil)),
	} {
		client := must(azcontainerregistry.NewClient("https://"+server, signIn, nil))
		for _, repository := range must(client.NewListRepositoriesPager(nil).NextPage(ctx)).Names {
			fmt.Println(*repository)
		}
	}
}
