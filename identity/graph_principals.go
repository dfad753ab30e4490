package identity

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// maxIDs is how many objects getByIds takes.
const maxIDs = 1000

type graphUser struct {
	Type              string `json:"@odata.type"`
	ID                string `json:"id"`
	DisplayName       string `json:"displayName"`
	UserPrincipalName string `json:"userPrincipalName"`
}

func newGraphUser(p Principal) graphUser {
	name, _, _ := strings.Cut(p.Name, "@")
	return graphUser{Type: "#microsoft.graph.user", ID: p.ObjectID, DisplayName: name, UserPrincipalName: p.Name}
}

func (u graphUser) properties() map[string][]string {
	return map[string][]string{"id": {u.ID}, "displayname": {u.DisplayName}, "userprincipalname": {u.UserPrincipalName}, "mail": nil}
}

func (g *graph) getMe(w http.ResponseWriter, r *graphRequest) error {
	if r.caller.Kind != User {
		return &graphError{http.StatusBadRequest, "BadRequest", "/me request is only valid with delegated authentication flow."}
	}
	return wire.WriteJSON(w, http.StatusOK, newGraphUser(r.caller))
}

func (g *graph) users(ctx context.Context) ([]graphUser, error) {
	return sqldb.Collect(ctx, g.db, func(row sqldb.Row) (graphUser, error) {
		p, err := scanPrincipal(row)
		return newGraphUser(p), err
	}, selectPrincipals+" WHERE kind = $1 ORDER BY object_id", string(User))
}

func (g *graph) listUsers(w http.ResponseWriter, r *graphRequest) error {
	users, err := g.users(r.Context())
	if err != nil {
		return err
	}
	return writeFiltered(w, r, users)
}

func (g *graph) getUser(w http.ResponseWriter, r *graphRequest) error {
	users, err := g.users(r.Context())
	if err != nil {
		return err
	}
	id := r.segments[1]
	i := slices.IndexFunc(users, func(u graphUser) bool { return u.ID == id || strings.EqualFold(u.UserPrincipalName, id) })
	if i < 0 {
		return graphNotFound(id)
	}
	return wire.WriteJSON(w, http.StatusOK, users[i])
}

type graphServicePrincipal struct {
	Type                  string   `json:"@odata.type"`
	ID                    string   `json:"id"`
	AppID                 string   `json:"appId"`
	DisplayName           string   `json:"displayName"`
	AccountEnabled        bool     `json:"accountEnabled"`
	AppDisplayName        string   `json:"appDisplayName,omitempty"`
	AppOwnerOrganization  string   `json:"appOwnerOrganizationId,omitempty"`
	ServicePrincipalNames []string `json:"servicePrincipalNames"`
	ServicePrincipalType  string   `json:"servicePrincipalType"`
	graphCredentials
}

func (sp graphServicePrincipal) properties() map[string][]string {
	return map[string][]string{
		"id": {sp.ID}, "appid": {sp.AppID}, "displayname": {sp.DisplayName},
		"serviceprincipalnames": sp.ServicePrincipalNames, "serviceprincipaltype": {sp.ServicePrincipalType},
	}
}

func (g *graph) describeServicePrincipal(ctx context.Context, p Principal) (graphServicePrincipal, error) {
	sp := graphServicePrincipal{
		Type: "#microsoft.graph.servicePrincipal", ID: p.ObjectID, AppID: p.ClientID, DisplayName: p.Name, AccountEnabled: true,
		ServicePrincipalNames: []string{p.ClientID}, ServicePrincipalType: "ManagedIdentity", graphCredentials: describeCredentials(new(application)),
	}
	if p.Kind == ManagedIdentity {
		return sp, nil
	}
	sp.ServicePrincipalType, sp.AppDisplayName, sp.AppOwnerOrganization = "Application", p.Name, DefaultTenantID
	app, err := g.application(ctx, p.ClientID)
	if errors.Is(err, errNoApplication) { // deleted since p was read
		return sp, nil
	}
	if err == nil {
		sp.graphCredentials = describeCredentials(app)
	}
	return sp, err
}

func (g *graph) listServicePrincipals(w http.ResponseWriter, r *graphRequest) error {
	principals, err := sqldb.Collect(r.Context(), g.db, scanPrincipal, selectPrincipals+" WHERE kind <> $1 ORDER BY object_id", string(User))
	if err != nil {
		return err
	}
	described := make([]graphServicePrincipal, len(principals))
	for i, p := range principals {
		if described[i], err = g.describeServicePrincipal(r.Context(), p); err != nil {
			return err
		}
	}
	return writeFiltered(w, r, described)
}

func (g *graph) servicePrincipal(ctx context.Context, objectID string) (Principal, error) {
	p, err := g.Principal(ctx, objectID)
	if errors.Is(err, ErrNoPrincipal) || p.Kind == User {
		return p, graphNotFound(objectID)
	}
	return p, err
}

func (g *graph) getServicePrincipal(w http.ResponseWriter, r *graphRequest) error {
	p, err := g.servicePrincipal(r.Context(), r.segments[1])
	if err != nil {
		return err
	}
	described, err := g.describeServicePrincipal(r.Context(), p)
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, described)
}

func (g *graph) createServicePrincipal(w http.ResponseWriter, r *graphRequest) error {
	body := struct {
		AppID          string
		AccountEnabled bool
	}{AccountEnabled: true}
	if err := r.read(&body, "appId", "accountEnabled"); err != nil {
		return err
	}
	if !body.AccountEnabled {
		return notEmulated("disabled service principals")
	}
	var described graphServicePrincipal
	err := g.db.Write(r.Context(), func(ctx context.Context) error {
		app, err := g.application(ctx, body.AppID)
		if errors.Is(err, errNoApplication) {
			// Azure's wording would make az retry for three minutes.
			return badGraphRequest("No application has the appId '%.64s'.", body.AppID)
		}
		if err != nil {
			return err
		}
		switch _, err := g.findPrincipal(ctx, byClientID, app.ClientID); {
		case err == nil:
			return graphConflict("The service principal cannot be created because the service principal name " + app.ClientID + " is already in use.")
		case !errors.Is(err, ErrNoPrincipal):
			return err
		}
		p := Principal{ObjectID: uuid.NewString(), ClientID: app.ClientID, Name: app.Name, Kind: ServicePrincipal}
		if described, err = g.describeServicePrincipal(ctx, p); err != nil {
			return err
		}
		return g.putPrincipal(ctx, p)
	})
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusCreated, described)
}

func (g *graph) deleteServicePrincipal(w http.ResponseWriter, r *graphRequest) error {
	return noContent(w, g.db.Write(r.Context(), func(ctx context.Context) error {
		app, err := g.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		return g.deletePrincipalOf(ctx, app)
	}))
}

func (g *graph) deletePrincipalOf(ctx context.Context, app *application) error {
	if app.ClientID == DefaultClientID {
		return badGraphRequest("The emulator's default service principal cannot be deleted.")
	}
	return g.change(ctx, "DELETE FROM principals WHERE client_id = $1", app.ClientID)
}

func (g *graph) getByIDs(w http.ResponseWriter, r *graphRequest) error {
	var body struct{ IDs, Types []string }
	if err := r.read(&body, "ids", "types"); err != nil {
		return err
	}
	if len(body.IDs) > maxIDs {
		return invalidProperty("ids", "at most 1000 may be given")
	}
	wanted := func(kind string) bool {
		return len(body.Types) == 0 || slices.ContainsFunc(body.Types, func(t string) bool { return strings.EqualFold(t, kind) })
	}
	objects := []any{}
	for _, id := range body.IDs {
		switch p, err := g.findPrincipal(r.Context(), byObjectID, id); {
		case errors.Is(err, ErrNoPrincipal):
		case err != nil:
			return err
		case p.Kind == User && wanted("user"):
			objects = append(objects, newGraphUser(p))
		case p.Kind != User && wanted("servicePrincipal"):
			described, err := g.describeServicePrincipal(r.Context(), p)
			if err != nil {
				return err
			}
			objects = append(objects, described)
		}
	}
	return wire.WriteJSON(w, http.StatusOK, collection[any]{objects})
}
