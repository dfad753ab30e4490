package entra_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/identity/internal/fixture"
)

func TestManagedIdentityEndpoints(t *testing.T) {
	f := fixture.NewTenant(t)
	assigned := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Identities+"Mine", "Mine"))
	system := fixture.Must(f.CreateManagedIdentity(t.Context(), fixture.Demo12, "demo12"))
	header := fixture.Must(f.IdentityHeader(t.Context()))
	const query = "?api-version=2019-08-01&resource=" + fixture.ARM
	const imds, appService = "/metadata/identity/oauth2/token" + query, "/msi/token" + query
	metadata := fixture.Form{"Metadata": "true"}
	for name, c := range map[string]struct {
		path     string
		headers  fixture.Form
		status   int
		objectID string
	}{
		"machine":                 {imds, metadata, http.StatusOK, identity.DefaultObjectID},
		"default by client id":    {imds + "&client_id=" + identity.DefaultClientID, metadata, http.StatusOK, identity.DefaultObjectID},
		"by client id":            {imds + "&client_id=" + assigned.ClientID, metadata, http.StatusOK, assigned.ObjectID},
		"by object id":            {imds + "&object_id=" + assigned.ObjectID, metadata, http.StatusOK, assigned.ObjectID},
		"by resource id":          {imds + "&msi_res_id=" + fixture.Identities + "mine", metadata, http.StatusOK, assigned.ObjectID},
		"App Service":             {appService + "&mi_res_id=" + fixture.Identities + "Mine", fixture.Form{"X-IDENTITY-HEADER": header}, http.StatusOK, assigned.ObjectID},
		"App Service of 2017":     {appService, fixture.Form{"secret": header}, http.StatusOK, identity.DefaultObjectID},
		"App Service, no secret":  {appService, metadata, http.StatusUnauthorized, ""},
		"no Metadata header":      {imds, nil, http.StatusBadRequest, ""},
		"relayed":                 {imds, metadata.With(fixture.Form{"X-Forwarded-For": "127.0.0.1"}), http.StatusBadRequest, ""},
		"no resource":             {"/metadata/identity/oauth2/token?api-version=1", metadata, http.StatusBadRequest, ""},
		"no version":              {"/metadata/identity/oauth2/token?resource=x", metadata, http.StatusBadRequest, ""},
		"two selectors":           {imds + "&client_id=" + assigned.ClientID + "&object_id=" + assigned.ObjectID, metadata, http.StatusBadRequest, ""},
		"unknown":                 {imds + "&client_id=" + fixture.UnknownGUID, metadata, http.StatusBadRequest, ""},
		"a registry's identity":   {imds + "&client_id=" + system.ClientID, metadata, http.StatusBadRequest, ""},
		"a service principal":     {imds + "&client_id=" + f.NewPrincipal("ci").ClientID, metadata, http.StatusBadRequest, ""},
		"the user":                {imds + "&object_id=" + identity.DefaultUserObjectID, metadata, http.StatusBadRequest, ""},
		"another part of the API": {"/metadata/instance", metadata, http.StatusNotFound, ""},
	} {
		t.Run(name, func(t *testing.T) {
			request := httptest.NewRequest(http.MethodGet, c.path, nil)
			for name, value := range c.headers {
				request.Header.Set(name, value)
			}
			got := f.Serve(f.ManagedIdentityHandler(), request).Want(t, c.status)
			if c.objectID != "" {
				f.WantSignedIn(t, got, c.objectID)
			} else if got.Text("error") != "invalid_request" {
				t.Errorf("body = %s", got.Body)
			}
		})
	}
}
