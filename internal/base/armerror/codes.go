package armerror

import "net/http"

// The codes that come in ARM's own envelope. The providers of roles and identities use it too.
var (
	AliasAlreadyExists                               = Code{"AliasAlreadyExists", http.StatusConflict, byARM}
	AuthenticationFailed                             = Code{"AuthenticationFailed", http.StatusUnauthorized, byARM}
	AuthorizationFailed                              = Code{"AuthorizationFailed", http.StatusForbidden, byARM}
	BadRequest                                       = Code{"BadRequest", http.StatusBadRequest, byARM}
	BuiltInRoleUpdateNotPermitted                    = Code{"BuiltInRoleUpdateNotPermitted", http.StatusBadRequest, byARM}
	Conflict                                         = Code{"Conflict", http.StatusConflict, byARM}
	DuplicateTags                                    = Code{"DuplicateTags", http.StatusBadRequest, byARM}
	ExpiredAuthenticationToken                       = Code{"ExpiredAuthenticationToken", http.StatusUnauthorized, byARM}
	FailedIdentityOperation                          = Code{"FailedIdentityOperation", http.StatusBadRequest, byARM}
	InsufficientStorage                              = Code{"InsufficientStorage", http.StatusInsufficientStorage, byARM}
	InternalServerError                              = Code{"InternalServerError", http.StatusInternalServerError, byARM}
	InvalidActionOrNotAction                         = Code{"InvalidActionOrNotAction", http.StatusBadRequest, byARM}
	InvalidAPIVersionParameter                       = Code{"InvalidApiVersionParameter", http.StatusBadRequest, byARM}
	InvalidAssignableScope                           = Code{"InvalidAssignableScope", http.StatusBadRequest, byARM}
	InvalidAuthenticationToken                       = Code{"InvalidAuthenticationToken", http.StatusUnauthorized, byARM}
	InvalidAuthenticationTokenAudience               = Code{"InvalidAuthenticationTokenAudience", http.StatusUnauthorized, byARM}
	InvalidAuthenticationTokenTenant                 = Code{"InvalidAuthenticationTokenTenant", http.StatusUnauthorized, byARM}
	InvalidConditionVersion                          = Code{"InvalidConditionVersion", http.StatusBadRequest, byARM}
	InvalidCreateOrUpdateRoleAssignmentRequest       = Code{"InvalidCreateOrUpdateRoleAssignmentRequest", http.StatusBadRequest, byARM}
	InvalidFilterInQueryString                       = Code{"InvalidFilterInQueryString", http.StatusBadRequest, byARM}
	InvalidIdentityType                              = Code{"InvalidIdentityType", http.StatusBadRequest, byARM}
	InvalidIdentityValues                            = Code{"InvalidIdentityValues", http.StatusBadRequest, byARM}
	InvalidLockName                                  = Code{"InvalidLockName", http.StatusBadRequest, byARM}
	InvalidLockNotes                                 = Code{"InvalidLockNotes", http.StatusBadRequest, byARM}
	InvalidPrincipalID                               = Code{"InvalidPrincipalId", http.StatusBadRequest, byARM}
	InvalidRequestContent                            = Code{"InvalidRequestContent", http.StatusBadRequest, byARM}
	InvalidRequestURI                                = Code{"InvalidRequestUri", http.StatusBadRequest, byARM}
	InvalidResourceGroup                             = Code{"InvalidResourceGroup", http.StatusBadRequest, byARM}
	InvalidResourceGroupLocation                     = Code{"InvalidResourceGroupLocation", http.StatusConflict, byARM}
	InvalidResourceLocation                          = Code{"InvalidResourceLocation", http.StatusConflict, byARM}
	InvalidResourceNamespace                         = Code{"InvalidResourceNamespace", http.StatusNotFound, byARM}
	InvalidResourceType                              = Code{"InvalidResourceType", http.StatusNotFound, byARM}
	InvalidRoleAssignmentID                          = Code{"InvalidRoleAssignmentId", http.StatusBadRequest, byARM}
	InvalidRoleDefinition                            = Code{"InvalidRoleDefinition", http.StatusBadRequest, byARM}
	InvalidRoleDefinitionID                          = Code{"InvalidRoleDefinitionId", http.StatusBadRequest, byARM}
	InvalidSkipTokenInQueryString                    = Code{"InvalidSkipTokenInQueryString", http.StatusBadRequest, byARM}
	InvalidSubscriptionID                            = Code{"InvalidSubscriptionId", http.StatusBadRequest, byARM}
	InvalidTagCount                                  = Code{"InvalidTagCount", http.StatusBadRequest, byARM}
	InvalidTagNameCharacters                         = Code{"InvalidTagNameCharacters", http.StatusBadRequest, byARM}
	InvalidTagNameLength                             = Code{"InvalidTagNameLength", http.StatusBadRequest, byARM}
	InvalidTagValueLength                            = Code{"InvalidTagValueLength", http.StatusBadRequest, byARM}
	InvalidTopInQueryString                          = Code{"InvalidTopInQueryString", http.StatusBadRequest, byARM}
	LinkedAuthorizationFailed                        = Code{"LinkedAuthorizationFailed", http.StatusForbidden, byARM}
	LinkedInvalidPropertyID                          = Code{"LinkedInvalidPropertyId", http.StatusBadRequest, byARM}
	LocationNotAvailableForResourceGroup             = Code{"LocationNotAvailableForResourceGroup", http.StatusBadRequest, byARM}
	LocationNotAvailableForResourceType              = Code{"LocationNotAvailableForResourceType", http.StatusBadRequest, byARM}
	LocationRequired                                 = Code{"LocationRequired", http.StatusBadRequest, byARM}
	LockNotFound                                     = Code{"LockNotFound", http.StatusNotFound, byARM}
	MethodNotAllowed                                 = Code{"MethodNotAllowed", http.StatusMethodNotAllowed, byARM}
	MissingAPIVersionParameter                       = Code{"MissingApiVersionParameter", http.StatusBadRequest, byARM}
	MissingAssignableScopes                          = Code{"MissingAssignableScopes", http.StatusBadRequest, byARM}
	MissingIdentityIDs                               = Code{"MissingIdentityIds", http.StatusBadRequest, byARM}
	MissingSubscription                              = Code{"MissingSubscription", http.StatusBadRequest, byARM}
	NoRegisteredProviderFound                        = Code{"NoRegisteredProviderFound", http.StatusBadRequest, byARM}
	NotFound                                         = Code{"NotFound", http.StatusNotFound, byARM}
	NotImplemented                                   = Code{"NotImplemented", http.StatusNotImplemented, byARM}
	ParentResourceNotFound                           = Code{"ParentResourceNotFound", http.StatusNotFound, byARM}
	PrincipalNotFound                                = Code{"PrincipalNotFound", http.StatusBadRequest, byARM}
	ProviderError                                    = Code{"ProviderError", http.StatusMethodNotAllowed, byARM}
	RequestEntityTooLarge                            = Code{"RequestEntityTooLarge", http.StatusRequestEntityTooLarge, byARM}
	ResourceGroupNotFound                            = Code{"ResourceGroupNotFound", http.StatusNotFound, byARM}
	ResourceNotFound                                 = Code{"ResourceNotFound", http.StatusNotFound, byARM}
	RoleAssignmentExists                             = Code{"RoleAssignmentExists", http.StatusConflict, byARM}
	RoleAssignmentNotFound                           = Code{"RoleAssignmentNotFound", http.StatusNotFound, byARM}
	RoleAssignmentScopeNotAssignableToRoleDefinition = Code{"RoleAssignmentScopeNotAssignableToRoleDefinition", http.StatusBadRequest, byARM}
	RoleAssignmentUpdateNotPermitted                 = Code{"RoleAssignmentUpdateNotPermitted", http.StatusBadRequest, byARM}
	RoleDefinitionDoesNotExist                       = Code{"RoleDefinitionDoesNotExist", http.StatusBadRequest, byARM}
	RoleDefinitionHasAssignments                     = Code{"RoleDefinitionHasAssignments", http.StatusConflict, byARM}
	RoleDefinitionNotFound                           = Code{"RoleDefinitionDoesNotExist", http.StatusNotFound, byARM}
	RoleDefinitionWithSameNameExists                 = Code{"RoleDefinitionWithSameNameExists", http.StatusConflict, byARM}
	ScopeLocked                                      = Code{"ScopeLocked", http.StatusConflict, byARM}
	SubscriptionNotFound                             = Code{"SubscriptionNotFound", http.StatusNotFound, byARM}
	UnmatchedPrincipalType                           = Code{"UnmatchedPrincipalType", http.StatusBadRequest, byARM}
)

// The codes that come in a resource provider's envelope.
var (
	AlreadyInUse                                    = Code{"AlreadyInUse", http.StatusConflict, byProvider}
	BlockedForEncryptionEnabledRegistry             = Code{"BlockedForEncryptionEnabledRegistry", http.StatusBadRequest, byProvider}
	CacheRuleOverlap                                = Code{"CacheRuleOverlap", http.StatusConflict, byProvider}
	ConnectedRegistryHasChildren                    = Code{"ConnectedRegistryHasChildren", http.StatusConflict, byProvider}
	DataEndpointNotEnabled                          = Code{"DataEndpointNotEnabled", http.StatusBadRequest, byProvider}
	DataEndpointNotSupported                        = Code{"DataEndpointNotSupported", http.StatusBadRequest, byProvider}
	DisablingPublicNetworkAccessNotSupported        = Code{"DisablingPublicNetworkAccessNotSupported", http.StatusBadRequest, byProvider}
	EnforceDockerAuthentication                     = Code{"EnforceDockerAuthentication", http.StatusBadRequest, byProvider}
	GenericRepositoryNameInvalid                    = Code{"GenericRepositoryNameInvalid", http.StatusBadRequest, byProvider}
	HomeReplicationCannotBeDeleted                  = Code{"HomeReplicationCannotBeDeleted", http.StatusBadRequest, byProvider}
	ImportFailed                                    = Code{"ImportFailed", http.StatusBadRequest, byProvider}
	InvalidImportImageParameter                     = Code{"InvalidImportImageParameter", http.StatusBadRequest, byProvider}
	InvalidParameter                                = Code{"InvalidParameter", http.StatusBadRequest, byProvider}
	InvalidParameters                               = Code{"InvalidParameters", http.StatusBadRequest, byProvider}
	NetworkRuleNotSupported                         = Code{"NetworkRuleNotSupported", http.StatusBadRequest, byProvider}
	OperationFailed                                 = Code{"OperationFailed", http.StatusBadRequest, byProvider}
	OperationNotFound                               = Code{"OperationNotFound", http.StatusNotFound, byProvider}
	PasswordCannotBeAdded                           = Code{"PasswordCannotBeAdded", http.StatusBadRequest, byProvider}
	ProviderBadRequest                              = Code{"BadRequest", http.StatusBadRequest, byProvider}
	ProviderConflict                                = Code{"Conflict", http.StatusConflict, byProvider}
	ProviderResourceNotFound                        = Code{"ResourceNotFound", http.StatusNotFound, byProvider}
	QuotaExceeded                                   = Code{"QuotaExceeded", http.StatusConflict, byProvider}
	RegistryNameAlreadyInUse                        = Code{"RegistryNameAlreadyInUse", http.StatusConflict, byProvider}
	RegistryResourceNotFound                        = Code{"RegistryResourceNotFound", http.StatusNotFound, byProvider}
	ReplicationLocationInUse                        = Code{"ReplicationLocationInUse", http.StatusConflict, byProvider}
	ReplicationNameInUse                            = Code{"ReplicationNameInUse", http.StatusConflict, byProvider}
	ResourceNameInvalid                             = Code{"ResourceNameInvalid", http.StatusBadRequest, byProvider}
	ScopeMapInUse                                   = Code{"ScopeMapInUse", http.StatusConflict, byProvider}
	SkuNotSupported                                 = Code{"SkuNotSupported", http.StatusBadRequest, byProvider}
	SystemScopeMapNotModifiable                     = Code{"SystemScopeMapNotModifiable", http.StatusBadRequest, byProvider}
	TargetRepositoryAlreadyPresentInRegistry        = Code{"TargetRepositoryAlreadyPresentInRegistry", http.StatusConflict, byProvider}
	TargetRepositoryPrefixMatchesExistingRegistries = Code{"TargetRepositoryPrefixMatchesExistingRegistries", http.StatusConflict, byProvider}
	TokenInUse                                      = Code{"TokenInUse", http.StatusConflict, byProvider}
	UnAuthorizedForCredentialOperations             = Code{"UnAuthorizedForCredentialOperations", http.StatusBadRequest, byProvider}
)
