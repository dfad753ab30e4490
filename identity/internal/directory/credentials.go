package directory

import (
	"context"
	"crypto/subtle"
	"errors"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
)

// Credential is what secrets and certificates have in common. A zero End is never reached.
type Credential struct {
	KeyID       string    `json:"keyId"`
	DisplayName string    `json:"displayName"`
	Start       time.Time `json:"startDateTime,omitzero"`
	End         time.Time `json:"endDateTime,omitzero"`
}

// ClientSecret is a password of an application.
type ClientSecret struct {
	Credential
	Text string `json:"text"`
}

// ClientCertificate is a certificate whose key signs an application's assertions.
type ClientCertificate struct {
	Credential
	DER []byte `json:"der"`
}

// FederatedCredential lets the tokens of an outside issuer stand for an application.
type FederatedCredential struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	resources.FederatedCredentialProperties
}

// ClockSkew is how far ahead of ours Entra lets a client's clock be.
const ClockSkew = 5 * time.Minute

// InForce reports whether a credential may be used now. Its start may have been set by
// a client's clock; its end is for the emulator's clock to reach.
func (d *Directory) InForce(c Credential) bool {
	start := c.Start.Add(-ClockSkew)
	started := !d.now().Before(start) || !d.clientNow().Before(start)
	return started && (c.End.IsZero() || d.now().Before(c.End))
}

// SameSecret compares two secrets in constant time. The empty secret matches nothing.
func SameSecret(a, b string) bool {
	return a != "" && subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1
}

// The ways in which a client's id and secret can be wrong, besides ErrNoPrincipal.
var (
	ErrWrongSecret   = errors.New("wrong client secret")
	ErrExpiredSecret = errors.New("expired client secret")
)

// CheckSecret verifies the secret of a service principal. A managed identity has none.
func (d *Directory) CheckSecret(ctx context.Context, clientID, secret string) error {
	app, err := d.Application(ctx, clientID)
	if errors.Is(err, ErrNoApplication) {
		return ErrWrongSecret
	}
	if err != nil {
		return err
	}
	for _, known := range app.Secrets {
		if !SameSecret(known.Text, secret) {
			continue
		}
		if !d.InForce(known.Credential) {
			return ErrExpiredSecret
		}
		return nil
	}
	return ErrWrongSecret
}

// ResetSecretCommand tells a person how to get a working secret for a client.
func ResetSecretCommand(clientID string) string {
	if strings.EqualFold(clientID, DefaultClientID) {
		return "use the clientSecret that `acre status --json` prints"
	}
	return "az ad sp credential reset --id " + clientID
}
