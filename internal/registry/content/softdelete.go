package content

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// DeletedTag is a tag that was removed while soft delete was on.
type DeletedTag struct {
	Name    string
	Digest  digest.Digest
	Deleted time.Time
}

// DeletedRepositories lists the repositories that have only soft-deleted manifests.
func (s *Store) DeletedRepositories(ctx context.Context, registry *resources.Registry, page Page) (List[string], error) {
	return s.names(ctx, `SELECT name FROM repositories r WHERE registry = $1 AND manifest_count = 0
		AND EXISTS (SELECT 1 FROM manifests WHERE repository = r.id)`, page, registry.UID)
}

// DeletedManifests lists a repository's soft-deleted manifests by digest.
func (s *Store) DeletedManifests(ctx context.Context, repo Repo, page Page) (List[ManifestInfo], error) {
	page.Order = ByName
	return manifestListing("deleted_at > 0").read(ctx, s.db, page, repo.Registry.UID, repo.Name)
}

// DeletedTags lists a repository's soft-deleted tags in the order of their deletion.
func (s *Store) DeletedTags(ctx context.Context, repo Repo, page Page) (List[DeletedTag], error) {
	page.Order = OldestFirst
	return listing[DeletedTag]{
		query: "SELECT name, digest, deleted_at FROM deleted_tags WHERE repository = " + repositoryID,
		name:  "name || '@' || digest", at: "deleted_at",
		place: func(tag DeletedTag) (string, time.Time) { return tag.Name + "@" + string(tag.Digest), tag.Deleted },
		scan: func(row sqldb.Row) (tag DeletedTag, err error) {
			var deleted instant
			err = row.Scan(&tag.Name, &tag.Digest, &deleted)
			tag.Deleted = deleted.time()
			return tag, err
		},
	}.read(ctx, s.db, page, repo.Registry.UID, repo.Name)
}

// Restore brings back one manifest, without its children or referrers, and gives it a tag unless that
// is empty. Of a manifest that is not deleted it restores a deleted tag. With nothing to restore it returns
// [ErrManifestUnknown]. A tag that is in use is [ErrTagExists], unless force is set: then that one is deleted.
func (s *Store) Restore(ctx context.Context, repo Repo, d digest.Digest, tag string, force bool) error {
	if tag != "" {
		if err := checkTag(tag); err != nil {
			return err
		}
	}
	return s.write(ctx, repo, func(ctx context.Context, c *change) error {
		manifest, err := c.anyManifest(ctx, d)
		if err != nil {
			return err
		}
		if tag != "" && force {
			if err := c.displaceTag(ctx, tag); err != nil {
				return err
			}
		}
		wasDeleted, err := s.db.Exec(ctx, "DELETE FROM deleted_tags WHERE repository = $1 AND digest = $2 AND name = $3", c.id, string(d), tag)
		switch {
		case err != nil:
		case !manifest.Deleted.IsZero():
			err = c.reviveManifest(ctx, manifest)
		case wasDeleted == 0:
			err = ErrManifestUnknown
		}
		if err != nil || tag == "" {
			return err
		}
		return c.setTag(ctx, tag, d, true)
	})
}

func (c *change) displaceTag(ctx context.Context, name string) error {
	tag, err := c.Tag(ctx, c.repo, name)
	if errors.Is(err, ErrTagUnknown) {
		return nil
	} else if err != nil {
		return err
	}
	return c.removeTag(ctx, tag)
}

func (c *change) reviveManifest(ctx context.Context, manifest ManifestInfo) error {
	waits, err := c.exists(ctx, "SELECT 1 FROM manifests WHERE repository = $1 AND digest = $2 AND deleted_at > 0", c.id, string(manifest.Subject))
	if err != nil {
		return err
	}
	if waits {
		return fmt.Errorf("%w: restore the subject %s first", ErrSoftDeleted, manifest.Subject)
	}
	c.count(1, 0)
	return c.exec(ctx, "UPDATE manifests SET deleted_at = 0 WHERE repository = $1 AND digest = $2", c.id, string(manifest.Digest))
}
