// Package arm serves Azure Resource Manager (ARM) and the resource providers that a
// container registry depends on.
//
// Every request is matched to an operation in one table, and passes the same checks in ARM's
// order: api-version, subscription, token, authorization, parent resources, locks. A resource
// type states its fields, defaults and rules, and gets its operations from a shared mechanism.
//
//	server, err := controlplane.New(ctx, config)
//	go server.Run(ctx)
//	err = http.Serve(listener, server)
package arm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/registry/imports"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Config is what a [Server] works with.
type Config struct {
	DB        *sqldb.DB
	Resources *resources.Store
	Identity  *identity.Service
	Names     hosts.Names
	Content   Content
	Now       func() time.Time
	// Logger gets the server's own failures. Nil discards them.
	Logger *slog.Logger
	// Intercept wraps each request once its operation and caller are in the journal. It may be nil.
	Intercept wire.Middleware
	// Webhooks and Imports may be nil. The operations that need them then answer 501.
	Webhooks Webhooks
	Imports  Imports
	// Operations decides how each long-running operation goes. It is given the context of the
	// request that starts it, inside that request's write. With nil, all succeed at once.
	Operations func(context.Context) Outcome
}

// Content tells what registries hold.
type Content interface {
	// Size returns the bytes that the registry stores.
	Size(ctx context.Context, registry *resources.Registry) (int64, error)
	// HasRepository reports whether a repository has that name or, with asPrefix, starts with it.
	HasRepository(ctx context.Context, registry *resources.Registry, name string, asPrefix bool) (bool, error)
}

// Webhooks delivers events.
type Webhooks interface {
	// Ping sends a ping event, which is among the webhook's events when it returns.
	// A target that refuses the event is no error.
	Ping(ctx context.Context, registry *resources.Registry, webhook *resources.Webhook) (eventID string, err error)
	// Events returns the webhook's recent events.
	Events(ctx context.Context, webhook *resources.Webhook) ([]resources.WebhookEvent, error)
}

// Imports copies images.
type Imports interface {
	// Import returns when the copy is whole, or with a [*resources.ImportError] that tells the
	// caller why it cannot be made. An import that was interrupted is run again.
	Import(ctx context.Context, image resources.Import) error
}

// Server is an [http.Handler] for ARM. It keeps its state in the database, so any number may share one.
type Server struct {
	config  Config
	imports *imports.Queue
}

// New returns a server. On a new database it makes the default subscription,
// and makes the default principals Owners of the tenant.
func New(ctx context.Context, config Config) (*Server, error) {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Server{config: config, imports: imports.NewQueue(config.DB, config.Resources, config.Logger)}
	if err := s.bootstrap(ctx); err != nil {
		return nil, fmt.Errorf("make the default subscription: %w", err)
	}
	return s, nil
}

// Run carries out imports until ctx ends, and then returns nil. It takes them from the database,
// so one that was interrupted by a restart, or by the loss of another server, is run again.
func (s *Server) Run(ctx context.Context) error {
	if s.config.Imports != nil {
		s.imports.Run(ctx, s.config.Imports)
	}
	<-ctx.Done()
	return nil
}

func (s *Server) bootstrap(ctx context.Context) error {
	return s.config.DB.Write(ctx, func(ctx context.Context) error {
		_, err := subscriptionKind.Get(ctx, s.config.Resources, subscriptionPath(identity.DefaultSubscriptionID))
		if !errors.Is(err, resources.ErrNotFound) {
			return err
		}
		return errors.Join(
			s.putSubscription(ctx, identity.DefaultSubscriptionID, "acre"),
			s.makeOwner(ctx, identity.DefaultObjectID, "ServicePrincipal"),
			s.makeOwner(ctx, identity.DefaultUserObjectID, "User"),
		)
	})
}

// ServeHTTP does its database work on the request's context and goroutine,
// so a request made inside [sqldb.DB.Write] is part of that write.
func (s *Server) ServeHTTP(w http.ResponseWriter, incoming *http.Request) {
	r := s.newRequest(w, incoming)
	if err := r.identify(); err != nil {
		r.reply(w, nil, err)
		return
	}
	var work http.Handler = http.HandlerFunc(func(w http.ResponseWriter, incoming *http.Request) {
		r.http, r.ctx = incoming, incoming.Context()
		answer, err := r.serve()
		r.reply(w, answer, err)
	})
	if s.config.Intercept != nil {
		work = s.config.Intercept(work)
	}
	work.ServeHTTP(w, incoming)
}
