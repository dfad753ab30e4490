package identity

import (
	"context"
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/sqldb"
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

func describeApplication(app *application) graphApplication {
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
func (g *graph) addressedApplication(ctx context.Context, r *graphRequest) (app *application, err error) {
	switch id := r.segments[1]; {
	case !isGUID(id):
		return nil, badGraphRequest("Invalid object identifier '%.64s'.", id)
	case r.segments[0] == "applications":
		app, err = scanApplication(g.db.QueryRow(ctx, "SELECT document FROM applications WHERE object_id = $1", id))
	default:
		var p Principal
		if p, err = g.servicePrincipal(ctx, id); err != nil {
			return nil, err
		}
		if p.Kind == ManagedIdentity {
			return nil, badGraphRequest("A managed identity is changed through its Azure resource.")
		}
		app, err = g.application(ctx, p.ClientID)
	}
	if errors.Is(err, errNoApplication) {
		return nil, graphNotFound(r.segments[1])
	}
	return app, err
}

// editApplication stores what edit makes of the application that the path names.
func (g *graph) editApplication(r *graphRequest, edit func(*application) error) error {
	return g.db.Write(r.Context(), func(ctx context.Context) error {
		app, err := g.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		if err := edit(app); err != nil {
			return err
		}
		if err := g.putApplication(ctx, app); err != nil {
			return err
		}
		return g.change(ctx, "UPDATE principals SET name = $1 WHERE client_id = $2 AND name <> $1", app.Name, app.ClientID)
	})
}

func (g *graph) listApplications(w http.ResponseWriter, r *graphRequest) error {
	apps, err := sqldb.Collect(r.Context(), g.db, scanApplication, "SELECT document FROM applications ORDER BY object_id")
	if err != nil {
		return err
	}
	described := make([]graphApplication, len(apps))
	for i, app := range apps {
		described[i] = describeApplication(app)
	}
	return writeFiltered(w, r, described)
}

func (g *graph) getApplication(w http.ResponseWriter, r *graphRequest) error {
	app, err := g.addressedApplication(r.Context(), r)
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

func readApplicationPatch(r *graphRequest) (applicationPatch, error) {
	var patch applicationPatch
	err := r.read(&patch, "displayName", "keyCredentials", "signInAudience")
	if err == nil && patch.SignInAudience != "" && patch.SignInAudience != singleTenant {
		err = notEmulated("applications for other tenants")
	}
	return patch, err
}

func (patch applicationPatch) apply(app *application) error {
	if patch.DisplayName != nil {
		app.Name = *patch.DisplayName
	}
	if !validDisplayName(app.Name) {
		return invalidProperty("displayName", "it must be text of 1 to 256 bytes")
	}
	if patch.KeyCredentials == nil {
		return nil
	}
	return app.replaceCertificates(patch.KeyCredentials)
}

func (g *graph) createApplication(w http.ResponseWriter, r *graphRequest) error {
	patch, err := readApplicationPatch(r)
	if err != nil {
		return err
	}
	app := &application{ObjectID: uuid.NewString(), ClientID: uuid.NewString()}
	if err := patch.apply(app); err != nil {
		return err
	}
	if err := g.putApplication(r.Context(), app); err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusCreated, describeApplication(app))
}

func (g *graph) updateApplication(w http.ResponseWriter, r *graphRequest) error {
	patch, err := readApplicationPatch(r)
	if err != nil {
		return err
	}
	return noContent(w, g.editApplication(r, patch.apply))
}

func (g *graph) deleteApplication(w http.ResponseWriter, r *graphRequest) error {
	return noContent(w, g.db.Write(r.Context(), func(ctx context.Context) error {
		app, err := g.addressedApplication(ctx, r)
		if err != nil {
			return err
		}
		if err := g.deletePrincipalOf(ctx, app); err != nil {
			return err
		}
		return g.change(ctx, "DELETE FROM applications WHERE client_id = $1", app.ClientID)
	}))
}
