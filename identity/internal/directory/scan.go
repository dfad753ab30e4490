package directory

import (
	"context"
	"iter"
	"strings"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Selection narrows a scan. The zero value takes everything.
type Selection struct {
	// After is the object id past which to begin.
	After string
	// ObjectID or ClientID, if set, leaves at most one object, which an index finds.
	ObjectID, ClientID string
}

// Applications yields applications in the order of their object ids.
func (d *Directory) Applications(ctx context.Context, s Selection) iter.Seq2[*Application, error] {
	return scan(ctx, d.db, s, "SELECT document FROM applications WHERE", scanApplication, func(app *Application) string { return app.ObjectID })
}

// ServicePrincipals yields service principals and managed identities in the order of their object ids.
func (d *Directory) ServicePrincipals(ctx context.Context, s Selection) iter.Seq2[Principal, error] {
	return scan(ctx, d.db, s, selectPrincipals+" WHERE kind <> '"+string(User)+"' AND", scanPrincipal, func(p Principal) string { return p.ObjectID })
}

// scan completes a query that ends where a condition may follow, and reads it in batches.
func scan[T any](ctx context.Context, db *sqldb.DB, s Selection, query string, read func(sqldb.Row) (T, error), objectID func(T) string) iter.Seq2[T, error] {
	const batchSize = 32 // an application can be large
	args := []any{strings.ToLower(s.After), batchSize}
	switch {
	case s.ObjectID != "":
		query, args = query+" object_id = $3 AND", append(args, strings.ToLower(s.ObjectID))
	case s.ClientID != "":
		query, args = query+" client_id = $3 AND", append(args, strings.ToLower(s.ClientID))
	}
	query += " object_id > $1 ORDER BY object_id LIMIT $2"
	return func(yield func(T, error) bool) {
		for Storable(s.ObjectID) && Storable(s.ClientID) {
			batch, err := sqldb.Collect(ctx, db, read, query, args...)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, object := range batch {
				if !yield(object, nil) {
					return
				}
			}
			if len(batch) < batchSize {
				return
			}
			args[0] = objectID(batch[batchSize-1])
		}
	}
}
