package identity

import (
	"context"
	"crypto/subtle"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

var errNoApplication = errors.New("no such application")

// application is an app registration. It holds the credentials of the service
// principal that has the same client id.
type application struct {
	ObjectID     string                `json:"objectId"`
	ClientID     string                `json:"clientId"`
	Name         string                `json:"name"`
	Secrets      []clientSecret        `json:"secrets"`
	Certificates []clientCertificate   `json:"certificates"`
	Federated    []federatedCredential `json:"federated"`
}

// credential is what secrets and certificates have in common. A zero End is never reached.
type credential struct {
	KeyID       string    `json:"keyId"`
	DisplayName string    `json:"displayName"`
	Start       time.Time `json:"startDateTime,omitzero"`
	End         time.Time `json:"endDateTime,omitzero"`
}

type clientSecret struct {
	credential
	Text string `json:"text"`
}

type clientCertificate struct {
	credential
	DER []byte `json:"der"`
}

type federatedCredential struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	resources.FederatedCredentialProperties
}

// clockSkew is how far ahead of ours Entra lets a client's clock be.
const clockSkew = 5 * time.Minute

// inForce reports whether a credential may be used now. Its start may have been set by
// a client's clock; its end is for the emulator's clock to reach.
func (s *Service) inForce(c credential) bool {
	start := c.Start.Add(-clockSkew)
	started := !s.now().Before(start) || !s.config.ClientNow().Before(start)
	return started && (c.End.IsZero() || s.now().Before(c.End))
}

func sameSecret(a, b string) bool {
	return a != "" && subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1
}

// application returns the application with that client id, or errNoApplication.
// Outside a write the result is shared, and must not be changed.
func (s *Service) application(ctx context.Context, clientID string) (*application, error) {
	if !isGUID(clientID) {
		return nil, errNoApplication
	}
	return s.applications.Get(ctx, s.db, clientID, func() (*application, error) {
		return scanApplication(s.db.QueryRow(ctx, "SELECT document FROM applications WHERE client_id = $1", strings.ToLower(clientID)))
	})
}

func scanApplication(row sqldb.Row) (*application, error) {
	document, err := sqldb.Column[[]byte](row)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, errNoApplication
	}
	if err != nil {
		return nil, fmt.Errorf("read application: %w", err)
	}
	app := new(application)
	if err := json.Unmarshal(document, app); err != nil {
		return nil, fmt.Errorf("decode application: %w", err)
	}
	return app, nil
}

func (s *Service) putApplication(ctx context.Context, app *application) error {
	document, err := json.Marshal(app)
	if err != nil {
		return fmt.Errorf("encode application: %w", err)
	}
	return s.change(ctx, `INSERT INTO applications (client_id, object_id, document) VALUES ($1, $2, $3)
		ON CONFLICT (client_id) DO UPDATE SET document = excluded.document WHERE applications.document <> excluded.document`,
		app.ClientID, app.ObjectID, string(document))
}

// The ways in which a client's id and secret can be wrong, besides ErrNoPrincipal.
var (
	errWrongSecret   = errors.New("wrong client secret")
	errExpiredSecret = errors.New("expired client secret")
)

// checkSecret verifies the secret of a service principal. A managed identity has none.
func (s *Service) checkSecret(ctx context.Context, clientID, secret string) error {
	app, err := s.application(ctx, clientID)
	if errors.Is(err, errNoApplication) {
		return errWrongSecret
	}
	if err != nil {
		return err
	}
	for _, known := range app.Secrets {
		if !sameSecret(known.Text, secret) {
			continue
		}
		if !s.inForce(known.credential) {
			return errExpiredSecret
		}
		return nil
	}
	return errWrongSecret
}

func resetSecretCommand(clientID string) string {
	if strings.EqualFold(clientID, DefaultClientID) {
		return "use the clientSecret that `acre status --json` prints"
	}
	return "az ad sp credential reset --id " + clientID
}
