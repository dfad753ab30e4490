variable "prefix" {
  description = "Begins every name. On Azure, registry names must be unique worldwide."
  default     = "demo"
}

variable "tags" {
  type    = map(string)
  default = { team = "platform" }
}

variable "sandbox_sku" {
  default = "Basic"
}

variable "retention_days" {
  description = "How long untagged manifests are kept."
  default     = 30
}

variable "replica_locations" {
  type    = list(string)
  default = ["northeurope"]
}

variable "repositories" {
  description = "What the build may push. Pushes to the first call the webhook."
  type        = list(string)
  default     = ["team/app"]
}

variable "webhook_uri" {
  default = "http://localhost:8080/pushed"
}
