package graph

import (
	"context"
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const singleTenant = "AzureADMyOrg"

type graphApplication struct {
	ID             string   `json:"id"`
	AppID          string   `json:"appId"`
	DisplayName    string   `json:"displayName"`
	IdentifierURIs []string `json:"identifierUris"`
	SignInAudience string   `json:"signInAudience"`
	graphCredentials
}

func describeApplication(app *directory.Application) graphApplication {
	return graphApplication{
		ID: app.ObjectID, AppID: app.ClientID, DisplayName: app.Name,
		IdentifierURIs: []string{}, SignInAudience: singleTenant, graphCredentials: describeCredentials(app),
	}
}

func (a graphApplication) properties() map[string][]string {
	return map[string][]string{"id": {a.ID}, "appid": {a.AppID}, "displayname": {a.DisplayName}, "identifieruris": a.IdentifierURIs}
}

// addressedApplication returns the application that the path names, by its own id or its service principal's.
// The result is the caller's to change only inside a write.
func (s *Server) addressedApplication(ctx context.Context, r *request) (app *directory.Application, err error) {
	switch id := r.segments[1]; {
	case !guid.Valid(id):
		return nil, badGraphRequest("Invalid object identifier '%.64s'.", id)
	case r.segments[0] == "applications":
		app, err = s.directory.ApplicationByObjectID(ctx, id)
	default:
		var p directory.Principal
		if p, err = s.servicePrincipal(ctx, id); err != nil {
			return nil, err
		}
		if p.Kind == directory.ManagedIdentity {
			return nil, badGraphRequest("A managed identity is changed through its Azure resource.")
		}
		app, err = s.directory.Application(ctx, p.ClientID)
	}
	if errors.Is(err, directory.ErrNoApplication) {
		return nil, graphNotFound(r.segments[1])
	}
	return app, err
}

// editApplication stores what edit makes of the application that the path names.
func (s *Server) editApplication(r *request, edit func(*directory.Application) error) error {
	return s.directory.Write(r.Context(), func(ctx context.Context) error {
		app, err := s.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		if err := edit(app); err != nil {
			return err
		}
		if err := s.directory.PutApplication(ctx, app); err != nil {
			return err
		}
		return s.directory.RenamePrincipalOf(ctx, app)
	})
}

func (s *Server) listApplications(w http.ResponseWriter, r *request) error {
	q, err := readPageQuery[graphApplication](r)
	if err != nil {
		return err
	}
	return writePage(w, r, q, s.directory.Applications(r.Context(), q.filter.selection(q.after)),
		func(app *directory.Application) (graphApplication, error) { return describeApplication(app), nil })
}

func (s *Server) getApplication(w http.ResponseWriter, r *request) error {
	app, err := s.addressedApplication(r.Context(), r)
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, describeApplication(app))
}

// applicationPatch is the body that creates or updates an application. What is nil stays as it is.
type applicationPatch struct {
	DisplayName    *string
	KeyCredentials []keyCredential
	SignInAudience string
}

func readApplicationPatch(r *request) (applicationPatch, error) {
	var patch applicationPatch
	err := r.read(&patch, "displayName", "keyCredentials", "signInAudience")
	if err == nil && patch.SignInAudience != "" && patch.SignInAudience != singleTenant {
		err = notEmulated("applications for other tenants")
	}
	return patch, err
}

func (patch applicationPatch) apply(app *directory.Application) error {
	if patch.DisplayName != nil {
		app.Name = *patch.DisplayName
	}
	if !directory.ValidDisplayName(app.Name) {
		return invalidProperty("displayName", "it must be text of 1 to 256 bytes")
	}
	if patch.KeyCredentials == nil {
		return nil
	}
	return replaceCertificates(app, patch.KeyCredentials)
}

func (s *Server) createApplication(w http.ResponseWriter, r *request) error {
	patch, err := readApplicationPatch(r)
	if err != nil {
		return err
	}
	app := &directory.Application{ObjectID: uuid.NewString(), ClientID: uuid.NewString()}
	if err := patch.apply(app); err != nil {
		return err
	}
	if err := s.directory.PutApplication(r.Context(), app); err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusCreated, describeApplication(app))
}

func (s *Server) updateApplication(w http.ResponseWriter, r *request) error {
	patch, err := readApplicationPatch(r)
	if err != nil {
		return err
	}
	return noContent(w, s.editApplication(r, patch.apply))
}

func (s *Server) deleteApplication(w http.ResponseWriter, r *request) error {
	return noContent(w, s.directory.Write(r.Context(), func(ctx context.Context) error {
		app, err := s.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		if err := s.deletePrincipalOf(ctx, app); err != nil {
			return err
		}
		return s.directory.DeleteApplication(ctx, app)
	}))
}
