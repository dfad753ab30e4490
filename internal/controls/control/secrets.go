package control

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/acre-emulator/acre/internal/store/vault"
)

type secret struct {
	ID    string `json:"id"`
	Value string `json:"value"`
}

func (s *server) setSecret(r *http.Request) (any, error) {
	given, err := readStrict[secret](r)
	if err != nil {
		return nil, err
	}
	return nil, explainVault(s.Vault.Set(r.Context(), given.ID, given.Value))
}

func (s *server) deleteSecret(r *http.Request) (any, error) {
	return nil, explainVault(s.Vault.Delete(r.Context(), r.URL.Query().Get("id")))
}

func explainVault(err error) error {
	switch {
	case errors.Is(err, vault.ErrInvalid):
		return badRequest(err)
	case errors.Is(err, vault.ErrNotFound):
		return &Error{http.StatusNotFound, "NotFound", err.Error()}
	}
	return err
}

// SetSecret stands in for Key Vault: a credential set that names the secret's id gets this value.
func (c *Client) SetSecret(ctx context.Context, id, value string) error {
	return c.do(ctx, http.MethodPut, prefix+"/secrets", secret{id, value})
}

// DeleteSecret undoes [Client.SetSecret].
func (c *Client) DeleteSecret(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodDelete, prefix+"/secrets?id="+url.QueryEscape(id), nil)
}
