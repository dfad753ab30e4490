"""Creates a registry and signs in to it. Nothing here knows of the emulator."""
import os
import sys

from azure.containerregistry import ContainerRegistryClient
from azure.identity import DefaultAzureCredential, ManagedIdentityCredential
from azure.mgmt.containerregistry import ContainerRegistryManagementClient
from azure.mgmt.containerregistry.models import ImportImageParameters, ImportSource

group, name = sys.argv[1:]
credential = DefaultAzureCredential()

management = ContainerRegistryManagementClient(credential, os.environ["AZURE_SUBSCRIPTION_ID"])
registry = management.registries.begin_create(group, name, {"location": "westeurope", "sku": {"name": "Basic"}}).result()
print(getattr(registry.provisioning_state, "value", registry.provisioning_state))  # an enum in newer versions

source = ImportSource(resource_id=management.registries.get(group, "source").id, source_image="team/app:1")
management.registries.begin_import_image(group, name, ImportImageParameters(source=source, target_tags=["team/app:1"])).result()

for server, sign_in in [(f"{name}.azurecr.io", credential), (registry.login_server, ManagedIdentityCredential())]:
    client = ContainerRegistryClient(f"https://{server}", sign_in, audience="https://management.azure.com")
    print(*client.list_repository_names())
