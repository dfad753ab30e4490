package managedidentity

import (
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/providers/resourcemanager"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const maxFederatedCredentials = 20

var isFederatedCredentialName = arm.Pattern(`[a-zA-Z0-9][-\w]{2,119}`)

func federatedCredentials() *arm.Type[resources.FederatedCredentialProperties] {
	return &arm.Type[resources.FederatedCredentialProperties]{
		Kind:     resources.FederatedCredentials,
		API:      "FederatedIdentityCredentials",
		Verbs:    arm.Verbs{Put: "CreateOrUpdate", Get: "Get", Delete: "Delete", List: "List"},
		Scope:    resourcemanager.AtGroup + "/providers/" + string(resources.UserAssignedIdentities) + "/{identity}",
		Versions: "2022-01-31+",
		Names: arm.NameRule{Valid: isFederatedCredentialName, Code: armerror.BadRequest,
			Advice: "A name has 3 to 120 letters, digits, hyphens and underscores, and starts with a letter or digit."},
		Answers: arm.Answers{Create: http.StatusCreated},
		Admit:   admitFederatedCredential,
		Missing: func(id string) error {
			return armerror.NotFound.Errorf("The federated identity credential '%s' was not found.", arm.LastSegment(id))
		},
	}
}

func admitFederatedCredential(c *arm.Change[resources.FederatedCredentialProperties]) error {
	p := c.New.Properties
	if !arm.IsWebURL(p.Issuer) {
		return armerror.BadRequest.Errorf("The issuer of a federated identity credential must be an absolute URL.")
	}
	if len(p.Audiences) != 1 || p.Audiences[0] == "" {
		return armerror.BadRequest.Errorf("Federated identity credentials must have exactly one audience.")
	}
	others, err := c.Others(resources.FederatedCredentials)
	if err != nil {
		return err
	}
	if len(others) >= maxFederatedCredentials {
		return armerror.BadRequest.Errorf("An identity may have at most %d federated identity credentials.", maxFederatedCredentials)
	}
	for _, other := range others {
		if other.Properties.Issuer == p.Issuer && other.Properties.Subject == p.Subject {
			return armerror.Conflict.Errorf("Issuer and subject combination already exists for this Managed Identity.")
		}
	}
	return nil
}
