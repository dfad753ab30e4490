package controlserver

import (
	"errors"
	"net/http"

	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/store/vault"
)

func (s *server) setSecret(r *http.Request) (any, error) {
	given, err := readStrict[control.Secret](r)
	if err != nil {
		return nil, err
	}
	return nil, vaultError(s.Vault.Set(r.Context(), given.ID, given.Value))
}

func (s *server) deleteSecret(r *http.Request) (any, error) {
	return nil, vaultError(s.Vault.Delete(r.Context(), r.URL.Query().Get("id")))
}

func vaultError(err error) error {
	switch {
	case errors.Is(err, vault.ErrInvalid):
		return badRequest(err)
	case errors.Is(err, vault.ErrNotFound):
		return newError(http.StatusNotFound, "NotFound", err.Error())
	}
	return err
}
