package directory

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/store/keys"
)

const (
	defaultPrincipalName = "acre"
	// DefaultUserName is the sign-in name of the tenant's one user.
	DefaultUserName = "developer@" + DefaultTenantDomain
	// ConfiguredKeyID marks the one secret of an application that comes from flags or a seed.
	ConfiguredKeyID = "ac4e0000-0000-4000-8000-000000000006"
)

// Defaults are the credentials of the principals that every instance has.
type Defaults struct {
	// ClientSecret goes with [DefaultClientID].
	ClientSecret string
	UserName     string
	UserPassword string
	UserObjectID string
}

// Bootstrap makes the default service principal and the default user, unless they exist.
// An empty secret keeps the stored one, which at first is random.
func (d *Directory) Bootstrap(ctx context.Context, secret string) (Defaults, error) {
	defaults := Defaults{UserName: DefaultUserName, UserObjectID: DefaultUserObjectID}
	err := d.db.Write(ctx, func(ctx context.Context) (err error) {
		client := Principal{ObjectID: DefaultObjectID, ClientID: DefaultClientID, Name: defaultPrincipalName, Kind: ServicePrincipal}
		if defaults.ClientSecret, err = d.configure(ctx, client, secret); err != nil {
			return err
		}
		if defaults.UserPassword, err = d.UserPassword(ctx); err != nil {
			return err
		}
		return d.PutPrincipal(ctx, Principal{ObjectID: DefaultUserObjectID, Name: DefaultUserName, Kind: User})
	})
	if err != nil {
		return Defaults{}, fmt.Errorf("create the default principals: %w", err)
	}
	return defaults, nil
}

// PutServicePrincipal makes or updates a service principal whose secret never expires.
// An empty clientID is derived from the name, and so is the same in every instance.
// An empty secret keeps the stored one, which at first is random.
func (d *Directory) PutServicePrincipal(ctx context.Context, name, clientID, secret string) (Principal, error) {
	clientID = strings.ToLower(cmp.Or(clientID, derivedID("client", name)))
	if !guid.Valid(clientID) {
		return Principal{}, fmt.Errorf("the client id %q is not a GUID", clientID)
	}
	if !ValidDisplayName(name) {
		return Principal{}, fmt.Errorf("the name %q must be text of 1 to %d bytes", name, MaxDisplayName)
	}
	var p Principal
	err := d.db.Write(ctx, func(ctx context.Context) (err error) {
		p, err = d.FindPrincipal(ctx, ByClientID, clientID)
		switch {
		case errors.Is(err, ErrNoPrincipal):
			p = Principal{ObjectID: derivedID("principal", clientID), ClientID: clientID, Kind: ServicePrincipal}
		case err != nil:
			return err
		case p.Kind != ServicePrincipal || clientID == DefaultClientID:
			return fmt.Errorf("the client id %s is taken by %s", clientID, p.Name)
		}
		p.Name = name
		_, err = d.configure(ctx, p, secret)
		return err
	})
	return p, err
}

// configure stores a service principal and its application, and returns its configured secret.
func (d *Directory) configure(ctx context.Context, p Principal, secret string) (string, error) {
	app, err := d.Application(ctx, p.ClientID)
	if errors.Is(err, ErrNoApplication) {
		app = &Application{ObjectID: derivedID("application", p.ClientID), ClientID: p.ClientID}
	} else if err != nil {
		return "", err
	}
	app.Name = p.Name
	i := slices.IndexFunc(app.Secrets, func(known ClientSecret) bool { return known.KeyID == ConfiguredKeyID })
	if i < 0 {
		i = len(app.Secrets)
		app.Secrets = append(app.Secrets, ClientSecret{Credential{KeyID: ConfiguredKeyID, DisplayName: "configured"}, rand.Text()})
	}
	app.Secrets[i].Text = cmp.Or(secret, app.Secrets[i].Text)
	if err := d.PutApplication(ctx, app); err != nil {
		return "", err
	}
	if err := d.PutPrincipal(ctx, p); err != nil {
		return "", err
	}
	return app.Secrets[i].Text, nil
}

// MaxDisplayName is the longest display name, in bytes.
const MaxDisplayName = 256

// ValidDisplayName reports whether an application or principal may have that name.
func ValidDisplayName(name string) bool {
	return name != "" && len(name) <= MaxDisplayName && Storable(name)
}

func derivedID(purpose, from string) string {
	return uuid.NewSHA1(uuid.MustParse(DefaultTenantID), []byte(purpose+":"+from)).String()
}

// UserPassword returns the default user's password, which is made on first use.
func (d *Directory) UserPassword(ctx context.Context) (string, error) {
	return d.ensureSecret(ctx, "user password")
}

// IdentityHeader returns the value of IDENTITY_HEADER: the secret that the App Service
// form of the managed identity endpoint demands.
func (d *Directory) IdentityHeader(ctx context.Context) (string, error) {
	return d.ensureSecret(ctx, "identity header")
}

func (d *Directory) ensureSecret(ctx context.Context, name string) (string, error) {
	secret, err := keys.Ensure(ctx, d.db, name, func() ([]byte, error) { return []byte(rand.Text()), nil })
	return string(secret), err
}
