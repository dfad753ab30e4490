output "login_server" {
  value = azurerm_container_registry.main.login_server
}

output "build_username" {
  value = azurerm_container_registry_token.build.name
}

output "build_passwords" {
  value     = [azurerm_container_registry_token_password.build.password1[0].value, azurerm_container_registry_token_password.build.password2[0].value]
  sensitive = true
}

output "sandbox_login_server" {
  value = data.azurerm_container_registry.sandbox.login_server
}

output "sandbox_password" {
  value     = data.azurerm_container_registry.sandbox.admin_password
  sensitive = true
}

output "deployed_by" {
  value = {
    client_id       = data.azurerm_client_config.current.client_id
    subscription_id = data.azurerm_subscription.current.subscription_id
  }
}
