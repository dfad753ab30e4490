package identity

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// ErrNoPrincipal reports that the tenant has no such principal.
var ErrNoPrincipal = errors.New("no such principal")

// PrincipalKind is the sort of thing that a [Principal] is.
type PrincipalKind string

// The kinds of principal.
const (
	User             PrincipalKind = "User"
	ServicePrincipal PrincipalKind = "ServicePrincipal"
	ManagedIdentity  PrincipalKind = "ManagedIdentity"
)

// Principal is someone who can be given a role.
type Principal struct {
	ObjectID string
	// ClientID is empty for a user.
	ClientID string
	// Name is a user's sign-in name, and anyone else's display name.
	Name string
	Kind PrincipalKind

	// resourcePath is the ARM id, in lower case, of the resource that a managed identity belongs to.
	resourcePath string
}

const selectPrincipals = "SELECT object_id, kind, name, COALESCE(client_id, ''), COALESCE(resource_path, '') FROM principals"

// principalColumn is a unique column of the table of principals.
type principalColumn string

const (
	byObjectID principalColumn = "object_id"
	byClientID principalColumn = "client_id"
	byResource principalColumn = "resource_path"
)

// Principal returns the principal with that object id, or [ErrNoPrincipal].
func (s *Service) Principal(ctx context.Context, objectID string) (Principal, error) {
	return s.principals.Get(ctx, s.db, objectID, func() (Principal, error) {
		return s.findPrincipal(ctx, byObjectID, objectID)
	})
}

func (s *Service) findPrincipal(ctx context.Context, column principalColumn, value string) (Principal, error) {
	if !storable(value) {
		return Principal{}, ErrNoPrincipal
	}
	return scanPrincipal(s.db.QueryRow(ctx, selectPrincipals+" WHERE "+string(column)+" = $1", strings.ToLower(value)))
}

func scanPrincipal(row sqldb.Row) (Principal, error) {
	var p Principal
	err := row.Scan(&p.ObjectID, &p.Kind, &p.Name, &p.ClientID, &p.resourcePath)
	if errors.Is(err, sql.ErrNoRows) {
		return p, ErrNoPrincipal
	}
	if err != nil {
		return p, fmt.Errorf("read principal: %w", err)
	}
	return p, nil
}

func (s *Service) putPrincipal(ctx context.Context, p Principal) error {
	return s.change(ctx, `INSERT INTO principals (object_id, kind, name, client_id, resource_path)
		VALUES ($1, $2, $3, NULLIF($4, ''), NULLIF($5, ''))
		ON CONFLICT (object_id) DO UPDATE SET name = excluded.name WHERE principals.name <> excluded.name`,
		p.ObjectID, string(p.Kind), p.Name, p.ClientID, p.resourcePath)
}

// CreateManagedIdentity returns the managed identity of a resource, making one if it has none.
// It joins the caller's transaction.
func (s *Service) CreateManagedIdentity(ctx context.Context, resourceID, name string) (Principal, error) {
	var p Principal
	err := s.db.Write(ctx, func(ctx context.Context) (err error) {
		if p, err = s.findPrincipal(ctx, byResource, resourceID); !errors.Is(err, ErrNoPrincipal) {
			return err
		}
		p = Principal{
			ObjectID: uuid.NewString(), ClientID: uuid.NewString(), Name: name, Kind: ManagedIdentity,
			resourcePath: strings.ToLower(resourceID),
		}
		return s.putPrincipal(ctx, p)
	})
	return p, err
}

// DeleteManagedIdentities removes the managed identities of a resource and of every
// resource below it. It joins the caller's transaction.
func (s *Service) DeleteManagedIdentities(ctx context.Context, resourceID string) error {
	path := strings.ToLower(resourceID)
	// '0' is the character after '/'.
	return s.change(ctx, "DELETE FROM principals WHERE resource_path = $1 OR (resource_path > $2 AND resource_path < $3)",
		path, path+"/", path+"0")
}

// storable reports whether every database takes text as a value.
func storable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsRune(text, 0)
}

// isGUID accepts only the form with dashes and no braces.
func isGUID(text string) bool {
	return len(text) == len(DefaultTenantID) && uuid.Validate(text) == nil
}
