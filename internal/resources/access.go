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
	RoleDefinitionID string `json:"roleDefinitionId"`
	PrincipalID      string `json:"principalId"`
	PrincipalType    string `json:"principalType"`
	// Scope is an ARM id, or "/" for the whole tenant.
	Scope     string `json:"scope"`
	Condition string `json:"condition,omitempty"`
}

// RoleDefinitionProperties describe a role. The resource's name is the role's GUID.
type RoleDefinitionProperties struct {
	RoleName         string       `json:"roleName"`
	Type             string       `json:"type"`
	Description      string       `json:"description"`
	AssignableScopes []string     `json:"assignableScopes"`
	Permissions      []Permission `json:"permissions"`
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
	TenantID    string `json:"tenantId"`
	PrincipalID string `json:"principalId"`
	ClientID    string `json:"clientId"`
}

// FederatedCredentialProperties say which outside tokens may sign in as the parent identity.
type FederatedCredentialProperties struct {
	Issuer    string   `json:"issuer"`
	Subject   string   `json:"subject"`
	Audiences []string `json:"audiences"`
}
