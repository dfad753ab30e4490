// Package subscription is the provider Microsoft.Subscription, whose aliases make further subscriptions.
package subscription

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/controlplane/internal/providers/resourcemanager"
	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const namespace = "Microsoft.Subscription"

// New returns the provider.
func New() arm.Provider {
	return arm.Provider{Namespace: namespace, Versions: "2020-09-01 2021-10-01", Operations: subscriptionAliases().Operations()}
}

type aliasProperties struct {
	DisplayName    string `json:"displayName,omitempty"`
	SubscriptionID string `json:"subscriptionId" arm:"kept"`
}

// subscriptionAliases is how further subscriptions are made. Deleting an alias leaves its subscription.
func subscriptionAliases() *arm.Type[aliasProperties] {
	return &arm.Type[aliasProperties]{
		Kind:    namespace + "/aliases",
		API:     "Alias",
		Verbs:   arm.Verbs{Put: "Create", Get: "Get", Delete: "Delete", List: "List"},
		Scope:   arm.AtTenant,
		Answers: arm.Answers{Create: http.StatusCreated},
		Admit:   admitAlias,
		Present: func(_ *arm.Request, _ *resources.Resource[aliasProperties], doc *arm.Document) error {
			doc.Properties = schema.Joined{doc.Properties, arm.Lifecycle{ProvisioningState: arm.StateSucceeded}}
			return nil
		},
	}
}

func admitAlias(c *arm.Change[aliasProperties]) error {
	alias := &c.New.Properties
	alias.SubscriptionID = strings.ToLower(cmp.Or(alias.SubscriptionID, uuid.NewString()))
	if !guid.Valid(alias.SubscriptionID) {
		return resourcemanager.InvalidSubscriptionID(alias.SubscriptionID)
	}
	if c.Old != nil && c.Old.Properties.SubscriptionID != alias.SubscriptionID {
		return armerror.AliasAlreadyExists.Errorf("The alias '%s' is that of another subscription.", c.Old.Name)
	}
	_, err := resourcemanager.EnsureSubscription(c.Ctx, c.Store, alias.SubscriptionID, cmp.Or(alias.DisplayName, c.New.Name))
	return err
}
