// Package identity is the one place to ask who may do what, and why.
//
// It is only wiring: it builds the packages under identity/internal and forwards to them.
// Those are entra (sign-in), graph, roles and logins (to a registry), and what they share:
// directory (principals and applications), entratoken, signer and endpoint.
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

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entra"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/identity/internal/graph"
	"github.com/acre-emulator/acre/identity/internal/logins"
	"github.com/acre-emulator/acre/identity/internal/roles"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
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
	directory *directory.Directory
	resources *resources.Store
	tokens    *entratoken.Issuer
	entra     *entra.Server
	graph     *graph.Server
	roles     *roles.Authorizer
	logins    *logins.Service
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

	s := &Service{
		directory: directory.New(config.DB, config.Now, config.ClientNow),
		resources: config.Resources,
		roles:     roles.New(config.DB, config.Resources, config.Now, config.EffectiveAt),
	}
	s.tokens = entratoken.New(s.directory, signer.New[entratoken.Claims](config.DB, "entra signing key", config.NewKey), config.Now)
	s.entra = entra.New(entra.Config{
		DB: config.DB, Resources: config.Resources, Directory: s.directory, Tokens: s.tokens,
		Now: config.Now, ClientNow: config.ClientNow, Logger: config.Logger, HTTPClient: config.HTTPClient,
		PasswordlessSignIn: config.PasswordlessSignIn, BrowserURL: config.BrowserURL,
	})
	s.graph = graph.New(s.directory, s.tokens, config.Now, config.Logger)
	s.logins = logins.New(logins.Config{
		DB: config.DB, Resources: config.Resources, Directory: s.directory, Roles: s.roles, Entra: s.tokens,
		Now: config.Now, Logger: config.Logger, NewKey: config.NewKey, AcceptForeignTokens: config.AcceptForeignTokens,
	})
	return s
}
