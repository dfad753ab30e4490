package seed

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/armcall"
	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	subscription = "/subscriptions/" + identity.DefaultSubscriptionID

	groupVersion = "2024-11-01"
	// registryVersion is a preview, because only those have every setting.
	registryVersion = "2026-09-01-preview"
	roleVersion     = "2022-04-01"
)

// Target is the instance that a seed is applied to.
type Target struct {
	DB        *sqldb.DB
	ARM       *armcall.Client
	Identity  *identity.Service
	Resources *resources.Store
	Content   *content.Store
	Now       func() time.Time
}

// Result is what applying a seed did.
type Result = control.SeedResult

// run is one application of a seed.
type run struct {
	Target
	Result
	seed   *Seed
	caller identity.Principal
	// abandoned returns an error once the seed's caller has gone. The context of the write cannot tell, for it never ends.
	abandoned func() error
	// objectIDs and registryIDs are keyed by name, in lower case.
	objectIDs, registryIDs map[string]string
	// roleIDs is keyed by scope and name.
	roleIDs map[[2]string]string
}

// Apply makes the instance hold what the seed declares, and leaves alone what it does not mention.
// What is wrong with the seed comes back as a [*Mistake], found before anything is written.
func (t Target) Apply(ctx context.Context, s *Seed) (Result, error) {
	loads, err := s.openImages(ctx)
	defer loads.close()
	if err != nil {
		return Result{}, err
	}
	caller, err := t.Identity.Principal(ctx, identity.DefaultObjectID)
	if err != nil {
		return Result{}, err
	}
	r := &run{
		Target: t, Result: Result{Changed: []string{}, ClientIDs: map[string]string{}}, seed: s, caller: caller,
		objectIDs: map[string]string{defaultPrincipal: identity.DefaultObjectID}, registryIDs: map[string]string{},
		roleIDs: map[[2]string]string{}, abandoned: ctx.Err,
	}
	top := s.top()
	err = t.DB.Write(ctx, func(ctx context.Context) error {
		if err := each(ctx, r, top, "principals", s.Principals, r.principal); err != nil {
			return err
		}
		if err := each(ctx, r, top, "groups", s.Groups, r.group); err != nil {
			return err
		}
		if err := each(ctx, r, top, "deployments", s.Deployments, r.deploy); err != nil {
			return err
		}
		if err := each(ctx, r, top, "registries", s.Registries, r.registry); err != nil {
			return err
		}
		return each(ctx, r, top, "roleAssignments", s.RoleAssignments, r.roleAssignment)
	})
	if err != nil {
		return Result{}, err
	}
	err = r.storeImages(ctx, loads)
	return r.Result, err
}

func each[T any](ctx context.Context, r *run, at place, key string, list []T, apply func(context.Context, place, T) error) error {
	for at, entry := range entries(at, key, list) {
		if err := r.abandoned(); err != nil {
			return err
		}
		if err := apply(ctx, at, entry); err != nil {
			return at.locateRefusal(err)
		}
	}
	return nil
}

func groupID(name string) string { return subscription + "/resourceGroups/" + url.PathEscape(name) }

func (r *run) principal(ctx context.Context, at place, p principal) error {
	made, err := r.Identity.PutServicePrincipal(ctx, p.Name, p.ClientID, p.Secret)
	if err != nil {
		return at.mistake("%v", err)
	}
	r.objectIDs[strings.ToLower(p.Name)], r.ClientIDs[p.Name] = made.ObjectID, made.ClientID
	return nil
}

func (r *run) group(ctx context.Context, at place, g group) error {
	return r.ensure(ctx, at, "group "+g.Name, address{id: groupID(g.Name), version: groupVersion}, resource{Location: g.Location, Tags: g.Tags.toMap()}, resource{})
}

func (r *run) registry(ctx context.Context, at place, declared registry) error {
	var home resource
	if err := r.callARM(ctx, http.MethodGet, groupID(declared.Group), url.Values{"api-version": {groupVersion}}, nil, &home); err != nil {
		return err
	}
	want := resource{Location: declared.Location, Tags: declared.Tags.toMap()}
	properties, err := declared.Properties.json()
	if err != nil {
		return err
	}
	if err := json.Unmarshal(properties, &want.Properties); err != nil {
		return err
	}
	if declared.AdminUserEnabled != nil {
		want.Properties["adminUserEnabled"] = *declared.AdminUserEnabled
	}
	if declared.SKU != "" {
		want.SKU = &sku{declared.SKU}
	}
	id := groupID(declared.Group) + "/providers/" + string(resources.Registries) + "/" + url.PathEscape(declared.Name)
	err = r.ensure(ctx, at, "registry "+declared.Name, address{id: id, version: registryVersion}, want, resource{Location: home.Location, SKU: &sku{string(resources.Basic)}})
	if err != nil {
		return err
	}
	r.registryIDs[strings.ToLower(declared.Name)] = id
	stored, err := r.Resources.Get(ctx, unescaped(id))
	if err != nil {
		return err
	}
	below := children{r, id, stored.Location}
	return errors.Join(
		each(ctx, r, at, "tokens", declared.Tokens, below.token), each(ctx, r, at, "webhooks", declared.Webhooks, below.webhook),
		each(ctx, r, at, "cacheRules", declared.CacheRules, below.cacheRule), each(ctx, r, at, "tasks", declared.Tasks, below.task),
	)
}

// unescaped turns a path that this package built back into the id that the store knows.
func unescaped(id string) string {
	plain, _ := url.PathUnescape(id)
	return plain
}
