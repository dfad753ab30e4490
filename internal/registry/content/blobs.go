package content

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/store/blobs"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// holdInterval bounds how often looking at a blob costs a write.
const holdInterval = time.Minute

// lookInterval bounds how often it costs a look at its file, by the real clock.
const lookInterval = 100 * time.Millisecond

// Blob is a blob that a repository links.
type Blob struct {
	Digest digest.Digest
	Size   int64

	object string
	locks  Locks // the repository's
	// named says that a manifest of the repository has the blob. It may be false for a while after one has come.
	named bool
	*visits
}

// visits is shared by the copies of one remembered row.
type visits struct {
	lookedAt atomic.Pointer[time.Time]
	// usedAt is the link's, or earlier.
	usedAt atomic.Int64
}

// dueForLook reports whether the blob's file has not been looked at lately, and notes that it is now.
func (b Blob) dueForLook() bool {
	if last := b.lookedAt.Load(); last != nil && time.Since(*last) < lookInterval {
		return false
	}
	b.lookedAt.Store(new(time.Now()))
	return true
}

func (s *Store) linkedBlob(ctx context.Context, repo Repo, d digest.Digest) (Blob, error) {
	key, topic := repo.lookup(string(d)), repo.topic()
	blob, err := s.linked.Get(ctx, s.db, key, func() (Blob, int, error) {
		blob := Blob{Digest: digest.Digest(strings.Clone(key.reference)), visits: new(visits)}
		var damaged bool
		var usedAt int64
		err := s.db.QueryRow(ctx, `SELECT b.size, b.object, b.damaged, l.used_at, r.locks,
			EXISTS (SELECT 1 FROM manifest_parts p WHERE p.repository = r.id AND p.part = l.digest) FROM repositories r
			JOIN blob_links l ON l.repository = r.id JOIN blobs b ON b.digest = l.digest
			WHERE r.registry = $1 AND r.name = $2 AND l.digest = $3`,
			key.registryUID, key.repository, key.reference).Scan(&blob.Size, &blob.object, &damaged, &usedAt, &blob.locks, &blob.named)
		if err == nil && damaged { // an error is not remembered, so the push that repairs it need not know who links it
			return Blob{}, 0, &DamagedError{Digest: d, Problem: "was found damaged", unknown: ErrBlobUnknown}
		}
		blob.usedAt.Store(usedAt)
		return blob, lookupBytes, err
	}, topic, topic.Sub(key.reference))
	return blob, orUnknown(err, ErrBlobUnknown)
}

// Blob returns a blob for pulling, or [ErrBlobUnknown].
func (s *Store) Blob(ctx context.Context, repo Repo, d digest.Digest) (Blob, error) {
	blob, err := s.linkedBlob(ctx, repo, d)
	if err != nil {
		return blob, err
	}
	return blob, repo.checkLocks("", blob.locks&ReadLock)
}

// ProbeBlob is [Store.HoldBlob] for a caller that cannot push. A blob that a manifest keeps anyway then costs no write.
func (s *Store) ProbeBlob(ctx context.Context, repo Repo, d digest.Digest) (Blob, error) {
	blob, err := s.Blob(ctx, repo, d)
	switch {
	case err != nil:
	case !blob.named:
		err = s.hold(ctx, repo, blob)
	case blobs.IsLocal(s.blobs) && blob.dueForLook():
		err = s.checkObject(ctx, blob)
	}
	return blob, err
}

// HoldBlob is [Store.Blob] for a caller that may go on to push a manifest without
// uploading the blob. Collection spares the blob for the next [Grace].
func (s *Store) HoldBlob(ctx context.Context, repo Repo, d digest.Digest) (Blob, error) {
	blob, err := s.Blob(ctx, repo, d)
	if err != nil {
		return blob, err
	}
	return blob, s.hold(ctx, repo, blob)
}

func (s *Store) hold(ctx context.Context, repo Repo, blob Blob) (err error) {
	now := s.now()
	lately := instant(blob.usedAt.Load()) > now.add(-holdInterval)
	// A push that is told of a lost blob would not send it. Asking a service each time would double the cost of a HEAD.
	if !lately || blobs.IsLocal(s.blobs) && blob.dueForLook() {
		err = s.checkObject(ctx, blob)
	}
	if err != nil || lately {
		return err
	}
	held, err := s.db.Exec(ctx, "UPDATE blob_links SET used_at = $4 WHERE digest = $3 AND repository = "+repositoryID,
		repo.Registry.UID, repo.Name, string(blob.Digest), now)
	switch {
	case sqldb.IsDiskFull(err): // a pull must still work, and no push can follow on a full disk, so the blob needs no hold
		return nil
	case err != nil:
		return err
	case held == 0:
		return ErrBlobUnknown
	}
	blob.usedAt.Store(int64(now))
	return nil
}

// MountBlob links a blob of one repository into another, in any registry, and copies no bytes.
// It returns [ErrBlobUnknown] if the source lacks the blob or is locked against reading.
func (s *Store) MountBlob(ctx context.Context, to, from Repo, d digest.Digest) error {
	if blob, err := s.linkedBlob(ctx, from, d); err == nil { // any error comes again below, after the target's own
		if err := s.checkObject(ctx, blob); err != nil {
			return err
		}
	}
	return s.add(ctx, to, []string{string(d)}, func(ctx context.Context, c *change) error {
		blob, err := s.linkedBlob(ctx, from, d)
		if err != nil {
			return err
		}
		if blob.locks.Has(ReadLock) {
			return ErrBlobUnknown
		}
		return c.link(ctx, d)
	})
}

func (c *change) link(ctx context.Context, d digest.Digest) error {
	if err := c.create(ctx); err != nil {
		return err
	}
	return c.exec(ctx, `INSERT INTO blob_links (digest, repository, used_at) VALUES ($1, $2, $3)
		ON CONFLICT (digest, repository) DO UPDATE SET used_at = excluded.used_at`, string(d), c.id, c.at)
}

// DeleteBlob unlinks a blob from a repository, or returns [ErrBlobUnknown].
func (s *Store) DeleteBlob(ctx context.Context, repo Repo, d digest.Digest) error {
	return s.write(ctx, repo, func(ctx context.Context, c *change) error {
		// A lock on an image would mean little if its layers could be taken away.
		err := c.checkHolders(ctx, `
			SELECT '@' || m.digest, m.locks FROM manifest_parts p JOIN manifests m ON m.repository = p.repository AND m.digest = p.manifest
			WHERE p.repository = $1 AND p.part = $2 AND NOT m.`+removable+`
			UNION ALL
			SELECT ':' || t.name, t.locks FROM tags t
			WHERE t.repository = $1 AND t.digest IN (SELECT manifest FROM manifest_parts WHERE repository = $1 AND part = $2) AND NOT t.`+removable, c.id, string(d))
		if err != nil {
			return err
		}
		unlinked, err := s.db.Exec(ctx, "DELETE FROM blob_links WHERE digest = $1 AND repository = $2", string(d), c.id)
		if err == nil && unlinked == 0 {
			return ErrBlobUnknown
		}
		return err
	})
}

// keepBlob turns a verified upload into a blob of the repository.
func (s *Store) keepBlob(ctx context.Context, repo Repo, upload string, hash *runningHash) error {
	d, size := hash.digest(), hash.size
	// Bytes that the store already has need not be synced again. A row has no sync of its own to save.
	isRow := blobs.StagesRow(s.blobs, size)
	if !isRow {
		if linked, err := s.linkSoundBlob(ctx, repo, upload, d); linked || err != nil {
			return err
		}
	}
	object := objectName(d, s.clock())
	finish, err := blobs.Stage(ctx, s.blobs, upload, size, object)
	if err != nil {
		return err
	}
	spare, err := s.register(ctx, repo, d, size, object, finish)
	if isRow && spare && err == nil { // the store had a copy, which has yet to be checked
		var sound bool
		if sound, err = s.hasSoundBlob(ctx, d); err == nil && !sound {
			spare, err = s.register(ctx, repo, d, size, object, finish)
		}
	}
	if spare {
		s.discard(ctx, object)
	} else {
		s.rememberSealed(ctx, object, hash)
	}
	return err
}

// linkSoundBlob links the store's own copy of a blob and drops the upload, if that copy is there and whole.
func (s *Store) linkSoundBlob(ctx context.Context, repo Repo, upload string, d digest.Digest) (linked bool, err error) {
	if sound, err := s.hasSoundBlob(ctx, d); !sound {
		return false, err
	}
	if _, err = s.register(ctx, repo, d, 0, "", nil); errors.Is(err, ErrBlobUnknown) { // it was collected meanwhile
		return false, nil
	}
	s.discard(ctx, upload)
	return err == nil, err
}

func (s *Store) hasBlob(ctx context.Context, d digest.Digest) (bool, error) {
	return s.exists(ctx, "SELECT 1 FROM blobs WHERE digest = $1 AND NOT damaged", string(d))
}

// register links a blob, taking the staged object as its bytes if the store has none. With neither, it returns
// [ErrBlobUnknown]. The object is spare if no row can name it: a commit that failed may yet have happened.
func (s *Store) register(ctx context.Context, repo Repo, d digest.Digest, size int64, object string, finish func(context.Context) error) (spare bool, err error) {
	spare = true
	err = s.add(ctx, repo, []string{string(d)}, func(ctx context.Context, c *change) error {
		if err := c.link(ctx, d); err != nil {
			return err
		}
		if known, err := s.hasBlob(ctx, d); known || err != nil {
			return err
		}
		if object == "" {
			return ErrBlobUnknown
		}
		if condemned, err := s.exists(ctx, "SELECT 1 FROM condemned_objects WHERE object = $1", object); err != nil {
			return err
		} else if condemned {
			return ErrUploadUnknown
		}
		if err := finish(ctx); err != nil {
			return err
		}
		spare = false
		return s.exec(ctx, `INSERT INTO blobs (digest, size, object) VALUES ($1, $2, $3)
			ON CONFLICT (digest) DO UPDATE SET size = excluded.size, object = excluded.object, damaged = FALSE`, string(d), size, object)
	})
	return spare, err
}

// discard removes an object that nothing names. If it cannot, collection will.
func (s *Store) discard(ctx context.Context, object string) {
	if err := s.blobs.Remove(context.WithoutCancel(ctx), object); err != nil {
		s.logger.WarnContext(ctx, "could not remove an unused object", "object", object, "error", err)
	}
}

// objectName returns a name that starts with the digest and has never been used. So collection can
// remove one copy of a blob while a push in another process stores the next, with no lock between them.
func objectName(d digest.Digest, now time.Time) string {
	return fmt.Sprintf("%s%s-%s.%x.%.10s", blobs.Sealed, d.Algorithm(), d.Encoded(), now.Unix(), strings.ToLower(rand.Text()))
}

// parseObjectName is the reverse of objectName.
func parseObjectName(name string) (d digest.Digest, sealed time.Time, ok bool) {
	fields := strings.Split(strings.TrimPrefix(name, blobs.Sealed), ".")
	if len(fields) != 3 {
		return "", time.Time{}, false
	}
	d, digestErr := ParseDigest(strings.Replace(fields[0], "-", ":", 1))
	seconds, timeErr := strconv.ParseInt(fields[1], 16, 64)
	return d, time.Unix(seconds, 0), digestErr == nil && timeErr == nil
}

// checkHolders refuses a removal if a query finds a ":tag" or "@digest" and its locks.
func (c *change) checkHolders(ctx context.Context, query string, args ...any) error {
	var reference string
	var locks Locks
	if err := c.db.QueryRow(ctx, query+" LIMIT 1", args...).Scan(&reference, &locks); err != nil {
		return orUnknown(err, nil)
	}
	return c.repo.checkLocks(reference, locks&removalLocks)
}
