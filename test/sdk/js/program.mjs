// Creates a registry and signs in to it. Nothing here knows of the emulator.
import { ContainerRegistryManagementClient } from "@azure/arm-containerregistry";
import { ContainerRegistryClient, ContainerRegistryContentClient } from "@azure/container-registry";
import { DefaultAzureCredential, ManagedIdentityCredential } from "@azure/identity";

const [group, name] = process.argv.slice(2);
const credential = new DefaultAzureCredential();

const management = new ContainerRegistryManagementClient(credential, process.env.AZURE_SUBSCRIPTION_ID);
const registry = await management.registries.beginCreateAndWait(group, name, { location: "westeurope", sku: { name: "Basic" } });
console.log(registry.provisioningState);

const content = new ContainerRegistryContentClient(`https://${name}.azurecr.io`, "team/app", credential);
const config = await content.uploadBlob(Buffer.from("{}"));
await content.setManifest(
  { schemaVersion: 2, config: { mediaType: "application/vnd.oci.image.config.v1+json", digest: config.digest, size: config.sizeInBytes }, layers: [] },
  { tag: "1" },
);

for (const [server, signIn] of [[`${name}.azurecr.io`, credential], [registry.loginServer, new ManagedIdentityCredential()]]) {
  for await (const repository of new ContainerRegistryClient(`https://${server}`, signIn).listRepositoryNames()) {
    console.log(repository);
  }
}
