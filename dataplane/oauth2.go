package dataplane

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// exchange trades an Entra token for one of the registry's refresh tokens.
func (s *server) exchange(w http.ResponseWriter, r *request) error {
	form, err := wire.ReadForm(r.Request)
	if err != nil {
		return badBody(err)
	}
	service, err := s.service(r, form)
	if err != nil {
		return err
	}
	token, err := s.Identity.Exchange(r.Context(), r.registry, identity.ExchangeRequest{
		Service: service, GrantType: form.Get("grant_type"), Tenant: form.Get("tenant"),
		AccessToken: form.Get("access_token"), RefreshToken: form.Get("refresh_token"),
	})
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, map[string]string{"refresh_token": token})
}

func (s *server) getToken(w http.ResponseWriter, r *request) error {
	username, password, ok := r.BasicAuth()
	if !ok && r.Header.Get("Authorization") != "" {
		return refuse(r, "the token endpoint was sent an Authorization header that is not Basic", "send a user name and password, or no header for anonymous access")
	}
	return s.issueToken(w, r, r.URL.Query(), identity.TokenRequest{Username: username, Password: password})
}

func (s *server) postToken(w http.ResponseWriter, r *request) error {
	form, err := wire.ReadForm(r.Request)
	if err != nil {
		return badBody(err)
	}
	switch grant := form.Get("grant_type"); {
	case grant == "password":
		return s.issueToken(w, r, form, identity.TokenRequest{Username: form.Get("username"), Password: form.Get("password")})
	case grant != "refresh_token":
		return badRequest("grant_type must be refresh_token or password")
	case form.Get("refresh_token") == "":
		return badRequest("refresh_token is missing")
	}
	return s.issueToken(w, r, form, identity.TokenRequest{RefreshToken: form.Get("refresh_token")})
}

// issueToken answers with an access token for the service and scopes among the fields.
func (s *server) issueToken(w http.ResponseWriter, r *request, fields url.Values, ask identity.TokenRequest) (err error) {
	if ask.Service, err = s.service(r, fields); err != nil {
		return err
	}
	if ask.Scopes, err = identity.ParseScopes(fields["scope"]); err != nil {
		return err
	}
	token, err := s.Identity.IssueAccessToken(r.Context(), r.registry, ask)
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, map[string]string{"access_token": token})
}

// service returns the service field, which may be any of the registry's names.
func (s *server) service(r *request, fields url.Values) (string, error) {
	service := fields.Get("service")
	if service == "" {
		return "", badRequest("service is missing: it must be %s", r.loginServer())
	}
	if label, _ := s.Names.Label(service); label != r.registry.Label {
		return "", refuse(r, fmt.Sprintf("a token for the service %.100q was asked of %s", service, r.registry.Name), "send service="+r.loginServer())
	}
	return service, nil
}

// refuse is ACR's vague refusal, with the reason left in the journal.
func refuse(r *request, reason, fix string) error {
	journal.From(r.Context()).Deny(reason, fix)
	return &identity.Refusal{Kind: identity.BadCredentials, Reason: reason, Fix: fix}
}

// getKeys publishes the key that signs the registry's tokens.
func (s *server) getKeys(w http.ResponseWriter, r *request) error {
	keys, err := s.Identity.RegistryKeySet(r.Context())
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, keys)
}

func (s *server) ping(w http.ResponseWriter, _ *request) error {
	writeBody(w, http.StatusOK, jsonType, []byte("{}"))
	return nil
}
