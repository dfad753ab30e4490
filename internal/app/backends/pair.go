package backends

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/keys"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Collection removes every blob that its database does not name, so a store that two databases shared
// would lose content. And replicas with different stores would each lack what the others were sent.
// Hence the first start leaves in the store an empty object named after the database.

// pairedKey is the name in package keys whose presence says that the database has a store.
const pairedKey = "blob store"

var (
	errBlobsElsewhere = errors.New("this database keeps its blobs somewhere else: give every process the same container, or use an empty database")
	errForeignBlobs   = errors.New("the container belongs to another database: use that one, or an empty container")
)

func randomName() string { return strings.ToLower(rand.Text()) }

func databaseID(ctx context.Context, db *sqldb.DB) (string, error) {
	id, err := keys.Ensure(ctx, db, "database id", func() ([]byte, error) { return []byte(randomName()), nil })
	return string(id), err
}

// pair checks that db, which has that id, and store belong together. Two that are both new do from then on.
func pair(ctx context.Context, db *sqldb.DB, id string, store blobs.Store) error {
	marker := blobs.Sealed + "database-" + id
	var refusal error
	// The write lock makes replicas that start together take turns.
	err := db.Write(ctx, func(ctx context.Context) error {
		_, err := keys.Ensure(ctx, db, pairedKey, func() ([]byte, error) {
			refusal = mark(ctx, db, store, marker)
			return []byte(marker), refusal
		})
		return err
	})
	if err != nil {
		return cmp.Or(refusal, err)
	}
	if _, err = store.Stat(ctx, marker); errors.Is(err, blobs.ErrNotFound) {
		return errBlobsElsewhere
	}
	return err
}

func mark(ctx context.Context, db *sqldb.DB, store blobs.Store, marker string) error {
	if _, err := store.Stat(ctx, marker); !errors.Is(err, blobs.ErrNotFound) {
		return err
	}
	for _, err := range store.List(ctx, blobs.Sealed) {
		if err != nil {
			return err
		}
		return errForeignBlobs
	}
	if hasBlobs, err := sqldb.Column[bool](db.QueryRow(ctx, "SELECT EXISTS (SELECT 1 FROM blobs)")); err != nil {
		return err
	} else if hasBlobs {
		return errBlobsElsewhere
	}
	upload := blobs.Uploads + randomName()
	if err := store.Create(ctx, upload); err != nil {
		return err
	}
	return store.Seal(ctx, upload, 0, marker)
}
