package content

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// ManifestInfo describes a manifest.
type ManifestInfo struct {
	Digest    digest.Digest
	MediaType string
	// Size is that of the manifest itself.
	Size    int64
	Subject digest.Digest
	Summary
	Tags             []string
	Created, Updated time.Time
	// Deleted is zero unless the manifest is soft-deleted.
	Deleted           time.Time
	Locks             Locks
	Quarantine        QuarantineState
	QuarantineDetails string
	// Children are an index's manifests. Lists leave them out.
	Children []oci.Descriptor
}

// Descriptor returns the manifest as a list of referrers shows it.
func (m ManifestInfo) Descriptor() oci.Descriptor {
	return oci.Descriptor{MediaType: m.MediaType, Digest: m.Digest, Size: m.Size, ArtifactType: m.ArtifactType, Annotations: m.Annotations}
}

// ManifestUpdate changes a manifest's attributes. Its zero value changes nothing.
type ManifestUpdate struct {
	Locks             LockChange
	Quarantine        QuarantineState
	QuarantineDetails *string
}

const selectManifests = `SELECT digest, media_type, size, subject, summary, created_at, updated_at, deleted_at, locks, quarantine, quarantine_details
	FROM manifests WHERE repository = ` + repositoryID

func scanManifest(row sqldb.Row) (ManifestInfo, error) {
	var m ManifestInfo
	var summary []byte
	var created, updated, deleted instant
	err := row.Scan(&m.Digest, &m.MediaType, &m.Size, &m.Subject, &summary, &created, &updated, &deleted, &m.Locks, &m.Quarantine, &m.QuarantineDetails)
	if err != nil {
		return m, orUnknown(err, ErrManifestUnknown)
	}
	m.Created, m.Updated, m.Deleted = created.time(), updated.time(), deleted.time()
	err = json.Unmarshal(summary, &m.Summary)
	return m, err
}

// weight is about how many bytes the manifest takes in a list.
func (m ManifestInfo) weight() int {
	const fixedFields, punctuation = 640, len(`"":"",`)
	weight := fixedFields + len(m.ArtifactType) + len(m.ConfigMediaType) + len(m.Architecture) + len(m.OS) + len(m.QuarantineDetails)
	for name, value := range m.Annotations {
		weight += len(name) + len(value) + punctuation
	}
	for _, tag := range m.Tags {
		weight += len(tag) + punctuation
	}
	return weight
}

func manifestListing(condition string) listing[ManifestInfo] {
	return listing[ManifestInfo]{
		query: selectManifests + " AND " + condition, name: "digest", at: "updated_at", scan: scanManifest, weigh: ManifestInfo.weight,
		place: func(m ManifestInfo) (string, time.Time) { return string(m.Digest), m.Updated },
	}
}

// anyManifest reads a manifest's own row, even if it is soft-deleted.
func (c *change) anyManifest(ctx context.Context, d digest.Digest) (ManifestInfo, error) {
	return scanManifest(c.db.QueryRow(ctx, selectManifests+" AND digest = $3", c.repo.Registry.UID, c.repo.Name, string(d)))
}

func (s *Store) liveManifest(ctx context.Context, repo Repo, d digest.Digest) (ManifestInfo, error) {
	return scanManifest(s.db.QueryRow(ctx, selectManifests+" AND digest = $3 AND deleted_at = 0", repo.Registry.UID, repo.Name, string(d)))
}

func (s *Store) tagsOf(ctx context.Context, repo Repo, d digest.Digest) ([]string, error) {
	return sqldb.Collect(ctx, s.db, sqldb.Column[string], "SELECT name FROM tags WHERE repository = "+repositoryID+" AND digest = $3 ORDER BY name",
		repo.Registry.UID, repo.Name, string(d))
}

// storedManifest reads a manifest whatever its locks and state.
func (s *Store) storedManifest(ctx context.Context, repo Repo, d digest.Digest) (Manifest, error) {
	manifest := Manifest{Digest: d}
	err := s.db.QueryRow(ctx, "SELECT media_type, body FROM manifests WHERE repository = "+repositoryID+" AND digest = $3",
		repo.Registry.UID, repo.Name, string(d)).Scan(&manifest.MediaType, &manifest.Body)
	return manifest, orUnknown(err, ErrManifestUnknown)
}

func (s *Store) storedDocument(ctx context.Context, repo Repo, d digest.Digest) (*Document, error) {
	manifest, err := s.storedManifest(ctx, repo, d)
	if err != nil {
		return nil, err
	}
	if err := manifest.checkDigest(); err != nil {
		return nil, err
	}
	return decodeDocument(manifest.MediaType, manifest.Body)
}

// ManifestInfo describes a manifest, whatever its locks, or returns [ErrManifestUnknown].
func (s *Store) ManifestInfo(ctx context.Context, repo Repo, d digest.Digest) (ManifestInfo, error) {
	manifest, err := s.liveManifest(ctx, repo, d)
	if err != nil {
		return manifest, err
	}
	doc, err := s.storedDocument(ctx, repo, d)
	if err != nil {
		return manifest, err
	}
	manifest.Children = doc.Manifests
	manifest.Tags, err = s.tagsOf(ctx, repo, d)
	return manifest, err
}

// Manifests lists a repository's manifests, but for those locked against listing.
// It returns [ErrRepositoryUnknown] if there is no such repository.
func (s *Store) Manifests(ctx context.Context, repo Repo, page Page) (List[ManifestInfo], error) {
	manifests := manifestListing("deleted_at = 0 AND " + listed)
	list, err := manifests.read(ctx, s.db, page, repo.Registry.UID, repo.Name)
	for i, weight := 0, 0; err == nil && i < len(list.Items); i++ {
		list.Items[i].Tags, err = s.tagsOf(ctx, repo, list.Items[i].Digest)
		if weight += list.Items[i].weight(); weight > maxPageBytes && i > 0 {
			list = manifests.endAt(page, list.Items[:i])
		}
	}
	return inRepository(ctx, s, repo, list, err)
}

// Referrers lists the manifests that have a subject, newest first, and only those of one artifact
// type unless that is empty. The filter applies after paging, so a page may be short and not the last.
func (s *Store) Referrers(ctx context.Context, repo Repo, subject digest.Digest, artifactType string, page Page) (List[ManifestInfo], error) {
	page.Order = NewestFirst
	referrers := manifestListing("subject = $3 AND subject <> '' AND deleted_at = 0")
	referrers.at = "created_at"
	referrers.place = func(m ManifestInfo) (string, time.Time) { return string(m.Digest), m.Created }
	list, err := referrers.read(ctx, s.db, page, repo.Registry.UID, repo.Name, string(subject))
	list.Items = slices.DeleteFunc(list.Items, func(m ManifestInfo) bool { return artifactType != "" && m.ArtifactType != artifactType })
	return list, err
}

// UpdateManifest changes a manifest's attributes, whatever its own locks, and describes it.
func (s *Store) UpdateManifest(ctx context.Context, repo Repo, d digest.Digest, update ManifestUpdate) (manifest ManifestInfo, err error) {
	err = s.write(ctx, repo, func(ctx context.Context, c *change) error {
		if manifest, err = s.ManifestInfo(ctx, repo, d); err != nil {
			return err
		}
		manifest.Locks = update.Locks.apply(manifest.Locks)
		if err := c.settleQuarantine(ctx, &manifest, update); err != nil {
			return err
		}
		return s.exec(ctx, "UPDATE manifests SET locks = $3, quarantine = $4, quarantine_details = $5 WHERE repository = $1 AND digest = $2",
			c.id, string(d), manifest.Locks, string(manifest.Quarantine), manifest.QuarantineDetails)
	})
	return manifest, err
}
