# Ten resources, five deep, with no role assignment or lock: the provider's waits for those cannot be shortened.

provider "azurerm" {
  features {}
}

resource "azurerm_resource_group" "g" {
  name     = "ten"
  location = "westeurope"
}

resource "azurerm_user_assigned_identity" "i" {
  name                = "ten"
  resource_group_name = azurerm_resource_group.g.name
  location            = azurerm_resource_group.g.location
}

resource "azurerm_container_registry" "r" {
  for_each            = toset(["Basic", "Premium"])
  name                = "ten${each.key}"
  resource_group_name = azurerm_resource_group.g.name
  location            = azurerm_resource_group.g.location
  sku                 = each.key
  admin_enabled       = true
}

resource "azurerm_container_registry_scope_map" "s" {
  name                    = "scope"
  container_registry_name = azurerm_container_registry.r["Premium"].name
  resource_group_name     = azurerm_resource_group.g.name
  actions                 = ["repositories/app/content/read"]
}

resource "azurerm_container_registry_token" "t" {
  name                    = "token"
  container_registry_name = azurerm_container_registry.r["Premium"].name
  resource_group_name     = azurerm_resource_group.g.name
  scope_map_id            = azurerm_container_registry_scope_map.s.id
}

resource "azurerm_container_registry_token_password" "p" {
  container_registry_token_id = azurerm_container_registry_token.t.id
  password1 {}
  password2 {}
}

resource "azurerm_container_registry_webhook" "w" {
  name                = "webhook"
  registry_name       = azurerm_container_registry.r["Basic"].name
  resource_group_name = azurerm_resource_group.g.name
  location            = azurerm_resource_group.g.location
  service_uri         = "http://localhost:8080/"
  actions             = ["push"]
}

resource "azurerm_container_registry_credential_set" "c" {
  name                  = "login"
  container_registry_id = azurerm_container_registry.r["Premium"].id
  login_server          = "docker.io"
  identity {
    type = "SystemAssigned"
  }
  authentication_credentials {
    username_secret_id = "https://ten.vault.azure.net/secrets/username"
    password_secret_id = "https://ten.vault.azure.net/secrets/password"
  }
}

resource "azurerm_container_registry_cache_rule" "c" {
  name                  = "cache"
  container_registry_id = azurerm_container_registry.r["Premium"].id
  source_repo           = "docker.io/library/alpine"
  target_repo           = "alpine"
  credential_set_id     = azurerm_container_registry_credential_set.c.id
}
