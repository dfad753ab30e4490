package identity

import (
	"context"
	"errors"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
)

// What is the same in every instance, so that scripts can name it.
const (
	DefaultTenantID       = directory.DefaultTenantID
	DefaultSubscriptionID = directory.DefaultSubscriptionID
	// DefaultClientID and DefaultObjectID belong to the default service principal.
	DefaultClientID = directory.DefaultClientID
	DefaultObjectID = directory.DefaultObjectID
	// DefaultUserObjectID belongs to the tenant's one user.
	DefaultUserObjectID = directory.DefaultUserObjectID
	// DefaultTenantDomain names the tenant wherever its id does.
	DefaultTenantDomain = directory.DefaultTenantDomain
)

// ErrNoPrincipal reports that the tenant has no such principal.
var ErrNoPrincipal = directory.ErrNoPrincipal

// PrincipalKind is the sort of thing that a [Principal] is.
type PrincipalKind = directory.PrincipalKind

// The kinds of principal.
const (
	User             = directory.User
	ServicePrincipal = directory.ServicePrincipal
	ManagedIdentity  = directory.ManagedIdentity
)

// Principal is someone who can be given a role.
type Principal = directory.Principal

// Defaults are the credentials of the principals that every instance has.
type Defaults = directory.Defaults

// Bootstrap makes the default service principal and the default user, unless they exist.
// An empty clientSecret keeps the stored one, which at first is random.
// It also indexes the role assignments and tokens that an earlier release stored.
func (s *Service) Bootstrap(ctx context.Context, clientSecret string) (Defaults, error) {
	if err := s.resources.Reindex(ctx); err != nil {
		return Defaults{}, err
	}
	return s.directory.Bootstrap(ctx, clientSecret)
}

// PutServicePrincipal makes or updates a service principal whose secret never expires.
// An empty clientID is derived from the name, and so is the same in every instance.
// An empty secret keeps the stored one, which at first is random.
func (s *Service) PutServicePrincipal(ctx context.Context, name, clientID, secret string) (Principal, error) {
	return s.directory.PutServicePrincipal(ctx, name, clientID, secret)
}

// Principal returns the principal with that object id, or [ErrNoPrincipal].
func (s *Service) Principal(ctx context.Context, objectID string) (Principal, error) {
	return s.directory.Principal(ctx, objectID)
}

// CreateManagedIdentity returns the managed identity of a resource, making one if it has none.
// It joins the caller's transaction.
func (s *Service) CreateManagedIdentity(ctx context.Context, resourceID, name string) (Principal, error) {
	return s.directory.CreateManagedIdentity(ctx, resourceID, name)
}

// DeleteManagedIdentities removes the managed identities of a resource and of every
// resource below it. It joins the caller's transaction.
func (s *Service) DeleteManagedIdentities(ctx context.Context, resourceID string) error {
	return s.directory.DeleteManagedIdentities(ctx, resourceID)
}

// IsApplication reports whether an object id is an application's, which is often mistaken for its service principal's.
func (s *Service) IsApplication(ctx context.Context, objectID string) (bool, error) {
	_, err := s.directory.ApplicationByObjectID(ctx, strings.ToLower(objectID))
	if errors.Is(err, directory.ErrNoApplication) {
		return false, nil
	}
	return err == nil, err
}
