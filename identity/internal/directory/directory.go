// Package directory stores the tenant's principals and applications, and checks their secrets.
// It is the only writer of their tables.
package directory

import (
	"context"
	"time"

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

// Directory is the tenant's directory. It is safe for concurrent use.
type Directory struct {
	db             *sqldb.DB
	now, clientNow func() time.Time
	principals     sqldb.Cache[string, Principal]
	applications   sqldb.Cache[string, *Application]
}

// New returns the directory in db. Credentials expire by now, the emulator's clock; clientNow is the clients' clock.
func New(db *sqldb.DB, now, clientNow func() time.Time) *Directory {
	return &Directory{db: db, now: now, clientNow: clientNow}
}

// Write runs change in one transaction, which the directory's methods join when given its context.
func (d *Directory) Write(ctx context.Context, change func(context.Context) error) error {
	return d.db.Write(ctx, change)
}

// change runs one statement and empties the caches, in the caller's transaction if there is one.
func (d *Directory) change(ctx context.Context, statement string, args ...any) error {
	return d.db.Write(ctx, func(ctx context.Context) error {
		changed, err := d.db.Exec(ctx, statement, args...)
		if err != nil || changed == 0 {
			return err
		}
		return d.db.Invalidate(ctx)
	})
}
