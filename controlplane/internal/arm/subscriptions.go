package arm

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/controlplane/internal/schema"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const subscriptionKind resources.Kind[subscriptionProperties] = resourcesNamespace + "/subscriptions"

type subscriptionProperties struct {
	DisplayName string `json:"displayName"`
}

type subscriptionDocument struct {
	ID                  string            `json:"id"`
	AuthorizationSource string            `json:"authorizationSource"`
	ManagedByTenants    []struct{}        `json:"managedByTenants"`
	Tags                map[string]string `json:"tags,omitempty"`
	SubscriptionID      string            `json:"subscriptionId"`
	TenantID            string            `json:"tenantId"`
	DisplayName         string            `json:"displayName"`
	State               string            `json:"state"`
	Policies            struct {
		LocationPlacementID string `json:"locationPlacementId"`
		QuotaID             string `json:"quotaId"`
		SpendingLimit       string `json:"spendingLimit"`
	} `json:"subscriptionPolicies"`
}

type tenantDocument struct {
	ID             string   `json:"id"`
	TenantID       string   `json:"tenantId"`
	CountryCode    string   `json:"countryCode"`
	DisplayName    string   `json:"displayName"`
	Domains        []string `json:"domains"`
	TenantCategory string   `json:"tenantCategory"`
	DefaultDomain  string   `json:"defaultDomain"`
	TenantType     string   `json:"tenantType"`
}

func subscriptionOperations() []operation {
	return []operation{
		{name: "Tenants_List", method: http.MethodGet, suffix: "/tenants", audience: signedIn, handle: listTenants},
		{name: "Subscriptions_List", method: http.MethodGet, suffix: "/subscriptions", audience: signedIn, handle: listSubscriptions},
		{name: "Subscriptions_Get", method: http.MethodGet, scope: atSubscription, action: string(subscriptionKind) + "/read", audience: members, handle: getSubscription},
		listLocationsOperation(),
	}
}

func (s *Server) putSubscription(ctx context.Context, guid, displayName string) error {
	return subscriptionKind.Put(ctx, s.config.Resources, &resources.Resource[subscriptionProperties]{
		ID: subscriptionPath(guid), Name: guid, Properties: subscriptionProperties{DisplayName: displayName},
	})
}

func listTenants(*request) (*response, error) {
	const domain = identity.DefaultTenantDomain
	return wholeList([]tenantDocument{{
		ID: "/tenants/" + identity.DefaultTenantID, TenantID: identity.DefaultTenantID, CountryCode: "US", DisplayName: "acre",
		Domains: []string{domain}, DefaultDomain: domain, TenantCategory: "Home", TenantType: "AAD",
	}}), nil
}

func listSubscriptions(r *request) (*response, error) {
	all, err := subscriptionKind.List(r.ctx, r.store, atTenant)
	if err != nil {
		return nil, err
	}
	var list struct {
		Value []subscriptionDocument `json:"value"`
		Count struct {
			Type  string `json:"type"`
			Value int    `json:"value"`
		} `json:"count"`
	}
	for _, subscription := range all {
		member, err := r.config.Identity.HasAccessWithin(r.ctx, r.caller, subscription.ID)
		switch {
		case err != nil:
			return nil, err
		case member && subscription.Name == identity.DefaultSubscriptionID:
			// az login selects the first.
			list.Value = append([]subscriptionDocument{presentSubscription(subscription)}, list.Value...)
		case member:
			list.Value = append(list.Value, presentSubscription(subscription))
		}
	}
	list.Count.Type, list.Count.Value = "Total", len(list.Value)
	return ok(list), nil
}

func getSubscription(r *request) (*response, error) {
	subscription, err := subscriptionKind.Get(r.ctx, r.store, r.parent.ID)
	if err != nil {
		return nil, err
	}
	return ok(presentSubscription(subscription)), nil
}

func presentSubscription(subscription *resources.Resource[subscriptionProperties]) subscriptionDocument {
	doc := subscriptionDocument{
		ID: subscription.ID, AuthorizationSource: "RoleBased", Tags: subscription.Tags, SubscriptionID: subscription.Name,
		TenantID: identity.DefaultTenantID, DisplayName: subscription.Properties.DisplayName, State: "Enabled",
	}
	doc.Policies.LocationPlacementID, doc.Policies.QuotaID, doc.Policies.SpendingLimit = "Public_2014-09-01", "PayAsYouGo_2014-09-01", "Off"
	return doc
}

type aliasProperties struct {
	DisplayName    string `json:"displayName,omitempty"`
	SubscriptionID string `json:"subscriptionId" arm:"kept"`
}

// subscriptionAliases is how further subscriptions are made. Deleting an alias leaves its subscription.
func subscriptionAliases() *resourceType[aliasProperties] {
	return &resourceType[aliasProperties]{
		kind:    subscriptionNamespace + "/aliases",
		api:     "Alias",
		verbs:   verbs{put: "Create", get: "Get", delete: "Delete", list: "List"},
		scope:   atTenant,
		answers: answers{create: http.StatusCreated},
		admit:   admitAlias,
		present: func(_ *request, _ *resources.Resource[aliasProperties], doc *document) error {
			doc.Properties = schema.Joined{doc.Properties, lifecycle{ProvisioningState: stateSucceeded}}
			return nil
		},
	}
}

func admitAlias(c *change[aliasProperties]) error {
	alias := &c.new.Properties
	alias.SubscriptionID = strings.ToLower(cmp.Or(alias.SubscriptionID, uuid.NewString()))
	if !isGUID(alias.SubscriptionID) {
		return invalidSubscriptionID(alias.SubscriptionID)
	}
	if c.old != nil && c.old.Properties.SubscriptionID != alias.SubscriptionID {
		return armError(http.StatusConflict, "AliasAlreadyExists", "The alias '%s' is that of another subscription.", c.old.Name)
	}
	existing, err := find(c.request, subscriptionKind, subscriptionPath(alias.SubscriptionID))
	if err != nil || existing != nil {
		return err
	}
	return c.putSubscription(c.ctx, alias.SubscriptionID, cmp.Or(alias.DisplayName, c.new.Name))
}

func invalidSubscriptionID(text string) error {
	return badRequest("InvalidSubscriptionId", "The provided subscription identifier '%s' is malformed or invalid.", text)
}
