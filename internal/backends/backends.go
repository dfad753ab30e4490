// Package backends opens the database and the blob store that the user has chosen.
// Only the command imports it, so that their drivers are not linked into anyone's tests.
package backends

import (
	"context"

	"github.com/acre-emulator/acre/internal/blobs"
	"github.com/acre-emulator/acre/internal/instance"
	"github.com/acre-emulator/acre/internal/sqldb"
)

// Locations say where the state is kept. The zero value keeps all of it in the data folder.
type Locations struct{}

// Check refuses locations that cannot work.
func (Locations) Check() error { return nil }

// Open opens both stores. The caller closes the database.
func Open(ctx context.Context, _ Locations, folder instance.Folder) (*sqldb.DB, blobs.Store, error) {
	db, err := sqldb.OpenSQLite(ctx, folder.Database(), sqldb.Synced)
	if err != nil {
		return nil, nil, err
	}
	store, err := blobs.OpenDir(folder.Blobs(), true)
	if err != nil {
		_ = db.Close()
		return nil, nil, err
	}
	return db, store, nil
}
