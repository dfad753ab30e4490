package backends

import (
	"errors"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/app/backends/azureblob/azureblobtest"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/blobs/blobstest"
	"github.com/acre-emulator/acre/internal/store/sqldb"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func TestAcretestLinksNeitherDriver(t *testing.T) {
	linked, err := exec.Command("go", "list", "-deps", "../../../acretest").Output()
	if err != nil || !strings.Contains(string(linked), "modernc.org/sqlite") {
		t.Fatalf("go list: %v", err)
	}
	for _, driver := range []string{"jackc/pgx", "storage/azblob"} {
		if strings.Contains(string(linked), driver) {
			t.Errorf("acretest links %s", driver)
		}
	}
}

func TestCheckNamesTheFlagAndNeverTheSecret(t *testing.T) {
	const container = "https://team.blob.example.test/acre"
	for _, test := range []struct {
		Locations
		want string
	}{
		{Locations{}, ""},
		{Locations{Database: "postgres://acre:hunter2%40@db.test/acre?sslmode=require"}, ""},
		{Locations{Database: "postgresql:///acre?host=/run/postgresql"}, ""},
		{Locations{Blobs: container + "?sp=racwdl&sig=hunter2"}, ""},
		{Locations{Blobs: container + "/", BlobsKey: "aHVudGVyMg=="}, ""},
		{Locations{Database: "mysql://acre:hunter2@db.test/acre"}, "--database: not a usable URL"},
		{Locations{Database: "host=db.test password=hunter2"}, "--database: not a usable URL"},
		{Locations{Database: "postgres://acre:x@hunter2@db.test/acre"}, "percent-encode"},
		{Locations{Database: "postgres://acre:12/hunter2@db.test/acre"}, "percent-encode"},
		{Locations{Database: "postgres://acre:hunter2%@db.test/acre"}, "percent-encode"},
		{Locations{Database: "postgres://db.test/acre?password=hunter2&sslmode=maybe"}, "check its parameters"},
		{Locations{Blobs: "AccountName=team;AccountKey=hunter2"}, "--blobs: not a container's URL"},
		{Locations{Blobs: "https://team.blob.example.test/?sig=hunter2"}, "--blobs: not a container's URL"},
		{Locations{Blobs: container + "/a/b?sig=hunter2"}, "--blobs: not a container's URL"},
		{Locations{Blobs: container}, "either a shared access signature"},
		{Locations{Blobs: container + "?sig=hunter2", BlobsKey: "aHVudGVyMg=="}, "either a shared access signature"},
		{Locations{Blobs: container, BlobsKey: "hunter2!"}, "not base64"},
		{Locations{BlobsKey: "hunter2"}, "--blobs-key needs"},
	} {
		err := test.Check()
		if (err == nil) != (test.want == "") || err != nil && (!strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%+v: got %v, want %q", test.Locations, err, test.want)
		}
	}
}

func TestADatabaseAndABlobStoreStayTogether(t *testing.T) {
	first, second, filled := sqldbtest.Open(t), sqldbtest.Open(t), sqldbtest.Open(t)
	firstStore, secondStore := blobstest.Open(t), blobstest.Open(t)
	if _, err := filled.Exec(t.Context(), "INSERT INTO blobs (digest, size, object) VALUES ('d', 1, 'o')"); err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		name  string
		db    *sqldb.DB
		store blobs.Store
		want  error
	}{
		{"both new", first, firstStore, nil},
		{"the same again", first, firstStore, nil},
		{"another store", first, secondStore, errBlobsElsewhere},
		{"another database", second, firstStore, errForeignBlobs},
		{"a database that has had local blobs", filled, secondStore, errBlobsElsewhere},
		{"the two that were refused", second, secondStore, nil},
		{"crossed", second, firstStore, errBlobsElsewhere},
	} {
		id, err := databaseID(t.Context(), step.db)
		if err == nil {
			err = pair(t.Context(), step.db, id, step.store)
		}
		if !errors.Is(err, step.want) {
			t.Errorf("%s: got %v, want %v", step.name, err, step.want)
		}
	}
}

func open(t *testing.T, locations Locations, folder string) error {
	db, _, err := Open(t.Context(), locations, instance.Folder(folder))
	if err != nil {
		return err
	}
	return db.Close()
}

func TestReplicasMayAllStartAtOnce(t *testing.T) {
	container := azureblobtest.Open(t)
	locations := Locations{Database: sqldbtest.PostgresURL(t), Blobs: container.URL, BlobsKey: container.Key}
	var replicas sync.WaitGroup
	for range 6 {
		replicas.Go(func() {
			if err := open(t, locations, t.TempDir()); err != nil {
				t.Error(err)
			}
		})
	}
	replicas.Wait()
}

func TestPostgresAloneIsBoundToOneFolder(t *testing.T) {
	locations, folder := Locations{Database: sqldbtest.PostgresURL(t)}, t.TempDir()
	if err := errors.Join(open(t, locations, folder), open(t, locations, folder)); err != nil {
		t.Fatal(err)
	}
	if err := open(t, locations, t.TempDir()); !errors.Is(err, errBlobsElsewhere) {
		t.Errorf("from another folder: %v", err)
	}
}
