package resources

// The kinds that decide who may do what.
const (
	RoleAssignments Kind[RoleAssignmentProperties] = "Microsoft.Authorization/roleAssignments"
	// RoleDefinitions holds custom roles only; the built-in ones are in package identity.
	RoleDefinitions        Kind[RoleDefinitionProperties]       = "Microsoft.Authorization/roleDefinitions"
	UserAssignedIdentities Kind[UserAssignedIdentityProperties] = "Microsoft.ManagedIdentity/userAssignedIdentities"
	FederatedCredentials   Kind[FederatedCredentialProperties]  = "Microsoft.ManagedIdentity/userAssignedIdentities/federatedIdentityCredentials"
)

// RoleAssignmentProperties give a principal a role at a scope and below it.
type RoleAssignmentProperties struct {
	// RoleDefinitionID ends in the role's GUID, which alone identifies it.
	RoleDefinitionID string `json:"roleDefinitionId" arm:"required"`
	PrincipalID      string `json:"principalId" arm:"required"`
	PrincipalType    string `json:"principalType" enum:"User Group ServicePrincipal ForeignGroup Device"`
	// Scope is an ARM id, or "/" for the whole tenant.
	Scope               string `json:"scope" arm:"readonly"`
	Condition           string `json:"condition,omitempty"`
	ConditionVersion    string `json:"conditionVersion,omitempty"`
	Description         string `json:"description,omitempty"`
	DelegatedIdentityID string `json:"delegatedManagedIdentityResourceId,omitempty"`
}

// RoleDefinitionProperties describe a role. The resource's name is the role's GUID.
type RoleDefinitionProperties struct {
	RoleName         string       `json:"roleName" arm:"required"`
	Type             string       `json:"type" arm:"readonly"`
	Description      string       `json:"description"`
	AssignableScopes []string     `json:"assignableScopes" arm:"required"`
	Permissions      []Permission `json:"permissions" arm:"required"`
}

// Permission allows its actions less its not-actions. Each may contain wildcards.
type Permission struct {
	Actions        []string `json:"actions"`
	NotActions     []string `json:"notActions"`
	DataActions    []string `json:"dataActions"`
	NotDataActions []string `json:"notDataActions"`
}

// UserAssignedIdentityProperties name the principal behind a managed identity.
type UserAssignedIdentityProperties struct {
	TenantID       string `json:"tenantId" arm:"readonly"`
	PrincipalID    string `json:"principalId" arm:"readonly"`
	ClientID       string `json:"clientId" arm:"readonly"`
	IsolationScope string `json:"isolationScope" enum:"None Regional" versions:"2024-11-30+"`
}

// FederatedCredentialProperties say which outside tokens may sign in as the parent identity.
type FederatedCredentialProperties struct {
	Issuer    string   `json:"issuer" arm:"required"`
	Subject   string   `json:"subject" arm:"required"`
	Audiences []string `json:"audiences" arm:"required"`
}
