import com.azure.containers.containerregistry.ContainerRegistryClientBuilder;
import com.azure.containers.containerregistry.ContainerRegistryContentClient;
import com.azure.containers.containerregistry.ContainerRegistryContentClientBuilder;
import com.azure.containers.containerregistry.models.OciDescriptor;
import com.azure.containers.containerregistry.models.OciImageManifest;
import com.azure.containers.containerregistry.models.UploadRegistryBlobResult;
import com.azure.core.credential.TokenCredential;
import com.azure.core.management.AzureEnvironment;
import com.azure.core.management.profile.AzureProfile;
import com.azure.core.util.BinaryData;
import com.azure.identity.DefaultAzureCredentialBuilder;
import com.azure.identity.ManagedIdentityCredentialBuilder;
import com.azure.resourcemanager.containerregistry.ContainerRegistryManager;
import com.azure.resourcemanager.containerregistry.models.Registry;
import java.util.List;

/** Creates a registry, pushes to it and lists it. Nothing here knows of the emulator. */
public final class Program {
    public static void main(String[] args) {
        String group = args[0], name = args[1];
        TokenCredential credential = new DefaultAzureCredentialBuilder().build();

        Registry registry = ContainerRegistryManager.authenticate(credential, new AzureProfile(AzureEnvironment.AZURE))
            .containerRegistries().define(name).withRegion("westeurope").withExistingResourceGroup(group).withBasicSku().create();
        System.out.println(registry.innerModel().provisioningState());

        ContainerRegistryContentClient content = new ContainerRegistryContentClientBuilder()
            .endpoint("https://" + name + ".azurecr.io").repositoryName("team/app").credential(credential).buildClient();
        UploadRegistryBlobResult blob = content.uploadBlob(BinaryData.fromString("{}"));
        OciDescriptor config = new OciDescriptor()
            .setMediaType("application/vnd.oci.image.config.v1+json").setDigest(blob.getDigest()).setSizeInBytes(blob.getSizeInBytes());
        content.setManifest(new OciImageManifest().setSchemaVersion(2).setConfiguration(config).setLayers(List.of()), "1");

        list(name + ".azurecr.io", credential);
        list(registry.loginServerUrl(), new ManagedIdentityCredentialBuilder().build());
        System.exit(0); // the SDK's threads would keep the JVM for another minute
    }

    private static void list(String server, TokenCredential credential) {
        new ContainerRegistryClientBuilder().endpoint("https://" + server).credential(credential).buildClient()
            .listRepositoryNames().forEach(System.out::println);
    }
}
