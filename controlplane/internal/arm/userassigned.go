package arm

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const maxFederatedCredentials = 20

var (
	isIdentityName            = pattern(`[a-zA-Z0-9][-\w]{2,127}`)
	isFederatedCredentialName = pattern(`[a-zA-Z0-9][-\w]{2,119}`)
)

func userAssignedIdentities() *resourceType[resources.UserAssignedIdentityProperties] {
	return &resourceType[resources.UserAssignedIdentityProperties]{
		kind:  resources.UserAssignedIdentities,
		api:   "UserAssignedIdentities",
		verbs: verbs{put: "CreateOrUpdate", get: "Get", patch: "Update", delete: "Delete", list: "ListByResourceGroup", listInSubscription: "ListBySubscription"},
		scope: atGroup,
		names: nameRule{valid: isIdentityName, code: "BadRequest",
			advice: "A name has 3 to 128 letters, digits, hyphens and underscores, and starts with a letter or digit."},
		answers:  answers{create: http.StatusCreated},
		defaults: resources.UserAssignedIdentityProperties{IsolationScope: "None"},
		tracked:  true,
		admit:    admitUserAssignedIdentity,
	}
}

func admitUserAssignedIdentity(c *change[resources.UserAssignedIdentityProperties]) error {
	if c.old != nil {
		return nil
	}
	// This provider alone spells the keyword in lower case.
	c.new.ID = strings.Replace(c.new.ID, "/resourceGroups/", "/resourcegroups/", 1)
	principal, err := c.config.Identity.CreateManagedIdentity(c.ctx, c.new.ID, c.new.Name)
	p := &c.new.Properties
	p.TenantID, p.PrincipalID, p.ClientID = identity.DefaultTenantID, principal.ObjectID, principal.ClientID
	return err
}

func federatedCredentials() *resourceType[resources.FederatedCredentialProperties] {
	return &resourceType[resources.FederatedCredentialProperties]{
		kind:     resources.FederatedCredentials,
		api:      "FederatedIdentityCredentials",
		verbs:    verbs{put: "CreateOrUpdate", get: "Get", delete: "Delete", list: "List"},
		scope:    atGroup + "/providers/" + string(resources.UserAssignedIdentities) + "/{identity}",
		versions: "2022-01-31+",
		names: nameRule{valid: isFederatedCredentialName, code: "BadRequest",
			advice: "A name has 3 to 120 letters, digits, hyphens and underscores, and starts with a letter or digit."},
		answers: answers{create: http.StatusCreated},
		admit:   admitFederatedCredential,
		missing: func(id string) error {
			return armError(http.StatusNotFound, "NotFound", "The federated identity credential '%s' was not found.", lastSegment(id))
		},
	}
}

func admitFederatedCredential(c *change[resources.FederatedCredentialProperties]) error {
	p := c.new.Properties
	if !isWebURL(p.Issuer) {
		return badRequest("BadRequest", "The issuer of a federated identity credential must be an absolute URL.")
	}
	if len(p.Audiences) != 1 || p.Audiences[0] == "" {
		return badRequest("BadRequest", "Federated identity credentials must have exactly one audience.")
	}
	others, err := c.others(resources.FederatedCredentials)
	if err != nil {
		return err
	}
	if len(others) >= maxFederatedCredentials {
		return badRequest("BadRequest", "An identity may have at most %d federated identity credentials.", maxFederatedCredentials)
	}
	for _, other := range others {
		if other.Properties.Issuer == p.Issuer && other.Properties.Subject == p.Subject {
			return armError(http.StatusConflict, "Conflict", "Issuer and subject combination already exists for this Managed Identity.")
		}
	}
	return nil
}

func isWebURL(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != ""
}
