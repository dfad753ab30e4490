// Package identity is the one place that decides who may do what, and says why.
//
// A [Service] holds the tenant's principals, signs them in as Entra does, and
// answers each plane's question about a request:
//
//	caller, err := service.AuthenticateARM(ctx, token, origin)
//	err = service.Authorize(ctx, caller, "Microsoft.ContainerRegistry/registries/write", id)
//
//	access, err := service.AuthorizeRegistry(ctx, registry, header, RepositoryScope("team/app", ActionPull))
//
// All state is in the database, and every decision is made on its current
// contents: a right that is taken away is gone for the very next request.
package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"log/slog"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// What is the same in every instance, so that scripts can name it.
const (
	DefaultTenantID       = "ac4e0000-0000-4000-8000-000000000001"
	DefaultSubscriptionID = "ac4e0000-0000-4000-8000-000000000002"
	// DefaultClientID and DefaultObjectID belong to the default service principal.
	DefaultClientID = "ac4e0000-0000-4000-8000-000000000003"
	DefaultObjectID = "ac4e0000-0000-4000-8000-000000000004"
	// DefaultUserObjectID belongs to the tenant's one user.
	DefaultUserObjectID = "ac4e0000-0000-4000-8000-000000000005"
	// DefaultTenantDomain names the tenant wherever its id does.
	DefaultTenantDomain = "acre.localhost"
)

// Config is what a [Service] depends on. DB and Resources are required.
type Config struct {
	DB        *sqldb.DB
	Resources *resources.Store
	// Now is the emulator's clock, by which tokens and passwords expire. Nil means time.Now.
	Now func() time.Time
	// ClientNow is the clients' clock, which does not move with the emulator's. It dates
	// what clients check for themselves, and what they send. Nil means time.Now.
	ClientNow func() time.Time
	// Logger is nil for no logging.
	Logger *slog.Logger
	// AcceptForeignTokens makes [Service.Exchange] take an Entra token that this
	// instance did not sign as the default principal's.
	AcceptForeignTokens bool
	// PasswordlessSignIn lets a browser sign in as the default user without the password.
	// Set it only while nobody but the machine's own user can reach the emulator.
	PasswordlessSignIn bool
	// BrowserURL is where a browser, which uses no proxy, reaches [Service.Handler]. Clients that come
	// under Azure's names send their user there to sign in. Empty sends the user to Azure's names too.
	BrowserURL string
	// NewKey makes a signing key when one is first needed. Nil generates one.
	// Instances may share a key: each still refuses the other's tokens.
	NewKey func() (*rsa.PrivateKey, error)
	// HTTPClient fetches the keys of federated issuers. Nil means http.DefaultClient.
	HTTPClient *http.Client
	// EffectiveAt delays role propagation: an assignment does not count before the time
	// it returns. Answers are kept until the database's caches are invalidated.
	// Nil makes every assignment count at once.
	EffectiveAt func(context.Context, *resources.Resource[resources.RoleAssignmentProperties]) (time.Time, error)
}

// Service is the tenant. It is safe for concurrent use, and any number may share a database.
type Service struct {
	config       Config
	db           *sqldb.DB
	now          func() time.Time
	entraKey     *signer[entraClaims]
	registryKey  *signer[registryClaims]
	principals   sqldb.Cache[string, Principal]
	applications sqldb.Cache[string, *application]
	assignments  sqldb.Cache[struct{}, map[string][]assignment]
	tokenLogins  sqldb.Cache[string, *tokenLogin]
}

// New returns a service. It does no I/O.
func New(config Config) *Service {
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.ClientNow == nil {
		config.ClientNow = time.Now
	}
	if config.NewKey == nil {
		config.NewKey = func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) }
	}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	config.HTTPClient = cmp.Or(config.HTTPClient, http.DefaultClient)
	return &Service{
		config:      config,
		db:          config.DB,
		now:         config.Now,
		entraKey:    newSigner[entraClaims](config, "entra signing key"),
		registryKey: newSigner[registryClaims](config, "registry signing key"),
	}
}

// change runs one statement and empties the caches, in the caller's transaction if there is one.
func (s *Service) change(ctx context.Context, statement string, args ...any) error {
	return s.db.Write(ctx, func(ctx context.Context) error {
		changed, err := s.db.Exec(ctx, statement, args...)
		if err != nil || changed == 0 {
			return err
		}
		return s.db.Invalidate(ctx)
	})
}
