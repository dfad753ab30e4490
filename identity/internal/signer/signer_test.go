package signer_test

import (
	"errors"
	"testing"
	"time"

	"github.com/acre-emulator/acre/identity/internal/fixture"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

// All these signers have the same RSA key, so only the stored key id tells them apart.
func TestOnlyTheSameStoredKeyVerifies(t *testing.T) {
	db, now := sqldbtest.Open(t), time.Now()
	claims := signer.NewCommonClaims("issuer", "subject", "audience", now, now.Add(time.Hour))
	token := fixture.Must(signer.New[signer.CommonClaims](db, "a", fixture.InstanceKey).Sign(t.Context(), claims))

	replica := signer.New[signer.CommonClaims](db, "a", fixture.InstanceKey)
	if got, err := replica.Verify(t.Context(), token); err != nil || got.ID != claims.ID || got.Audience != "audience" {
		t.Errorf("a replica read %+v, %v", got, err)
	}
	for name, other := range map[string]*signer.Signer[signer.CommonClaims]{
		"another name":     signer.New[signer.CommonClaims](db, "b", fixture.InstanceKey),
		"another database": signer.New[signer.CommonClaims](sqldbtest.Open(t), "a", fixture.InstanceKey),
	} {
		if _, err := other.Verify(t.Context(), token); !errors.Is(err, signer.ErrNotSigned) {
			t.Errorf("%s: error = %v", name, err)
		}
	}
}
