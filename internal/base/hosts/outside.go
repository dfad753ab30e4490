package hosts

import "slices"

// azureServices are the domains of Azure's services in the public, US Government and China clouds.
var azureServices = []string{
	"azure.com", "azure.net", "windows.net", "microsoftonline.com", "azurecr.io", "azconfig.io", "azmk8s.io", "azurecontainer.io",
	"azurecontainerapps.io", "azurewebsites.net", "azure-api.net", "azure-devices.net", "azuresynapse.net", "azuredatabricks.net",
	"applicationinsights.io", "loganalytics.io", "services.visualstudio.com",
	"azure.us", "azurecr.us", "usgovcloudapi.net", "microsoftonline.us", "graph.microsoft.us",
	"azure.cn", "azurecr.cn", "chinacloudapi.cn", "microsoftonline.cn",
}

// AzReleases is where az looks for a newer version of itself, unasked, the first time that it runs with a configuration.
// It holds nothing of a user's, and a warning about it would use up the one that matters.
const AzReleases = "azcliprod.blob.core.windows.net"

// IsAzureService reports whether host belongs to any service of Azure, emulated or not.
func IsAzureService(host string) bool {
	host = Bare(host)
	return host != AzReleases && slices.ContainsFunc(azureServices, func(domain string) bool { return Within(host, domain) })
}

// OfflineReason says why a connection to host is refused under --offline.
func OfflineReason(host string) string {
	return Bare(host) + " is not emulated, and --offline allows no other host"
}
