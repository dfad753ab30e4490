package vault_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
	"github.com/acre-emulator/acre/internal/store/vault"
)

const secret = "https://team.vault.azure.net/secrets/password"

func TestGet(t *testing.T) {
	store := vault.New(sqldbtest.Open(t))
	for _, set := range [][2]string{{secret, "replaced"}, {secret, "latest"}, {secret + "/v1", "first\x00\xff"}} {
		if err := store.Set(t.Context(), set[0], set[1]); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		id, want string
		err      error
	}{
		{id: secret, want: "latest"},
		{id: "https://Team.vault.azure.net:443/secrets/Password/", want: "latest"},
		{id: secret + "/v1", want: "first\x00\xff"},
		{id: secret + "/v2", want: "latest"},
		{id: secret + "2", err: vault.ErrNotFound},
		{id: "https://other.vault.azure.net/secrets/password", err: vault.ErrNotFound},
		{id: "password", err: vault.ErrInvalid},
		{id: "http://team.vault.azure.net/secrets/password", err: vault.ErrInvalid},
		{id: "https://team.vault.azure.net/keys/password", err: vault.ErrInvalid},
		{id: "https://team.vault.azure.net/secrets/a%00b", err: vault.ErrInvalid},
		{id: secret + "/v1/more", err: vault.ErrInvalid},
	} {
		if got, err := store.Get(t.Context(), c.id); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("Get(%s) = %q, %v; want %q, %v", c.id, got, err, c.want, c.err)
		}
	}
}

func TestDeletedSecretNamesTheFix(t *testing.T) {
	store := vault.New(sqldbtest.Open(t))
	if err := errors.Join(store.Set(t.Context(), secret, "x"), store.Delete(t.Context(), secret)); err != nil {
		t.Fatal(err)
	}
	if _, err := store.Get(t.Context(), secret); err == nil || !strings.Contains(err.Error(), "acre secret set "+secret) {
		t.Errorf("Get: %v", err)
	}
	if err := store.Delete(t.Context(), secret); !errors.Is(err, vault.ErrNotFound) {
		t.Errorf("second Delete: %v", err)
	}
}

func TestValueSize(t *testing.T) {
	store := vault.New(sqldbtest.Open(t))
	for size, want := range map[int]error{0: vault.ErrInvalid, 25 << 10: nil, 25<<10 + 1: vault.ErrInvalid} {
		if err := store.Set(t.Context(), secret, strings.Repeat("x", size)); !errors.Is(err, want) {
			t.Errorf("%d bytes: %v, want %v", size, err, want)
		}
	}
}
