package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/store/keys"
)

const (
	defaultPrincipalName = "acre"
	defaultUserName      = "developer@" + DefaultTenantDomain
	// configuredKeyID marks the one secret of an application that comes from flags or a seed.
	configuredKeyID = "ac4e0000-0000-4000-8000-000000000006"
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
// An empty clientSecret keeps the stored one, which at first is random.
func (s *Service) Bootstrap(ctx context.Context, clientSecret string) (Defaults, error) {
	defaults := Defaults{UserName: defaultUserName, UserObjectID: DefaultUserObjectID}
	err := s.db.Write(ctx, func(ctx context.Context) (err error) {
		client := Principal{ObjectID: DefaultObjectID, ClientID: DefaultClientID, Name: defaultPrincipalName, Kind: ServicePrincipal}
		if defaults.ClientSecret, err = s.configure(ctx, client, clientSecret); err != nil {
			return err
		}
		if defaults.UserPassword, err = s.userPassword(ctx); err != nil {
			return err
		}
		return s.putPrincipal(ctx, Principal{ObjectID: DefaultUserObjectID, Name: defaultUserName, Kind: User})
	})
	if err != nil {
		return Defaults{}, fmt.Errorf("create the default principals: %w", err)
	}
	return defaults, nil
}

// PutServicePrincipal makes or updates a service principal whose secret never expires.
// An empty clientID is derived from the name, and so is the same in every instance.
// An empty secret keeps the stored one, which at first is random.
func (s *Service) PutServicePrincipal(ctx context.Context, name, clientID, secret string) (Principal, error) {
	clientID = strings.ToLower(cmp.Or(clientID, derivedID("client", name)))
	if !isGUID(clientID) {
		return Principal{}, fmt.Errorf("the client id %q is not a GUID", clientID)
	}
	if !validDisplayName(name) {
		return Principal{}, fmt.Errorf("the name %q must be text of 1 to %d bytes", name, maxDisplayName)
	}
	var p Principal
	err := s.db.Write(ctx, func(ctx context.Context) (err error) {
		p, err = s.findPrincipal(ctx, byClientID, clientID)
		switch {
		case errors.Is(err, ErrNoPrincipal):
			p = Principal{ObjectID: derivedID("principal", clientID), ClientID: clientID, Kind: ServicePrincipal}
		case err != nil:
			return err
		case p.Kind != ServicePrincipal || clientID == DefaultClientID:
			return fmt.Errorf("the client id %s is taken by %s", clientID, p.Name)
		}
		p.Name = name
		_, err = s.configure(ctx, p, secret)
		return err
	})
	return p, err
}

// configure stores a service principal and its application, and returns its configured secret.
func (s *Service) configure(ctx context.Context, p Principal, secret string) (string, error) {
	app, err := s.application(ctx, p.ClientID)
	if errors.Is(err, errNoApplication) {
		app = &application{ObjectID: derivedID("application", p.ClientID), ClientID: p.ClientID}
	} else if err != nil {
		return "", err
	}
	app.Name = p.Name
	i := slices.IndexFunc(app.Secrets, func(known clientSecret) bool { return known.KeyID == configuredKeyID })
	if i < 0 {
		i = len(app.Secrets)
		app.Secrets = append(app.Secrets, clientSecret{credential{KeyID: configuredKeyID, DisplayName: "configured"}, rand.Text()})
	}
	app.Secrets[i].Text = cmp.Or(secret, app.Secrets[i].Text)
	if err := s.putApplication(ctx, app); err != nil {
		return "", err
	}
	return app.Secrets[i].Text, s.putPrincipal(ctx, p)
}

const maxDisplayName = 256

func validDisplayName(name string) bool {
	return name != "" && len(name) <= maxDisplayName && storable(name)
}

func derivedID(purpose, from string) string {
	return uuid.NewSHA1(uuid.MustParse(DefaultTenantID), []byte(purpose+":"+from)).String()
}

func (s *Service) userPassword(ctx context.Context) (string, error) {
	return s.ensureSecret(ctx, "user password")
}

// IdentityHeader returns the value of IDENTITY_HEADER: the secret that the App Service
// form of [Service.ManagedIdentityHandler] demands.
func (s *Service) IdentityHeader(ctx context.Context) (string, error) {
	return s.ensureSecret(ctx, "identity header")
}

func (s *Service) ensureSecret(ctx context.Context, name string) (string, error) {
	secret, err := keys.Ensure(ctx, s.db, name, func() ([]byte, error) { return []byte(rand.Text()), nil })
	return string(secret), err
}
