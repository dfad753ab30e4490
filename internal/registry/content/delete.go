package content

import (
	"context"
	"errors"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// DeleteManifest removes a manifest and its tags, or returns [ErrManifestUnknown].
// An index's children stay. Its referrers follow a little later, in [Store.Sweep].
func (s *Store) DeleteManifest(ctx context.Context, repo Repo, d digest.Digest) error {
	return s.write(ctx, repo, func(ctx context.Context, c *change) error { return c.deleteManifest(ctx, d) })
}

// deleteManifest changes nothing if it returns a [*LockedError] or [ErrManifestUnknown].
func (c *change) deleteManifest(ctx context.Context, d digest.Digest) error {
	manifest, err := c.liveManifest(ctx, c.repo, d)
	if err != nil {
		return err
	}
	if err := c.repo.checkLocks("@"+string(d), manifest.Locks&removalLocks); err != nil {
		return err
	}
	const itsOwn = "repository = $1 AND digest = $2"
	if err := c.checkHolders(ctx, "SELECT ':' || name, locks FROM tags WHERE "+itsOwn+" AND NOT "+removable, c.id, string(d)); err != nil {
		return err
	}
	if err := c.dropTags(ctx, itsOwn, c.id, string(d)); err != nil {
		return err
	}
	c.count(-1, 0)
	if c.repo.softDeletes() {
		err = c.exec(ctx, "UPDATE manifests SET deleted_at = $3, untagged_at = 0, orphaned_at = 0 WHERE "+itsOwn, c.id, string(d), c.at)
	} else {
		err = c.purgeManifest(ctx, d)
	}
	if err != nil {
		return err
	}
	err = c.exec(ctx, "UPDATE manifests SET orphaned_at = $3 WHERE repository = $1 AND subject = $2 AND subject <> '' AND deleted_at = 0", c.id, string(d), c.at)
	if err != nil {
		return err
	}
	return c.announce(ctx, Deleted, manifest)
}

// purgeManifest erases a manifest that has no tags and is no longer counted.
func (c *change) purgeManifest(ctx context.Context, d digest.Digest) error {
	if err := c.dropParts(ctx, d); err != nil {
		return err
	}
	if err := c.exec(ctx, "DELETE FROM deleted_tags WHERE repository = $1 AND digest = $2", c.id, string(d)); err != nil {
		return err
	}
	return c.exec(ctx, "DELETE FROM manifests WHERE repository = $1 AND digest = $2", c.id, string(d))
}

// dropParts finds a manifest's parts by its body, which spares the table an index. Only a damaged one costs a scan.
func (c *change) dropParts(ctx context.Context, d digest.Digest) error {
	doc, err := c.storedDocument(ctx, c.repo, d)
	if _, damaged := errors.AsType[*DamagedError](err); damaged {
		return c.exec(ctx, "DELETE FROM manifest_parts WHERE repository = $1 AND manifest = $2", c.id, string(d))
	} else if err != nil {
		return err
	}
	for _, part := range doc.Parts() {
		if err := c.exec(ctx, "DELETE FROM manifest_parts WHERE repository = $1 AND part = $2 AND manifest = $3", c.id, string(part.Digest), string(d)); err != nil {
			return err
		}
	}
	return nil
}

// Removed is what went with a repository.
type Removed struct {
	Manifests []digest.Digest
	Tags      []string
}

// DeleteRepository removes a repository with all that is in it, or returns [ErrRepositoryUnknown].
func (s *Store) DeleteRepository(ctx context.Context, repo Repo) (removed Removed, err error) {
	err = s.change(ctx, repo, func(ctx context.Context, c *change) error {
		if err := c.checkDeletable(ctx); err != nil {
			return err
		}
		// Only what an event tells is read: the rest of each row may take megabytes.
		manifests, err := sqldb.Collect(ctx, s.db, func(row sqldb.Row) (m ManifestInfo, err error) {
			err = row.Scan(&m.Digest, &m.MediaType, &m.Size)
			return m, err
		}, "SELECT digest, media_type, size FROM manifests WHERE repository = $1 AND deleted_at = 0 ORDER BY digest", c.id)
		if err != nil {
			return err
		}
		for _, manifest := range manifests {
			removed.Manifests = append(removed.Manifests, manifest.Digest)
			if err := c.announce(ctx, Deleted, manifest); err != nil {
				return err
			}
		}
		if removed.Tags, err = sqldb.Collect(ctx, s.db, sqldb.Column[string], "SELECT name FROM tags WHERE repository = $1 ORDER BY name", c.id); err != nil {
			return err
		}
		if !repo.softDeletes() {
			return s.eraseRepository(ctx, c.id)
		}
		if err := c.dropTags(ctx, "repository = $1", c.id); err != nil {
			return err
		}
		c.count(-c.manifests, 0)
		return s.exec(ctx, "UPDATE manifests SET deleted_at = $2, untagged_at = 0, orphaned_at = 0 WHERE repository = $1 AND deleted_at = 0", c.id, c.at)
	})
	return removed, err
}

func (c *change) checkDeletable(ctx context.Context) error {
	if c.manifests == 0 {
		return ErrRepositoryUnknown
	}
	if err := c.repo.checkLocks("", c.locks&removalLocks); err != nil {
		return err
	}
	return c.checkHolders(ctx, "SELECT ':' || name, locks FROM tags WHERE repository = $1 AND NOT "+removable+
		" UNION ALL SELECT '@' || digest, locks FROM manifests WHERE repository = $1 AND NOT "+removable, c.id)
}

// eraseRepository removes every row of a repository. Its blobs are left to collection.
func (s *Store) eraseRepository(ctx context.Context, id int64) error {
	for _, table := range []string{"tags", "deleted_tags", "manifest_parts", "manifests", "blob_links"} {
		if err := s.exec(ctx, "DELETE FROM "+table+" WHERE repository = $1", id); err != nil {
			return err
		}
	}
	return s.exec(ctx, "DELETE FROM repositories WHERE id = $1", id)
}
