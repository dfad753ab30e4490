# Nothing here knows about acre:
#
#   acre run -- terraform apply

terraform {
  required_providers {
    azurerm = {
      source  = "hashicorp/azurerm"
      version = ">= 5.2"
    }
  }
}

provider "azurerm" {
  features {}
}

data "azurerm_client_config" "current" {}

data "azurerm_subscription" "current" {}

resource "azurerm_resource_group" "main" {
  name     = "${var.prefix}-registries"
  location = "West Europe"
  tags     = var.tags
}

# A sandbox, reached with the admin password.
resource "azurerm_container_registry" "sandbox" {
  name                = "${var.prefix}sandbox"
  resource_group_name = azurerm_resource_group.main.name
  location            = azurerm_resource_group.main.location
  sku                 = var.sandbox_sku
  admin_enabled       = true
  tags                = var.tags
}

data "azurerm_container_registry" "sandbox" {
  name                = azurerm_container_registry.sandbox.name
  resource_group_name = azurerm_container_registry.sandbox.resource_group_name
}

# Production, reached with tokens and roles.
resource "azurerm_container_registry" "main" {
  name                     = "${var.prefix}main"
  resource_group_name      = azurerm_resource_group.main.name
  location                 = azurerm_resource_group.main.location
  sku                      = "Premium"
  retention_policy_in_days = var.retention_days
  tags                     = var.tags

  identity {
    type         = "SystemAssigned, UserAssigned"
    identity_ids = [azurerm_user_assigned_identity.cluster.id]
  }

  dynamic "georeplications" {
    for_each = toset(var.replica_locations)
    content {
      location                        = georeplications.value
      global_endpoint_routing_enabled = true
      tags                            = var.tags
    }
  }
}

# The cluster pulls.
resource "azurerm_user_assigned_identity" "cluster" {
  name                = "${var.prefix}-cluster"
  resource_group_name = azurerm_resource_group.main.name
  location            = azurerm_resource_group.main.location
  tags                = var.tags
}

resource "azurerm_role_assignment" "cluster_pulls" {
  scope                = azurerm_container_registry.main.id
  role_definition_name = "AcrPull"
  principal_id         = azurerm_user_assigned_identity.cluster.principal_id
}

# The build pushes, to its own repositories only.
resource "azurerm_container_registry_scope_map" "build" {
  name                    = "build"
  container_registry_name = azurerm_container_registry.main.name
  resource_group_name     = azurerm_resource_group.main.name
  actions                 = flatten([for name in var.repositories : ["repositories/${name}/content/read", "repositories/${name}/content/write"]])
}

resource "azurerm_container_registry_token" "build" {
  name                    = "build"
  container_registry_name = azurerm_container_registry.main.name
  resource_group_name     = azurerm_resource_group.main.name
  scope_map_id            = azurerm_container_registry_scope_map.build.id
}

resource "azurerm_container_registry_token_password" "build" {
  container_registry_token_id = azurerm_container_registry_token.build.id

  password1 {}
  password2 {
    expiry = "2099-01-01T00:00:00Z"
  }
}

resource "azurerm_container_registry_webhook" "deploy" {
  name                = "deploy"
  registry_name       = azurerm_container_registry.main.name
  resource_group_name = azurerm_resource_group.main.name
  location            = azurerm_resource_group.main.location
  service_uri         = var.webhook_uri
  scope               = "${var.repositories[0]}:*"
  actions             = ["push"]
  custom_headers      = { "X-Source" = "registry" }
  tags                = var.tags
}

# Base images come from Docker Hub, through the cache.
resource "azurerm_container_registry_credential_set" "hub" {
  name                  = "dockerhub"
  container_registry_id = azurerm_container_registry.main.id
  login_server          = "docker.io"

  identity {
    type = "SystemAssigned"
  }

  authentication_credentials {
    username_secret_id = "https://${var.prefix}.vault.azure.net/secrets/hub-username"
    password_secret_id = "https://${var.prefix}.vault.azure.net/secrets/hub-password"
  }
}

resource "azurerm_container_registry_cache_rule" "library" {
  name                  = "library"
  container_registry_id = azurerm_container_registry.main.id
  source_repo           = "docker.io/library/*"
  target_repo           = "hub/*"
  credential_set_id     = azurerm_container_registry_credential_set.hub.id
}
