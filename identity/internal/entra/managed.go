package entra

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/endpoint"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	imdsPath       = "/metadata/identity/oauth2/token"
	appServicePath = "/msi/token"
)

// ManagedIdentityHandler serves tokens as a virtual machine's metadata service does, at
// /metadata/identity/oauth2/token, and as App Service does, at /msi/token. The default service
// principal plays the machine's own identity, and every user-assigned identity is attached.
// The first form takes no secret, so it is for the caller to decide who may reach it.
func (s *Server) ManagedIdentityHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		journal.From(r.Context()).Operation = "ManagedIdentity_GetToken"
		w.Header().Set("Cache-Control", "no-store")
		if err := s.managedToken(w, r); err != nil {
			failure := &managedError{status: http.StatusInternalServerError, message: "Failed to retrieve token"}
			endpoint.ErrorFor(r.Context(), s.config.Logger, err, failure).Respond(w, r, s.now())
		}
	})
}

func (s *Server) managedToken(w http.ResponseWriter, r *http.Request) error {
	if err := s.checkManagedRequest(r); err != nil {
		return err
	}
	query, err := managedParameters(r)
	if err != nil {
		return err
	}
	resource := query.Get("resource")
	if resource == "" || len(resource) > maxScopeLength {
		return invalidManagedRequest("Required audience parameter not specified", "")
	}
	p, err := s.selectIdentity(r.Context(), query)
	if errors.Is(err, directory.ErrNoPrincipal) {
		return invalidManagedRequest("Identity not found", "az identity create -g GROUP -n NAME, and ask for its clientId")
	}
	if err != nil {
		return err
	}
	journal.From(r.Context()).Caller = p.Name
	token, err := s.tokens.Sign(r.Context(), s.tokens.AccessClaims(p, p.ClientID, resource))
	if err != nil {
		return err
	}
	response := s.v1Response(token, resource)
	response.ClientID = p.ClientID
	return wire.WriteJSON(w, http.StatusOK, response)
}

// managedParameters also takes the form that az posts to MSI_ENDPOINT, as it would in Cloud Shell.
func managedParameters(r *http.Request) (url.Values, error) {
	if r.Method == http.MethodPost {
		form, err := wire.ReadForm(r)
		if err != nil {
			return nil, invalidManagedRequest(err.Error(), "")
		}
		return form, nil
	}
	query := r.URL.Query()
	if query.Get("api-version") == "" {
		return nil, invalidManagedRequest("Required query variable 'api-version' is missing", "")
	}
	return query, nil
}

// checkManagedRequest demands the header that a forged or relayed request would lack.
func (s *Server) checkManagedRequest(r *http.Request) error {
	switch asked := strings.ToLower(path.Clean(r.URL.Path)); {
	case asked != imdsPath && asked != appServicePath:
		return &managedError{status: http.StatusNotFound, message: "Not found"}
	case r.Method != http.MethodGet && r.Method != http.MethodPost:
		return &managedError{status: http.StatusMethodNotAllowed, message: "Only GET and POST are allowed"}
	case asked == appServicePath:
		secret, err := s.directory.IdentityHeader(r.Context())
		// The header was called Secret until api-version 2019-08-01.
		if err == nil && !directory.SameSecret(secret, cmp.Or(r.Header.Get("X-Identity-Header"), r.Header.Get("Secret"))) {
			return &managedError{http.StatusUnauthorized, "The X-IDENTITY-HEADER header is missing or wrong", "send the value of IDENTITY_HEADER in it"}
		}
		return err
	case !strings.EqualFold(r.Header.Get("Metadata"), "true"):
		// No denial: the SDKs probe for the service this way.
		return invalidManagedRequest("Required metadata header not specified", "")
	case r.Header.Get("X-Forwarded-For") != "":
		return invalidManagedRequest("Request contains the X-Forwarded-For header", "call the metadata service with no proxy in between")
	}
	return nil
}

// selectIdentity returns the identity that the query names, or ErrNoPrincipal.
func (s *Server) selectIdentity(ctx context.Context, query url.Values) (directory.Principal, error) {
	column, value, selectors := directory.ByObjectID, directory.DefaultObjectID, 0
	for parameter, by := range map[string]directory.PrincipalColumn{
		"client_id": directory.ByClientID, "clientid": directory.ByClientID,
		"object_id": directory.ByObjectID, "principal_id": directory.ByObjectID,
		"msi_res_id": directory.ByResource, "mi_res_id": directory.ByResource,
	} {
		if given := query.Get(parameter); given != "" {
			column, value = by, given
			selectors++
		}
	}
	if selectors > 1 {
		return directory.Principal{}, invalidManagedRequest("Only one of 'client_id', 'object_id', 'principal_id', or 'mi_res_id' may be provided", "")
	}
	p, err := s.directory.FindPrincipal(ctx, column, value)
	userAssigned := strings.HasSuffix(path.Dir(directory.ResourcePath(p)), strings.ToLower(string(resources.UserAssignedIdentities)))
	if err == nil && !userAssigned && p.ObjectID != directory.DefaultObjectID {
		return directory.Principal{}, directory.ErrNoPrincipal
	}
	return p, err
}

type managedError struct {
	status  int
	message string
	// fix is set when the error is a denial, which the journal then shows.
	fix string
}

func invalidManagedRequest(message, fix string) *managedError {
	return &managedError{http.StatusBadRequest, message, fix}
}

func (e *managedError) Error() string { return e.message }

func (e *managedError) Respond(w http.ResponseWriter, r *http.Request, _ time.Time) {
	if e.fix != "" {
		journal.From(r.Context()).Deny(e.message, e.fix)
	}
	kind := "invalid_request"
	if e.status == http.StatusInternalServerError {
		kind = "unknown"
	}
	_ = wire.WriteJSON(w, e.status, map[string]string{"error": kind, "error_description": e.message}) // strings always encode
}
