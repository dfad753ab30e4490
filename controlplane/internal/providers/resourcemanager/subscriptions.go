package resourcemanager

import (
	"context"
	"errors"
	"net/http"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const subscriptionKind resources.Kind[subscriptionProperties] = Namespace + "/subscriptions"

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

func (s *service) subscriptionOperations() []arm.Operation {
	return []arm.Operation{
		{Name: "Tenants_List", Method: http.MethodGet, Suffix: "/tenants", Audience: arm.SignedIn, Handle: listTenants},
		{Name: "Subscriptions_List", Method: http.MethodGet, Suffix: "/subscriptions", Audience: arm.SignedIn, Handle: s.listSubscriptions},
		{Name: "Subscriptions_Get", Method: http.MethodGet, Scope: arm.AtSubscription, Action: string(subscriptionKind) + "/read", Audience: arm.Members, Handle: getSubscription},
		listLocationsOperation(),
	}
}

func listTenants(*arm.Request) (*arm.Response, error) {
	const domain = identity.DefaultTenantDomain
	return arm.WholeList([]tenantDocument{{
		ID: "/tenants/" + identity.DefaultTenantID, TenantID: identity.DefaultTenantID, CountryCode: "US", DisplayName: "acre",
		Domains: []string{domain}, DefaultDomain: domain, TenantCategory: "Home", TenantType: "AAD",
	}}), nil
}

func (s *service) listSubscriptions(r *arm.Request) (*arm.Response, error) {
	all, err := subscriptionKind.List(r.Ctx, r.Store, arm.AtTenant)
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
		member, err := s.identity.HasAccessWithin(r.Ctx, r.Caller, subscription.ID)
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
	return arm.OK(list), nil
}

func getSubscription(r *arm.Request) (*arm.Response, error) {
	subscription, err := subscriptionKind.Get(r.Ctx, r.Store, r.Parent.ID)
	if err != nil {
		return nil, err
	}
	return arm.OK(presentSubscription(subscription)), nil
}

func presentSubscription(subscription *resources.Resource[subscriptionProperties]) subscriptionDocument {
	doc := subscriptionDocument{
		ID: subscription.ID, AuthorizationSource: "RoleBased", Tags: subscription.Tags, SubscriptionID: subscription.Name,
		TenantID: identity.DefaultTenantID, DisplayName: subscription.Properties.DisplayName, State: "Enabled",
	}
	doc.Policies.LocationPlacementID, doc.Policies.QuotaID, doc.Policies.SpendingLimit = "Public_2014-09-01", "PayAsYouGo_2014-09-01", "Off"
	return doc
}

// InvalidSubscriptionID refuses a subscription id that is no GUID.
func InvalidSubscriptionID(text string) error {
	return armerror.InvalidSubscriptionID.Errorf("The provided subscription identifier '%s' is malformed or invalid.", text)
}

// EnsureSubscription stores a subscription unless it exists. Call it in a write.
func EnsureSubscription(ctx context.Context, store *resources.Store, subscriptionID, displayName string) (created bool, err error) {
	id := "/subscriptions/" + subscriptionID
	if _, err := subscriptionKind.Get(ctx, store, id); !errors.Is(err, resources.ErrNotFound) {
		return false, err
	}
	return true, subscriptionKind.Put(ctx, store, &resources.Resource[subscriptionProperties]{
		ID: id, Name: subscriptionID, Properties: subscriptionProperties{DisplayName: displayName},
	})
}

// CheckSubscription refuses a path whose subscription does not exist.
func CheckSubscription(r *arm.Request) error {
	id := r.Subscription()
	if id == "" {
		return nil
	}
	if !guid.Valid(arm.LastSegment(id)) {
		return InvalidSubscriptionID(arm.LastSegment(id))
	}
	subscription, err := arm.Find(r, subscriptionKind, id)
	if err == nil && subscription == nil {
		return armerror.SubscriptionNotFound.Errorf("The subscription '%s' could not be found.", arm.LastSegment(id))
	}
	return err
}
