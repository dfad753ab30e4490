package content

import (
	"context"
	"strings"
	"time"

	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// RepositoryInfo describes a repository. One exists for as long as it has a manifest.
type RepositoryInfo struct {
	Created, Updated time.Time
	Manifests, Tags  int64
	Locks            Locks
}

// Repository describes a repository, or returns [ErrRepositoryUnknown].
func (s *Store) Repository(ctx context.Context, repo Repo) (RepositoryInfo, error) {
	var info RepositoryInfo
	var created, updated instant
	err := s.db.QueryRow(ctx, `SELECT created_at, updated_at, manifest_count, tag_count, locks FROM repositories
		WHERE registry = $1 AND name = $2 AND manifest_count > 0`, repo.Registry.UID, repo.Name).Scan(&created, &updated, &info.Manifests, &info.Tags, &info.Locks)
	info.Created, info.Updated = created.time(), updated.time()
	return info, orUnknown(err, ErrRepositoryUnknown)
}

// Repositories lists the names of a registry's repositories, but for those locked against listing.
func (s *Store) Repositories(ctx context.Context, registry *resources.Registry, page Page) (List[string], error) {
	return s.names(ctx, "SELECT name FROM repositories WHERE registry = $1 AND manifest_count > 0 AND "+listed, page, registry.UID)
}

// HasRepository reports whether a registry has a repository of that name or, with asPrefix, one that starts with it.
func (s *Store) HasRepository(ctx context.Context, registry *resources.Registry, name string, asPrefix bool) (bool, error) {
	last := name
	if asPrefix {
		last += "~" // sorts after every character that a name may have
	}
	if !ValidName(strings.TrimSuffix(name, "/") + "a") {
		return false, nil
	}
	return s.exists(ctx, "SELECT 1 FROM repositories WHERE registry = $1 AND name >= $2 AND name <= $3 AND manifest_count > 0", registry.UID, name, last)
}

// Size returns the bytes that a registry stores, counting once what its repositories share.
func (s *Store) Size(ctx context.Context, registry *resources.Registry) (int64, error) {
	return sqldb.Column[int64](s.db.QueryRow(ctx, `SELECT CAST(coalesce(sum(size), 0) AS BIGINT) FROM (
		SELECT b.digest, b.size FROM repositories r JOIN blob_links l ON l.repository = r.id JOIN blobs b ON b.digest = l.digest WHERE r.registry = $1
		UNION
		SELECT m.digest, m.size FROM repositories r JOIN manifests m ON m.repository = r.id WHERE r.registry = $1) AS stored`, registry.UID))
}

// UpdateRepository changes a repository's locks, whatever they are, and describes it.
func (s *Store) UpdateRepository(ctx context.Context, repo Repo, locks LockChange) (info RepositoryInfo, err error) {
	err = s.change(ctx, repo, func(ctx context.Context, c *change) error {
		if info, err = s.Repository(ctx, repo); err != nil {
			return err
		}
		info.Locks = locks.apply(info.Locks)
		return s.exec(ctx, "UPDATE repositories SET locks = $2 WHERE id = $1", c.id, info.Locks)
	})
	return info, err
}
