package snapshot

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Save writes the state as of one moment. Writers wait only while the rows are copied, not the blobs.
// Damaged content does not fail it: that is saved as damaged, and [Damage] names it.
func (s State) Save(ctx context.Context, w io.Writer) error {
	return withScratch(ctx, func(scratch *scratch) error {
		err := s.DB.Write(ctx, func(ctx context.Context) error { return copyTables(ctx, scratch.db, s.DB, scratch.tables) })
		if err != nil {
			return err
		}
		sound, damage, err := s.checkBlobs(ctx, scratch.db)
		if err != nil {
			return err
		}
		manifests, err := damagedManifests(ctx, scratch.db)
		if err != nil {
			return err
		}
		// Closing folds the write-ahead log into the file.
		if err := scratch.db.Close(); err != nil {
			return err
		}
		archive := tar.NewWriter(w)
		if err := addDatabase(archive, filepath.Join(scratch.dir, databaseName), append(damage, manifests...)); err != nil {
			return err
		}
		for _, b := range sound {
			if err := s.addBlob(ctx, archive, b); err != nil {
				return fmt.Errorf("blob %s: %w", b.digest, err)
			}
		}
		return archive.Close()
	})
}

// checkBlobs reads every blob that saved names, and marks there which are damaged.
// It cannot wait until they are copied, for by then the database has been sent.
func (s State) checkBlobs(ctx context.Context, saved *sqldb.DB) (sound []blob, damage []string, err error) {
	named, err := listBlobs(ctx, saved)
	if err != nil {
		return nil, nil, err
	}
	for _, object := range slices.Sorted(maps.Keys(named)) {
		b := named[object]
		problem, err := s.problemWith(ctx, b)
		if damaged := problem != ""; err == nil && damaged != b.damaged {
			_, err = saved.Exec(ctx, "UPDATE blobs SET damaged = $2 WHERE digest = $1", string(b.digest), damaged)
		}
		switch {
		case err != nil:
			return nil, nil, err
		case problem == "":
			sound = append(sound, b)
		default:
			damage = append(damage, fmt.Sprintf("the blob %s %s", b.digest, problem))
		}
	}
	return sound, damage, nil
}

func damagedManifests(ctx context.Context, db *sqldb.DB) (damage []string, err error) {
	err = eachRow(ctx, db, "SELECT digest, body FROM manifests", func(row sqldb.Row) error {
		var m content.Manifest
		if err := row.Scan(&m.Digest, &m.Body); err != nil {
			return err
		}
		if problem := content.ManifestProblem(m.Digest, m.Body); problem != "" {
			damage = append(damage, fmt.Sprintf("the manifest %.150s %s", m.Digest, problem))
		}
		return nil
	})
	return damage, err
}

func addDatabase(archive *tar.Writer, path string, damage []string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	digester := digest.Canonical.Digester()
	size, err := io.Copy(digester.Hash(), file)
	if err != nil {
		return err
	}
	records := map[string]string{digestRecord: string(digester.Digest())}
	if len(damage) > 0 {
		records[damageRecord] = joinDamage(damage)
	}
	return add(archive, tar.Header{Name: databaseName, Size: size, PAXRecords: records}, io.NewSectionReader(file, 0, size), digester.Digest())
}

func (s State) addBlob(ctx context.Context, archive *tar.Writer, b blob) error {
	data, err := s.Blobs.Open(ctx, b.object)
	if err != nil {
		return err
	}
	defer data.Close()
	return add(archive, tar.Header{Name: b.object, Size: b.size}, data, b.digest)
}

func add(archive *tar.Writer, header tar.Header, data io.Reader, want digest.Digest) error {
	header.Mode = 0o600
	if err := archive.WriteHeader(&header); err != nil {
		return err
	}
	verifier := want.Verifier()
	if _, err := io.CopyN(archive, io.TeeReader(data, verifier), header.Size); err != nil {
		return err
	}
	if !verifier.Verified() {
		return errors.New("it changed while it was being saved")
	}
	return nil
}
