package snapshot

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// lastFormatWithoutDigest is that of the snapshots that have no checksum, and need [validate] in its place.
const lastFormatWithoutDigest = 6

// validate finds the damage that shows in the rows. A changed name or setting that still makes sense does not.
func validate(ctx context.Context, saved *sqldb.DB, scratch *scratch) error {
	for _, check := range []func(context.Context, *sqldb.DB) error{checkRelations, checkManifests, checkResources} {
		if err := check(ctx, saved); err != nil {
			return err
		}
	}
	for _, t := range scratch.tables {
		if err := t.checkValues(ctx, saved); err != nil {
			return err
		}
	}
	// The constraints in its own schema may be what was damaged.
	return copyTables(ctx, scratch.db, saved, scratch.tables)
}

// flaws are queries that have no row in a sound database.
var flaws = map[string]string{
	"no single clock": "SELECT 1 WHERE (SELECT count(*) FROM clock) <> 1",
	"a tag without its manifest": `SELECT 1 FROM tags t
		WHERE NOT EXISTS (SELECT 1 FROM manifests m WHERE m.repository = t.repository AND m.digest = t.digest)`,
	"a part without its manifest": `SELECT 1 FROM manifest_parts p
		WHERE NOT EXISTS (SELECT 1 FROM manifests m WHERE m.repository = p.repository AND m.digest = p.manifest)`,
	"a manifest without its repository": "SELECT 1 FROM manifests WHERE repository NOT IN (SELECT id FROM repositories)",
	"a manifest of the wrong size":      "SELECT 1 FROM manifests WHERE size <> length(body)",
	"a link without its blob":           "SELECT 1 FROM blob_links WHERE digest NOT IN (SELECT digest FROM blobs)",
	"a link without its repository":     "SELECT 1 FROM blob_links WHERE repository NOT IN (SELECT id FROM repositories)",
	"a repository with the wrong counts": `SELECT 1 FROM repositories r
		WHERE manifest_count <> (SELECT count(*) FROM manifests WHERE repository = r.id AND deleted_at = 0)
		OR tag_count <> (SELECT count(*) FROM tags WHERE repository = r.id)`,
}

func checkRelations(ctx context.Context, db *sqldb.DB) error {
	for flaw, query := range flaws {
		if found, err := sqldb.Column[bool](db.QueryRow(ctx, "SELECT EXISTS ("+query+")")); err != nil {
			return err
		} else if found {
			return errors.New("its database has " + flaw)
		}
	}
	return nil
}

func checkManifests(ctx context.Context, db *sqldb.DB) error {
	return eachRow(ctx, db, "SELECT digest, media_type, body, summary FROM manifests", func(row sqldb.Row) error {
		var m content.Manifest
		var summary []byte
		if err := row.Scan(&m.Digest, &m.MediaType, &m.Body, &summary); err != nil {
			return err
		}
		if problem := content.ManifestProblem(m.Digest, m.Body); problem != "" {
			return fmt.Errorf("the manifest %.150q %s", m.Digest, problem)
		}
		if !content.IsManifestType(m.MediaType) || json.Unmarshal(summary, new(content.Summary)) != nil {
			return fmt.Errorf("the description of the manifest %s is damaged", m.Digest)
		}
		return nil
	})
}

func checkResources(ctx context.Context, db *sqldb.DB) error {
	return eachRow(ctx, db, "SELECT path, type, uid, coalesce(label, ''), document FROM resources", func(row sqldb.Row) error {
		var path, kind, uid, label string
		var document []byte
		if err := row.Scan(&path, &kind, &uid, &label, &document); err != nil {
			return err
		}
		var r resources.Untyped
		err := json.Unmarshal(document, &r)
		if err == nil && r.Type == string(resources.Registries) {
			err = json.Unmarshal(document, new(resources.Registry))
		}
		if err != nil || !strings.EqualFold(path, strings.ToLower(r.ID)) || !strings.EqualFold(kind, r.Type) || uid != r.UID || label != r.Label {
			return fmt.Errorf("the resource %.300q is damaged", path)
		}
		return nil
	})
}

// jsonColumns are the names that every table gives to a column of JSON.
var jsonColumns = map[string]bool{"document": true, "payload": true, "exchange": true, "outcome": true, "rule": true}

// checkValues finds values of another type than their column's, which SQLite allows.
func (t table) checkValues(ctx context.Context, db *sqldb.DB) error {
	for _, c := range t.columns {
		wrong := "typeof(@) <> 'integer'"
		switch {
		case jsonColumns[c.name]:
			wrong = "NOT json_valid(CAST(@ AS TEXT))"
		case c.kind == "BOOLEAN":
			wrong = "@ NOT IN (0, 1)"
		case c.kind == "TEXT":
			wrong = "typeof(@) <> 'text'"
		case c.kind == "BLOB":
			wrong = "typeof(@) NOT IN ('blob', 'text')"
		}
		query := strings.ReplaceAll("SELECT EXISTS (SELECT 1 FROM "+t.name+" t WHERE @ IS NOT NULL AND "+wrong+")", "@", `t."`+c.name+`"`)
		if found, err := sqldb.Column[bool](db.QueryRow(ctx, query)); err != nil {
			return err
		} else if found {
			return fmt.Errorf("its database has a damaged value in %s.%s", t.name, c.name)
		}
	}
	return nil
}
