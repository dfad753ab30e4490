package rules_test

import "slices"

var (
	skus        = article("container-registry-skus")
	softDelete  = article("container-registry-soft-delete-policy")
	roles       = article("container-registry-rbac-built-in-roles-directory-reference")
	abac        = article("container-registry-rbac-abac-repository-permissions")
	tokens      = article("container-registry-token-based-repository-permissions")
	imports     = article("container-registry-import-images")
	firewall    = article("container-registry-access-selected-networks")
	subnets     = article("container-registry-vnet")
	replication = article("container-registry-geo-replication")
	retention   = article("container-registry-retention-policy")
	locks       = article("container-registry-image-lock")
	faq         = article("container-registry-faq.yml")
	keys        = article("tutorial-customer-managed-keys")
	exports     = article("data-loss-prevention")
	connected   = article("intro-connected-registry")
	cache       = article("artifact-cache-overview")
	cacheOfACR  = article("artifact-cache-acr-to-acr-cli")
	wildcards   = article("wildcards-artifact-cache")

	quarantine = source{"quarantine preview", "https://github.com/Azure/acr/blob/main/docs/preview/quarantine/readme.md"}
	writable   = source{"writable repositories", "https://learn.microsoft.com/azure/container-registry/artifact-cache-writable-repos"}
	sdk        = source{"the Python SDK 15.1.0b3", "https://pypi.org/project/azure-mgmt-containerregistry/"}
	az         = source{"az 2.91", "https://pypi.org/project/azure-cli/"}
	none       = source{name: "none"}
)

const (
	softDeleteOn = `PATCH premium "policies":{"softDeletePolicy":{"status":"enabled"}}`
	quarantineOn = `PATCH premium "policies":{"quarantinePolicy":{"status":"enabled"}}`
	exportsOff   = `PATCH premium "publicNetworkAccess":"Disabled","policies":{"exportPolicy":{"status":"disabled"}}`
	dataEndpoint = `PATCH premium "dataEndpointEnabled":true`
	putPremium   = `{"location":"westeurope","sku":{"name":"Premium"}}`
	toStandard   = `PATCH premium {"sku":{"name":"Standard"}}`
	putReplica   = `PUT premium/replications/eastus {"location":"eastus"}`
	hook         = `"properties":{"serviceUri":"http://127.0.0.1:1/","actions":["push"]}}`
	subnet       = `$group/providers/Microsoft.Network/virtualNetworks/net/subnets/front`
	addSubnet    = `PATCH premium "networkRuleSet":{"virtualNetworkRules":[{"virtualNetworkSubnetResourceId":"` + subnet + `"}]}`
	addEndpoint  = `PUT premium/privateEndpointConnections/link "privateLinkServiceConnectionState":{"status":"Approved"}`
	asWorker     = `"identity":{"type":"UserAssigned","userAssignedIdentities":{"$worker":{}}}`
	putSealed    = `PUT sealed {"location":"westeurope","sku":{"name":"Premium"},` + asWorker + `,"properties":{` + keyOfWorker + `}}`
	keyOfWorker  = `"encryption":{"status":"enabled","keyVaultProperties":{"keyIdentifier":"https://vault.example/keys/k","identity":"$client"}}`
	putMap       = `PUT premium/scopeMaps/readers "actions":["repositories/app/content/read"]`
	putToken     = `PUT premium/tokens/robot "scopeMapId":"$premium/scopeMaps/_repositories_pull"`
	putEdge      = `PUT premium/connectedRegistries/edge1 "mode":"ReadOnly","parent":{"syncProperties":{"tokenId":"$premium/tokens/robot","messageTtl":"P2D"}}`
	byIdentity   = `{` + asWorker + `,"properties":{"mode":"ReadOnly","parent":{"syncProperties":{"authType":"ManagedIdentity","messageTtl":"P2D"}}}}`
	cacheAll     = `PUT premium/cacheRules/mirror "sourceRepository":"$upstream/*","targetRepository":"up/*"`
	cacheModern  = `PUT premium/cacheRules/mirror@2026-01-01-preview {` + asWorker + `,"properties":{"sourceRepository":"$modernHost/app","targetRepository":"copy"}}`
	readerOfApp  = `PUT modern/repositories/app/providers/Microsoft.Authorization/roleAssignments/$new@2022-04-01 "principalId":"$principal",` +
		`"roleDefinitionId":"/providers/Microsoft.Authorization/roleDefinitions/b93aa761-3e63-49ed-ac28-beffa264f7ac"`
	layerIndex = `{"schemaVersion":2,"manifests":[{"mediaType":"application/vnd.oci.image.layer.v1.tar+gzip","size":2,"digest":"$blob"}]}`
	putBlob    = `POST premium:/v2/build/blobs/uploads/?digest=$blob {}`
)

func cacheRule(source, target string) string {
	return `PUT premium/cacheRules/another "sourceRepository":"` + source + `","targetRepository":"` + target + `"`
}

func importFrom(registry, image string) string {
	return `POST standard/importImage {"source":{"resourceId":"$` + registry + `","sourceImage":"` + image + `"},"targetTags":["copy:1"]}`
}

var topics = []struct {
	name  string
	rules []rule
}{
	{"Registries and SKUs", []rule{
		{"A name has only letters and digits.", article("container-registry-get-started-portal"), documented, nil, `PUT my-registry ` + putPremium, "400 ResourceNameInvalid"},
		{"The home region never changes.", replication, documented, nil, `PUT premium {"location":"eastus","sku":{"name":"Premium"}}`, "409 InvalidResourceLocation"},
		{"The domain name label scope never changes.", article("container-registry-get-started-azure-cli"), documented, nil,
			`PUT premium {"location":"westeurope","sku":{"name":"Premium"},"properties":{"autoGeneratedDomainNameLabelScope":"NoReuse"}}`, "400 InvalidParameter"},
		{"Zone redundancy is chosen at creation.", report("Azure/acr", 590), documented, nil,
			`PUT premium {"location":"westeurope","sku":{"name":"Premium"},"properties":{"zoneRedundancy":"Enabled"}}`, "400 InvalidParameter"},
		{"Credentials need the admin user.", faq, documented, after(`PATCH basic "adminUserEnabled":false`), `POST basic/listCredentials`, "400 UnAuthorizedForCredentialOperations"},
		{"Anonymous pull needs Standard.", article("anonymous-pull-access"), documented, nil, `PATCH basic "anonymousPullEnabled":true`, "400 BadRequest"},
		{"Quarantine needs Premium.", report("Azure/bicep-registry-modules", 1316), seen, nil, `PATCH basic "policies":{"quarantinePolicy":{"status":"enabled"}}`, "400 SkuNotSupported"},
		{"Retention needs Premium.", retention, documented, nil, `PATCH standard "policies":{"retentionPolicy":{"status":"enabled"}}`, "400 SkuNotSupported"},
		{"Regional endpoints need Premium.", article("container-registry-private-endpoints"), documented, nil, `PATCH standard "regionalEndpoints":"Enabled"`, "400 SkuNotSupported"},
		{"A registry with a replica stays Premium.", skus, documented, after(putReplica), toStandard, "400 SkuNotSupported"},
		{"A registry with a private endpoint stays Premium.", skus, documented, after(addEndpoint), toStandard, "400 SkuNotSupported"},
		{"A lower SKU must have room for the webhooks.", skus, guessed, numbered(3, `PUT standard/webhooks/hook# {"location":"westeurope",`+hook),
			`PATCH standard {"sku":{"name":"Basic"}}`, "409 QuotaExceeded"},
	}},
	{"Networks", []rule{
		{"Closing the public endpoint needs Premium.", report("hashicorp/terraform-provider-azurerm", 26054), seen, nil,
			`PATCH standard "publicNetworkAccess":"Disabled"`, "400 DisablingPublicNetworkAccessNotSupported"},
		{"Network rules need Premium.", firewall, documented, nil, `PATCH standard "networkRuleSet":{"defaultAction":"Deny"}`, "400 NetworkRuleNotSupported"},
		{"A registry may have 200 IP rules.", firewall, documented, nil, `PATCH premium "networkRuleSet":{"ipRules":` + list(200, `{"value":"203.0.113.#"}`) + `}`, "200"},
		{"It may not have 201.", firewall, documented, nil, `PATCH premium "networkRuleSet":{"ipRules":` + list(201, `{"value":"203.0.113.#"}`) + `}`, "409 QuotaExceeded"},
		{"A client that no rule admits is refused.", firewall, documented, after(`PATCH premium "networkRuleSet":{"defaultAction":"Deny"}`), `GET premium:/v2/`, "403 DENIED"},
		{"The newest version has another name for a subnet's id.", report("Azure/azure-cli", 33660), seen, nil, addSubnet, `200 "virtualNetworkSubnetResourceId":"/sub`},
		{"A version that cannot see subnet rules keeps them.", none, guessed, after(addSubnet, `PUT premium@2025-11-01 `+putPremium), `GET premium@2021-08-01-preview`, `200 /subnets/front"`},
		{"A private endpoint excludes subnet rules.", subnets, documented, after(addEndpoint), addSubnet, "400 InvalidParameter"},
		{"Subnet rules exclude a private endpoint.", subnets, documented, after(addSubnet), addEndpoint, "400 BadRequest"},
		{"IPv6 needs data endpoints.", article("container-registry-ipv6-dual-stack"), documented, nil, `PATCH premium "endpointProtocol":"IPv4AndIPv6"`, "400 InvalidParameter"},
		{"Data endpoints stay while IPv6 is on.", article("container-registry-ipv6-dual-stack"), documented,
			after(dataEndpoint, `PATCH premium "endpointProtocol":"IPv4AndIPv6"`), `PATCH premium "dataEndpointEnabled":false`, "400 InvalidParameter"},
	}},
	{"Policies and keys", []rule{
		{"Exports go off only with the public endpoint.", exports, documented, nil, `PATCH premium "policies":{"exportPolicy":{"status":"disabled"}}`, "400 InvalidParameter"},
		{"The public endpoint stays closed while exports are off.", report("Azure-Samples/holiday-peak-hub", 830), seen, after(exportsOff), `PATCH premium "publicNetworkAccess":"Enabled"`, "400 BadRequest"},
		{"2023-07-01 cannot override soft delete.", report("Azure/azure-service-operator", 5081), reported, after(softDeleteOn), `PUT premium@2023-07-01 ` + putPremium, "400 Cannot override non-default values"},
		{"A version that cannot see soft delete keeps it.", none, guessed, after(softDeleteOn, `PUT premium@2025-11-01 `+putPremium), `GET premium`, `200 "status":"enabled"}},"encryption"`},
		{"Soft delete excludes a replica.", softDelete, documented, after(softDeleteOn), putReplica, "400 BadRequest"},
		{"A replica excludes soft delete.", softDelete, documented, after(putReplica), softDeleteOn, "400 BadRequest"},
		{"Soft delete excludes a cache rule.", softDelete, documented, after(softDeleteOn), cacheAll, "400 BadRequest"},
		{"A cache rule excludes soft delete.", softDelete, documented, after(cacheAll), softDeleteOn, "400 BadRequest"},
		{"Soft delete keeps things for at most 90 days.", softDelete, documented, nil, `PATCH basic "policies":{"softDeletePolicy":{"retentionDays":91}}`, "400 InvalidParameter"},
		{"A key is set only at creation.", keys, documented, nil, `PATCH premium {` + asWorker + `,"properties":{` + keyOfWorker + `}}`, "400 InvalidParameter"},
		{"Encryption never goes off.", keys, documented, after(putSealed), `PATCH sealed "encryption":{"status":"disabled"}`, "400 InvalidParameter"},
		{"A key's identity cannot be removed.", article("tutorial-troubleshoot-customer-managed-keys"), documented, after(putSealed), `PATCH sealed {"identity":{"type":"SystemAssigned"}}`, "400 InvalidParameter"},
		{"A key excludes content trust.", report("Azure/PSRule.Rules.Azure", 1810), seen, after(putSealed), `PATCH sealed "policies":{"trustPolicy":{"status":"enabled"}}`, "400 BlockedForEncryptionEnabledRegistry"},
		{"Rotating a key leaves its time.", sdk, documented, after(putSealed),
			`PATCH sealed "encryption":{"keyVaultProperties":{"keyIdentifier":"https://vault.example/keys/next"}}`, "201 lastKeyRotationTimestamp"},
	}},
	{"Replicas and webhooks", []rule{
		{"A replica needs Premium.", replication, documented, nil, `PUT standard/replications/eastus {"location":"eastus"}`, "400 SkuNotSupported"},
		{"A region has one replica.", none, guessed, after(putReplica), `PUT premium/replications/second {"location":"eastus"}`, "409 ReplicationLocationInUse"},
		{"The home replica may be declared.", report("Azure/azure-rest-api-specs", 10233), reported, nil, `PUT premium/replications/westeurope {"location":"westeurope"}`, "201"},
		{"The home replica stays while there are others.", report("Azure/azure-quickstart-templates", 5485), seen, after(putReplica),
			`DELETE premium/replications/westeurope`, "400 HomeReplicationCannotBeDeleted"},
		{"It may go last.", report("Azure/acr", 729), reported, after(putReplica, `DELETE premium/replications/eastus`), `DELETE premium/replications/westeurope`, "202"},
		{"A replica's zone redundancy never changes.", report("Azure/azure-rest-api-specs", 18934), documented, after(putReplica),
			`PUT premium/replications/eastus {"location":"eastus","properties":{"zoneRedundancy":"Enabled"}}`, "400 InvalidParameter"},
		{"A zone-redundant registry starts with its home replica.", report("Azure/acr", 623), reported,
			after(`PUT zoned {"location":"westeurope","sku":{"name":"Premium"},"properties":{"zoneRedundancy":"Enabled"}}`), `GET zoned/replications/westeurope`, `200 "zoneRedundancy":"Enabled"`},
		{"A webhook is in a region of its registry.", report("Azure/azure-cli", 26676), seen, nil, `PUT premium/webhooks/hook1 {"location":"eastus",` + hook, "404 RegistryResourceNotFound"},
		{"A replica's region will do.", replication, documented, after(putReplica), `PUT premium/webhooks/hook1 {"location":"eastus",` + hook, "200"},
		{"Basic has room for two webhooks.", report("microsoft/vscode-docker", 1281), seen, numbered(2, `PUT basic/webhooks/hook# {"location":"westeurope",`+hook),
			`PUT basic/webhooks/third {"location":"westeurope",` + hook, "409 QuotaExceeded"},
		{"A webhook's name has only letters and digits.", article("container-registry-webhook"), documented, nil, `PUT premium/webhooks/my-hook {"location":"westeurope",` + hook, "400 ResourceNameInvalid"},
	}},
	{"Tokens and connected registries", []rule{
		{"An action starts with its type of resource.", report("Azure/acr", 639), reported, nil, `PUT premium/scopeMaps/readers "actions":["team/app/content/read"]`, "400 is invalid or not supported"},
		{"An action is in lower case.", report("Azure/acr", 639), documented, nil, `PUT premium/scopeMaps/readers "actions":["repositories/App/content/read"]`, "400 InvalidParameter"},
		{"A wildcard ends the name.", tokens, documented, nil, `PUT premium/scopeMaps/readers "actions":["repositories/*/app/content/read"]`, "400 InvalidParameter"},
		{"A scope map has at most 500 actions.", connected, documented, nil, `PUT premium/scopeMaps/readers "actions":` + list(501, `"repositories/app#/content/read"`), "400 InvalidParameter"},
		{"Its description has at most 256 characters.", az, documented, after(putMap), `PATCH premium/scopeMaps/readers "description":"` + list(100, "#") + `"`, "400 InvalidParameter"},
		{"A scope map in use stays.", none, guessed, after(putMap, `PUT premium/tokens/robot "scopeMapId":"$premium/scopeMaps/readers"`), `DELETE premium/scopeMaps/readers`, "409 ScopeMapInUse"},
		{"A password cannot be added by a PUT.", report("Azure/azure-powershell", 22104), documented, nil, putToken + `,"credentials":{"passwords":[{"name":"password1"}]}`, "400 PasswordCannotBeAdded"},
		{"A token keeps its certificates.", sdk, documented, nil, putToken + `,"credentials":{"certificates":[{"name":"certificate1","thumbprint":"ab"}]}`, `201 "thumbprint":"ab"`},
		{"A connected registry needs data endpoints.", report("Azure/acr", 543), documented, after(putToken), putEdge, "400 DataEndpointNotEnabled"},
		{"A boolean may come in quotes.", az, documented, after(dataEndpoint, putToken), putEdge + `,"garbageCollection":{"enabled":"false"}`, `200 {"enabled":false`},
		{"A sync token stays as long as its connected registry.", connected, documented, after(dataEndpoint, putToken, putEdge), `DELETE premium/tokens/robot`, "409 TokenInUse"},
		{"A connected registry may sign in with an identity.", sdk, documented, after(dataEndpoint), `PUT premium/connectedRegistries/edge1 ` + byIdentity, `200 "clientId":"$client"`},
		{"Such a one has no children.", az, documented, after(dataEndpoint, putToken, `PUT premium/connectedRegistries/edge1 `+byIdentity),
			`PUT premium/connectedRegistries/edge2 "mode":"ReadOnly","parent":{"id":"$premium/connectedRegistries/edge1","syncProperties":{"tokenId":"$premium/tokens/robot","messageTtl":"P2D"}}`, "400 no parent or children"},
		{"A connected registry has at most 50 clients.", connected, documented, after(dataEndpoint, putToken, putEdge),
			`PATCH premium/connectedRegistries/edge1 "clientTokenIds":` + list(51, `"$premium/tokens/robot"`), "400 InvalidParameter"},
		{"A registry has at most 50 connected registries.", connected, documented, slices.Concat(after(dataEndpoint), numbered(50, `PUT premium/connectedRegistries/edge# `+byIdentity)),
			`PUT premium/connectedRegistries/extra ` + byIdentity, "409 QuotaExceeded"},
	}},
	{"Cache rules", []rule{
		{"A source has no tag.", report("Azure/acr", 766), seen, nil, cacheRule("quay.io/app:1", "copy"), "400 GenericRepositoryNameInvalid"},
		{"Docker Hub needs credentials.", report("hashicorp/terraform-provider-azurerm", 27983), seen, nil, cacheRule("docker.io/library/nginx", "copy"), "400 EnforceDockerAuthentication"},
		{"So do dhi.io, registry.redhat.io and Google Artifact Registry.", cache, documented, nil, cacheRule("dhi.io/python", "copy"), "400 InvalidParameter"},
		{"A target is no existing repository.", cache, documented, nil, cacheRule("quay.io/app", "app"), "409 TargetRepositoryAlreadyPresentInRegistry"},
		{"A wildcard covers no existing repository.", report("Azure/ARO-HCP", 5176), seen, nil, cacheRule("quay.io/*", "*"), "409 TargetRepositoryPrefixMatchesExistingRegistries"},
		{"Wildcards do not overlap.", wildcards, documented, after(cacheAll), cacheRule("quay.io/*", "up/quay/*"), "409 CacheRuleOverlap"},
		{"A fixed target may lie under a wildcard.", wildcards, documented, after(cacheAll), cacheRule("quay.io/app", "up/app"), "201"},
		{"A rule keeps its federation with Google.", sdk, documented, nil, cacheRule("us-docker.pkg.dev/p/app", "copy") + `,"additionalAuthenticationProperties":` +
			`{"authenticationType":"GoogleArtifactRegistry","projectNumber":"12345","workloadIdentityPool":"pool","workloadIdentityProvider":"azure"}`, `201 "projectNumber":"12345"`},
		{"Only its rule fills a cached repository.", report("Azure/acr", 845), documented, after(cacheAll), `POST premium:/v2/up/app/blobs/uploads/`, "405 REGISTRY_DISALLOWED_OPERATION"},
		{"A source's token service may be on another host.", none, guessed, after(cacheAll), `GET premium:/v2/up/app/manifests/1`, "200"},
		{"A source that fails is a failed dependency.", report("Azure/acr", 892), seen, after(cacheAll), `GET premium:/v2/up/500/manifests/1`, "424 for cache rule 'mirror' has failed"},
		{"A source's 401 is passed on.", report("Azure/acr", 599), seen, after(cacheAll), `GET premium:/v2/up/401/manifests/1`, "401 UNAUTHORIZED"},
		{"So is its 403.", report("Azure/acr", 772), seen, after(cacheAll), `GET premium:/v2/up/403/manifests/1`, "403 DENIED"},
		{"So is its 429.", report("Azure/acr", 754), reported, after(cacheAll), `GET premium:/v2/up/429/manifests/1`, "429 too many requests to source registry"},
		{"So is its 404.", none, guessed, after(cacheAll), `GET premium:/v2/up/404/manifests/1`, "404 MANIFEST_UNKNOWN"},
		{"Referrers are the source's.", report("Azure/acr", 891), reported, after(cacheAll), `GET premium:/v2/up/app/referrers/$digest`, "200 example/signature"},
		{"Failing to list them is a failed dependency.", report("Azure/acr", 891), seen, after(cacheAll), `GET premium:/v2/up/500/referrers/$digest`, "424 UNKNOWN"},
		{"A PATCH cannot change a rule's source.", report("Azure/azure-sdk-for-go", 23118), documented, after(cacheAll),
			`PATCH premium/cacheRules/mirror "sourceRepository":"quay.io/*"`, `201 "sourceRepository":"$upstream/*"`},
		{"A rule may sign in with a managed identity.", cacheOfACR, documented, after(readerOfApp, cacheModern), `GET premium:/v2/copy/manifests/1`, "200 $digest"},
		{"That identity needs a role on the source.", cacheOfACR, documented, after(cacheModern), `GET premium:/v2/copy/manifests/1`, "401 UNAUTHORIZED"},
		{"A version that cannot see the identity keeps it.", none, guessed,
			after(cacheModern, `PUT premium/cacheRules/mirror@2023-07-01 "sourceRepository":"$modernHost/app","targetRepository":"copy"`), `GET premium/cacheRules/mirror`, "200 $client"},
		{"A closed registry caches only if it trusts Azure's services.", article("artifact-cache-cli"), documented,
			after(cacheAll, `PATCH premium "networkRuleBypassOptions":"None","networkRuleSet":{"defaultAction":"Deny","ipRules":[{"value":"127.0.0.0/8"}]}`),
			`GET premium:/v2/up/app/manifests/1`, "424 trusted services"},
	}},
	{"Imports", []rule{
		{"An import needs the right to pull from its source.", imports, documented, nil, `as Contributor: ` + importFrom("modern", "app:1"), "403 LinkedAuthorizationFailed"},
		{"The Importer role has it in either mode.", imports, documented, nil, `as Data Importer and Data Reader: ` + importFrom("modern", "app:1"), "200"},
		{"An import names a target.", report("Azure/azure-powershell", 24546), reported, nil,
			`POST standard/importImage {"source":{"resourceId":"$premium","sourceImage":"app:1"}}`, "400 Missing property parameters.TargetTags"},
		{"A source whose exports are off refuses.", exports, documented, after(exportsOff), importFrom("premium", "app:1"), "400 export policy"},
		{"A closed source must trust Azure's services.", imports, documented, after(`PATCH premium "publicNetworkAccess":"Disabled","networkRuleBypassOptions":"None"`),
			importFrom("premium", "app:1"), "400 trusted services"},
	}},
	{"Roles and logins", []rule{
		{"In ABAC mode an Owner has no content.", roles, documented, nil, `as Owner: GET modern:/v2/app/manifests/1`, "401 insufficient_scope"},
		{"No Repository role lists repositories.", roles, documented, nil, `as Repository Contributor: GET modern:/v2/_catalog`, "401 insufficient_scope"},
		{"None lists what is soft-deleted.", roles, documented, nil, `as Repository Contributor: GET modern:/acr/v1/_deleted/app/_manifests`, "401 insufficient_scope"},
		{"None restores it.", roles, documented, nil, `as Repository Contributor: POST modern:/acr/v1/_deleted/app/_manifests/$digest`, "401 insufficient_scope"},
		{"The configuration roles can log in.", roles, documented, nil, `as Configuration Reader and Data Access Configuration Reader: GET premium:/v2/`, "200"},
		{"Cache rules have a role of their own.", writable, documented, nil,
			`as Cache Rule Administrator: ` + cacheAll, "201"},
		{"So does assigning roles.", roles, documented, nil, `as Role Based Access Control Administrator: ` + readerOfApp, "201"},
		{"A role may be assigned on one repository.", cacheOfACR, documented, after(readerOfApp), `as worker: GET modern:/v2/app/manifests/1`, "200"},
		{"It opens no other.", cacheOfACR, documented, after(readerOfApp), `as worker: GET modern:/v2/app/more/manifests/1`, "401 insufficient_scope"},
		{"Changing the role assignment mode ends every login.", abac, documented,
			after(`as Data Importer and Data Reader: GET premium:/v2/`, `PATCH premium "roleAssignmentMode":"AbacRepositoryPermissions"`), `as worker: GET premium:/v2/`, "401 UNAUTHORIZED"},
		{"Refused Basic credentials get a Basic challenge.", report("Azure/acr", 466), seen, nil, `as a stranger: GET premium:/v2/`, `401 Basic realm="Azure Container Registry"`},
	}},
	{"Content", []rule{
		{"Quarantine withholds earlier images too.", quarantine, documented, after(quarantineOn), `as AcrPull: GET premium:/v2/app/manifests/1`, "404 MANIFEST_UNKNOWN"},
		{"A scanner's token is for pull and push.", quarantine, documented, after(quarantineOn),
			`as AcrQuarantineWriter asking pull,push: PATCH premium:/acr/v1/app/_manifests/$digest {"quarantineState":"Passed"}`, "200"},
		{"That does not let AcrPush pass an image.", roles, documented, after(quarantineOn),
			`as AcrPush asking pull,push: PATCH premium:/acr/v1/app/_manifests/$digest {"quarantineState":"Passed"}`, "401 insufficient_scope"},
		{"A locked repository cannot be deleted.", locks, documented, after(`PATCH premium:/acr/v1/app {"deleteEnabled":false}`), `DELETE premium:/acr/v1/app`, "405 REGISTRY_DISALLOWED_OPERATION"},
		{"An index may list layers, as BuildKit's cache does.", report("Azure/acr", 351), reported, after(putBlob, `PUT premium:/v2/build/manifests/cache `+layerIndex), `GET premium:/v2/build/manifests/cache`, "200 $blob"},
		{"Those layers must be there.", none, guessed, nil, `PUT premium:/v2/build/manifests/cache ` + layerIndex, "400 MANIFEST_BLOB_UNKNOWN"},
		{"An import brings them along.", none, guessed, after(putBlob, `PUT premium:/v2/build/manifests/cache `+layerIndex, importFrom("premium", "build:cache")), `HEAD standard:/v2/copy/blobs/$blob`, "200"},
	}},
}
