package portal

import (
	"errors"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// registry is a registry as pages see it.
type registry struct {
	*resources.Registry
	LoginServer string
}

func (p *portal) describeRegistry(stored *resources.Registry) registry {
	return registry{stored, p.Names.LoginServer(stored.Label)}
}

// registryOf returns the registry that a request's path names.
func (p *portal) registryOf(r *http.Request) (registry, error) {
	name := r.PathValue("registry")
	errUnknown := notFound("No registry is called "+name, "It may have been deleted, or belong to another instance.", home)
	if !content.ValidName(strings.ToLower(name)) { // a wider rule than that for registries, and enough for the database
		return registry{}, errUnknown
	}
	stored, err := p.Resources.RegistryByName(r.Context(), name)
	if errors.Is(err, resources.ErrNotFound) {
		return registry{}, errUnknown
	}
	if err != nil {
		return registry{}, err
	}
	return p.describeRegistry(stored), nil
}

func (r registry) URL() string { return "/registries/" + r.Name }
func (r registry) link() link  { return link{r.Name, r.URL()} }

// Subscription and Group are parts of the id, which is /subscriptions/S/resourceGroups/G/providers/….
func (r registry) Subscription() string { return strings.Split(r.ID, "/")[2] }
func (r registry) Group() string        { return strings.Split(r.ID, "/")[4] }

// Badges name the settings that change what clients see.
func (r registry) Badges() []badge {
	settings := r.Properties
	var badges []badge
	add := func(on bool, b badge) {
		if on {
			badges = append(badges, b)
		}
	}
	add(settings.RoleAssignmentMode == resources.ABACPermissions, badge{Text: "ABAC"})
	add(settings.Policies.Quarantine.Status == resources.StatusEnabled, badge{Text: "quarantine"})
	add(settings.Policies.Retention.Status == resources.StatusEnabled, badge{Text: "retention"})
	add(settings.Policies.SoftDelete.Status == resources.StatusEnabled, badge{Text: "soft delete"})
	add(settings.NetworkRuleSet != nil && settings.NetworkRuleSet.DefaultAction == resources.Deny, badge{"firewall", caution})
	add(settings.PublicNetworkAccess == resources.SwitchDisabled, badge{"no public access", danger})
	return badges
}

type registriesView struct {
	Subscriptions []subscriptionRows
	Pager         *pager
	FirstCommands []command
}

type subscriptionRows struct {
	ID   string
	Rows []registryRow
}

type registryRow struct {
	registry
	Size int64
}

func (v *registriesView) add(row registryRow) {
	if n := len(v.Subscriptions); n == 0 || !strings.EqualFold(v.Subscriptions[n-1].ID, row.Subscription()) {
		v.Subscriptions = append(v.Subscriptions, subscriptionRows{ID: row.Subscription()})
	}
	last := &v.Subscriptions[len(v.Subscriptions)-1]
	last.Rows = append(last.Rows, row)
}

func (p *portal) registries(r *http.Request) (*page, error) {
	pager, err := newPager(r)
	if err != nil {
		return nil, err
	}
	found, err := readPage(pager, content.ByName, func(page content.Page) (list content.List[registry], _ error) {
		for stored, err := range resources.Registries.Scan(r.Context(), p.Resources, "", page.Last) {
			if err != nil {
				return list, err
			}
			registry := p.describeRegistry(stored)
			if !strings.Contains(strings.ToLower(registry.Name+" "+registry.Group()), strings.ToLower(pager.Find)) {
				continue
			}
			if len(list.Items) == page.Size {
				list.Next = list.Items[page.Size-1].ID
				break
			}
			list.Items = append(list.Items, registry)
		}
		return list, nil
	})
	if err != nil {
		return nil, err
	}
	view := &registriesView{Pager: pager, FirstCommands: firstCommands()}
	for _, registry := range found {
		size, err := p.Content.Size(r.Context(), registry.Registry)
		if err != nil {
			return nil, err
		}
		view.add(registryRow{registry, size})
	}
	return &page{template: "registries", Title: "Registries", View: view}, nil
}
