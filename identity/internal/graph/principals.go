package graph

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// maxIDs is how many objects getByIds takes.
const maxIDs = 1000

type graphUser struct {
	Type              string `json:"@odata.type"`
	ID                string `json:"id"`
	DisplayName       string `json:"displayName"`
	UserPrincipalName string `json:"userPrincipalName"`
}

func newGraphUser(p directory.Principal) graphUser {
	name, _, _ := strings.Cut(p.Name, "@")
	return graphUser{Type: "#microsoft.graph.user", ID: p.ObjectID, DisplayName: name, UserPrincipalName: p.Name}
}

func (u graphUser) properties() map[string][]string {
	return map[string][]string{"id": {u.ID}, "displayname": {u.DisplayName}, "userprincipalname": {u.UserPrincipalName}, "mail": nil}
}

func (s *Server) getMe(w http.ResponseWriter, r *request) error {
	if r.caller.Kind != directory.User {
		return &graphError{http.StatusBadRequest, "BadRequest", "/me request is only valid with delegated authentication flow."}
	}
	return wire.WriteJSON(w, http.StatusOK, newGraphUser(r.caller))
}

func (s *Server) users(ctx context.Context) ([]graphUser, error) {
	principals, err := s.directory.Users(ctx)
	users := make([]graphUser, len(principals))
	for i, p := range principals {
		users[i] = newGraphUser(p)
	}
	return users, err
}

func (s *Server) listUsers(w http.ResponseWriter, r *request) error {
	users, err := s.users(r.Context())
	if err != nil {
		return err
	}
	return writeFiltered(w, r, users)
}

func (s *Server) getUser(w http.ResponseWriter, r *request) error {
	users, err := s.users(r.Context())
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

// outlineServicePrincipal describes all but the credentials.
func outlineServicePrincipal(p directory.Principal) graphServicePrincipal {
	sp := graphServicePrincipal{
		Type: "#microsoft.graph.servicePrincipal", ID: p.ObjectID, AppID: p.ClientID, DisplayName: p.Name, AccountEnabled: true,
		ServicePrincipalNames: []string{p.ClientID}, ServicePrincipalType: "ManagedIdentity", graphCredentials: describeCredentials(new(directory.Application)),
	}
	if p.Kind != directory.ManagedIdentity {
		sp.ServicePrincipalType, sp.AppDisplayName, sp.AppOwnerOrganization = "Application", p.Name, directory.DefaultTenantID
	}
	return sp
}

func (s *Server) describeServicePrincipal(ctx context.Context, p directory.Principal) (graphServicePrincipal, error) {
	sp := outlineServicePrincipal(p)
	if p.Kind == directory.ManagedIdentity {
		return sp, nil
	}
	app, err := s.directory.Application(ctx, p.ClientID)
	if errors.Is(err, directory.ErrNoApplication) { // deleted since p was read
		return sp, nil
	}
	if err == nil {
		sp.graphCredentials = describeCredentials(app)
	}
	return sp, err
}

func (s *Server) listServicePrincipals(w http.ResponseWriter, r *request) error {
	q, err := readPageQuery[graphServicePrincipal](r)
	if err != nil {
		return err
	}
	return writePage(w, r, q, s.directory.ServicePrincipals(r.Context(), q.filter.selection(q.after)), func(p directory.Principal) (graphServicePrincipal, error) {
		if outline := outlineServicePrincipal(p); !q.filter.matches(outline.properties()) {
			return outline, nil // it is left out, so its credentials need not be read
		}
		return s.describeServicePrincipal(r.Context(), p)
	})
}

func (s *Server) servicePrincipal(ctx context.Context, objectID string) (directory.Principal, error) {
	p, err := s.directory.Principal(ctx, objectID)
	if errors.Is(err, directory.ErrNoPrincipal) || p.Kind == directory.User {
		return p, graphNotFound(objectID)
	}
	return p, err
}

func (s *Server) getServicePrincipal(w http.ResponseWriter, r *request) error {
	p, err := s.servicePrincipal(r.Context(), r.segments[1])
	if err != nil {
		return err
	}
	described, err := s.describeServicePrincipal(r.Context(), p)
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, described)
}

func (s *Server) createServicePrincipal(w http.ResponseWriter, r *request) error {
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
	err := s.directory.Write(r.Context(), func(ctx context.Context) error {
		app, err := s.directory.Application(ctx, body.AppID)
		if errors.Is(err, directory.ErrNoApplication) {
			// Azure's wording would make az retry for three minutes.
			return badGraphRequest("No application has the appId '%.64s'.", body.AppID)
		}
		if err != nil {
			return err
		}
		switch _, err := s.directory.FindPrincipal(ctx, directory.ByClientID, app.ClientID); {
		case err == nil:
			return graphConflict("The service principal cannot be created because the service principal name " + app.ClientID + " is already in use.")
		case !errors.Is(err, directory.ErrNoPrincipal):
			return err
		}
		p := directory.Principal{ObjectID: uuid.NewString(), ClientID: app.ClientID, Name: app.Name, Kind: directory.ServicePrincipal}
		if described, err = s.describeServicePrincipal(ctx, p); err != nil {
			return err
		}
		return s.directory.PutPrincipal(ctx, p)
	})
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusCreated, described)
}

func (s *Server) deleteServicePrincipal(w http.ResponseWriter, r *request) error {
	return noContent(w, s.directory.Write(r.Context(), func(ctx context.Context) error {
		app, err := s.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		return s.deletePrincipalOf(ctx, app)
	}))
}

func (s *Server) deletePrincipalOf(ctx context.Context, app *directory.Application) error {
	if app.ClientID == directory.DefaultClientID {
		return badGraphRequest("The emulator's default service principal cannot be deleted.")
	}
	return s.directory.DeletePrincipalOf(ctx, app)
}

func (s *Server) getByIDs(w http.ResponseWriter, r *request) error {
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
	objects, seen := []any{}, map[string]bool{}
	for _, id := range body.IDs {
		if id = strings.ToLower(id); seen[id] {
			continue
		}
		seen[id] = true
		switch p, err := s.directory.FindPrincipal(r.Context(), directory.ByObjectID, id); {
		case errors.Is(err, directory.ErrNoPrincipal):
		case err != nil:
			return err
		case p.Kind == directory.User && wanted("user"):
			objects = append(objects, newGraphUser(p))
		case p.Kind != directory.User && wanted("servicePrincipal"):
			described, err := s.describeServicePrincipal(r.Context(), p)
			if err != nil {
				return err
			}
			objects = append(objects, described)
		}
	}
	return wire.WriteJSON(w, http.StatusOK, collection[any]{Value: objects})
}
