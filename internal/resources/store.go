// Package resources stores ARM resources as typed documents.
//
// The control plane writes them. The data plane, the DNS server and package
// identity read the ones that bear on their work:
//
//	registry, err := store.RegistryByLabel(ctx, "demo12")
//	hooks, err := resources.Webhooks.List(ctx, store, registry.ID)
package resources

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/sqldb"
)

// ErrNotFound reports that no resource has the id, label or UID asked for.
var ErrNotFound = errors.New("resource not found")

// Store holds every resource. Each write invalidates the database's caches.
type Store struct {
	db      *sqldb.DB
	byLabel sqldb.Cache[string, *Registry]
}

// NewStore returns the store that lives in db.
func NewStore(db *sqldb.DB) *Store {
	return &Store{db: db}
}

// Resource is a stored resource whose properties have the type P.
type Resource[P any] struct {
	// ID is the ARM id. Ids are compared without regard to case.
	ID   string `json:"id"`
	Name string `json:"name"`
	// UID is 32 hex digits that tell this resource from an earlier or later one of the same id.
	UID string `json:"uid"`
	// Label is a registry's DNS label, unique in the store. Other resources have none.
	Label      string            `json:"label,omitempty"`
	Location   string            `json:"location,omitempty"`
	Tags       map[string]string `json:"tags,omitempty"`
	SKU        SKU               `json:"sku,omitempty"`
	Properties P                 `json:"properties"`
}

// Kind is a resource type, such as Microsoft.ContainerRegistry/registries, whose properties have the type P.
type Kind[P any] string

// Get returns the resource with that id, or [ErrNotFound].
func (k Kind[P]) Get(ctx context.Context, s *Store, id string) (*Resource[P], error) {
	return scan[P](s.db.QueryRow(ctx, "SELECT document FROM resources WHERE path = $1 AND type = $2", strings.ToLower(id), k.key()))
}

// List returns the resources of this kind at any depth below the id, sorted by id.
// Below "" is everything.
func (k Kind[P]) List(ctx context.Context, s *Store, below string) ([]*Resource[P], error) {
	first, last := descendants(below)
	return sqldb.Collect(ctx, s.db, scan[P],
		"SELECT document FROM resources WHERE type = $1 AND path > $2 AND path < $3 ORDER BY path", k.key(), first, last)
}

// Put stores the resource in place of any with its id, giving it a UID if it has none.
func (k Kind[P]) Put(ctx context.Context, s *Store, resource *Resource[P]) error {
	if resource.UID == "" {
		resource.UID = strings.ReplaceAll(uuid.NewString(), "-", "")
	}
	document, err := json.Marshal(resource)
	if err != nil {
		return fmt.Errorf("encode %s: %w", resource.ID, err)
	}
	label := sql.NullString{String: resource.Label, Valid: resource.Label != ""}
	return s.change(ctx, `INSERT INTO resources (path, type, uid, label, document) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (path) DO UPDATE SET uid = excluded.uid, label = excluded.label, document = excluded.document`,
		strings.ToLower(resource.ID), k.key(), resource.UID, label, string(document))
}

func (k Kind[P]) key() string {
	return strings.ToLower(string(k))
}

// Delete removes the resource with that id, if there is one, and everything below it.
func (s *Store) Delete(ctx context.Context, id string) error {
	first, last := descendants(id)
	return s.change(ctx, "DELETE FROM resources WHERE path = $1 OR (path > $2 AND path < $3)", strings.ToLower(id), first, last)
}

func (s *Store) change(ctx context.Context, statement string, args ...any) error {
	return s.db.Write(ctx, func(ctx context.Context) error {
		if _, err := s.db.Exec(ctx, statement, args...); err != nil {
			return fmt.Errorf("write resource: %w", err)
		}
		return s.db.Invalidate(ctx)
	})
}

// descendants returns the bounds of the paths below id: '0' is the character after '/'.
func descendants(id string) (first, last string) {
	path := strings.ToLower(id)
	return path + "/", path + "0"
}

func scan[P any](row sqldb.Row) (*Resource[P], error) {
	document, err := sqldb.Column[[]byte](row)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, fmt.Errorf("read resource: %w", err)
	}
	resource := new(Resource[P])
	if err := json.Unmarshal(document, resource); err != nil {
		return nil, fmt.Errorf("decode resource: %w", err)
	}
	return resource, nil
}
