package graph

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// Entra's limits on federated credentials.
const (
	maxFederated                       = 20
	minFederatedName, maxFederatedName = 3, 120
	maxFederatedValue                  = 600
)

// graphFederated is a federated credential in a list.
type graphFederated struct{ directory.FederatedCredential }

func (c graphFederated) properties() map[string][]string {
	return map[string][]string{"name": {c.Name}, "subject": {c.Subject}}
}

// findFederated returns the index of the credential that the path names, by id or by name.
func findFederated(app *directory.Application, r *request) (int, error) {
	key := r.segments[3]
	i := slices.IndexFunc(app.Federated, func(c directory.FederatedCredential) bool { return c.ID == key || strings.EqualFold(c.Name, key) })
	if i < 0 {
		return 0, graphNotFound(key)
	}
	return i, nil
}

func (s *Server) listFederated(w http.ResponseWriter, r *request) error {
	app, err := s.addressedApplication(r.Context(), r)
	if err != nil {
		return err
	}
	listed := make([]graphFederated, len(app.Federated))
	for i, credential := range app.Federated {
		listed[i] = graphFederated{credential}
	}
	return writeFiltered(w, r, listed)
}

func (s *Server) getFederated(w http.ResponseWriter, r *request) error {
	app, err := s.addressedApplication(r.Context(), r)
	if err != nil {
		return err
	}
	i, err := findFederated(app, r)
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, app.Federated[i])
}

func readFederated(r *request) (directory.FederatedCredential, error) {
	var credential directory.FederatedCredential
	err := r.read(&credential, "name", "issuer", "subject", "audiences", "description")
	return credential, err
}

func (s *Server) createFederated(w http.ResponseWriter, r *request) error {
	credential, err := readFederated(r)
	if err != nil {
		return err
	}
	credential.ID = uuid.NewString()
	err = s.editApplication(r, func(app *directory.Application) error {
		if len(app.Federated) >= maxFederated {
			return tooManyCredentials("federatedIdentityCredentials", maxFederated)
		}
		app.Federated = append(app.Federated, credential)
		return checkFederated(credential, app)
	})
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusCreated, credential)
}

func (s *Server) updateFederated(w http.ResponseWriter, r *request) error {
	patch, err := readFederated(r)
	if err != nil {
		return err
	}
	return noContent(w, s.editApplication(r, func(app *directory.Application) error {
		i, err := findFederated(app, r)
		if err != nil {
			return err
		}
		credential := &app.Federated[i]
		if patch.Name != "" && patch.Name != credential.Name {
			return invalidProperty("name", "it cannot be changed")
		}
		credential.Issuer = cmp.Or(patch.Issuer, credential.Issuer)
		credential.Subject = cmp.Or(patch.Subject, credential.Subject)
		credential.Description = cmp.Or(patch.Description, credential.Description)
		if patch.Audiences != nil {
			credential.Audiences = patch.Audiences
		}
		return checkFederated(*credential, app)
	}))
}

func (s *Server) deleteFederated(w http.ResponseWriter, r *request) error {
	return noContent(w, s.editApplication(r, func(app *directory.Application) error {
		i, err := findFederated(app, r)
		if err == nil {
			app.Federated = slices.Delete(app.Federated, i, i+1)
		}
		return err
	}))
}

// checkFederated validates a credential by itself and against the application's others.
func checkFederated(c directory.FederatedCredential, app *directory.Application) error {
	fits := func(value string) bool { return value != "" && len(value) <= maxFederatedValue }
	issuer, err := url.Parse(c.Issuer)
	switch {
	case len(c.Name) < minFederatedName || len(c.Name) > maxFederatedName || url.QueryEscape(c.Name) != c.Name:
		return invalidProperty("name", "it must be 3 to 120 characters that need no escaping in a URL")
	case !fits(c.Issuer) || err != nil || issuer.Host == "":
		return invalidProperty("issuer", "it must be a URL of at most 600 bytes")
	case !fits(c.Subject):
		return invalidProperty("subject", "it must have 1 to 600 bytes")
	case len(c.Audiences) != 1 || !fits(c.Audiences[0]):
		return invalidProperty("audiences", "there must be exactly one, of at most 600 bytes")
	case len(c.Description) > maxFederatedValue:
		return invalidProperty("description", "it may have at most 600 bytes")
	}
	if slices.ContainsFunc(app.Federated, func(other directory.FederatedCredential) bool {
		return other.ID != c.ID && (strings.EqualFold(other.Name, c.Name) || (other.Issuer == c.Issuer && other.Subject == c.Subject))
	}) {
		return graphConflict("The name, and the combination of issuer and subject, must each be unique for the application.")
	}
	return nil
}
