package resources

import (
	"context"
	"path"

	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// Count returns how many resources List would return, from totals that every write keeps.
func (k Kind[P]) Count(ctx context.Context, s *Store, below string) (int64, error) {
	first, last := descendants(below)
	return sqldb.Column[int64](s.db.QueryRow(ctx, `SELECT CAST(COALESCE(SUM(total), 0) AS BIGINT) FROM resource_counts
		WHERE type = $1 AND collection >= $2 AND collection < $3`, k.key(), first, last))
}

func (s *Store) countNew(ctx context.Context, id, kind string) error {
	_, err := s.db.Exec(ctx, `INSERT INTO resource_counts (collection, type, total) VALUES ($1, $2, 1)
		ON CONFLICT (collection, type) DO UPDATE SET total = resource_counts.total + 1`, collectionOf(id), kind)
	return err
}

// uncount comes before the resource, and what is below it, is deleted.
func (s *Store) uncount(ctx context.Context, id string) error {
	_, err := s.db.Exec(ctx, "UPDATE resource_counts SET total = total - 1 WHERE collection = $1 AND type = (SELECT type FROM resources WHERE path = $2)",
		collectionOf(id), armid.Key(id))
	if err != nil {
		return err
	}
	first, last := descendants(id)
	_, err = s.db.Exec(ctx, "DELETE FROM resource_counts WHERE collection >= $1 AND collection < $2", first, last)
	return err
}

func collectionOf(id string) string {
	collection, _ := path.Split(armid.Key(id))
	return collection
}
