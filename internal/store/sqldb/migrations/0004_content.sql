-- Owned by internal/content. Times are nanoseconds since 1970, and 0 where there is none.

-- A row holds blob links from the first upload on. Clients see it while it has manifests.
CREATE TABLE repositories (
    registry       TEXT NOT NULL, -- the registry's UID
    name           TEXT NOT NULL,
    id             BIGINT NOT NULL UNIQUE,
    locks          BIGINT NOT NULL DEFAULT 0,
    manifest_count BIGINT NOT NULL DEFAULT 0, -- without the soft-deleted
    tag_count      BIGINT NOT NULL DEFAULT 0,
    created_at     BIGINT NOT NULL DEFAULT 0,
    updated_at     BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (registry, name)
) WITHOUT ROWID;

CREATE TABLE blobs (
    digest  TEXT PRIMARY KEY,
    size    BIGINT NOT NULL,
    object  TEXT NOT NULL, -- its name in the blob store
    damaged BOOLEAN NOT NULL DEFAULT FALSE
) WITHOUT ROWID;

-- Objects that collection found with no row in blobs, and that may never get one.
CREATE TABLE condemned_objects (
    object TEXT PRIMARY KEY
) WITHOUT ROWID;

-- The digest comes first so that one index also answers whether anything links a blob.
CREATE TABLE blob_links (
    digest     TEXT NOT NULL,
    repository BIGINT NOT NULL,
    used_at    BIGINT NOT NULL, -- when a push may last have counted on it
    PRIMARY KEY (digest, repository)
) WITHOUT ROWID;
CREATE INDEX blob_links_by_repository ON blob_links (repository);

CREATE TABLE manifests (
    repository         BIGINT NOT NULL,
    digest             TEXT NOT NULL,
    media_type         TEXT NOT NULL,
    size               BIGINT NOT NULL,
    subject            TEXT NOT NULL,
    locks              BIGINT NOT NULL DEFAULT 0,
    created_at         BIGINT NOT NULL,
    updated_at         BIGINT NOT NULL,
    untagged_at        BIGINT NOT NULL DEFAULT 0, -- when the retention policy began to count
    orphaned_at        BIGINT NOT NULL DEFAULT 0, -- when its subject was deleted
    deleted_at         BIGINT NOT NULL DEFAULT 0, -- when it was soft-deleted
    quarantine         TEXT NOT NULL,
    quarantine_details TEXT NOT NULL DEFAULT '',
    summary            TEXT NOT NULL, -- JSON: what lists show of the body
    body               BLOB NOT NULL,
    PRIMARY KEY (repository, digest)
);
CREATE INDEX manifests_by_time ON manifests (repository, updated_at, digest);
CREATE INDEX manifests_by_subject ON manifests (repository, subject, created_at, digest) WHERE subject <> '';
CREATE INDEX manifests_untagged ON manifests (repository, untagged_at) WHERE untagged_at > 0;
CREATE INDEX manifests_orphaned ON manifests (repository, orphaned_at) WHERE orphaned_at > 0;
CREATE INDEX manifests_deleted ON manifests (repository, digest) WHERE deleted_at > 0;

-- What a manifest is made of: an image's blobs, or an index's manifests.
CREATE TABLE manifest_parts (
    repository BIGINT NOT NULL,
    part       TEXT NOT NULL,
    manifest   TEXT NOT NULL,
    PRIMARY KEY (repository, part, manifest)
) WITHOUT ROWID;

CREATE TABLE tags (
    repository BIGINT NOT NULL,
    name       TEXT NOT NULL,
    digest     TEXT NOT NULL,
    locks      BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    PRIMARY KEY (repository, name)
) WITHOUT ROWID;
-- It holds every column because SQLite, with no statistics, would otherwise rather scan the repository.
CREATE INDEX tags_by_digest ON tags (repository, digest, name, locks, created_at, updated_at);
CREATE INDEX tags_by_time ON tags (repository, updated_at, name);

CREATE TABLE deleted_tags (
    repository BIGINT NOT NULL,
    name       TEXT NOT NULL,
    digest     TEXT NOT NULL,
    deleted_at BIGINT NOT NULL,
    PRIMARY KEY (repository, digest, name)
) WITHOUT ROWID;
CREATE INDEX deleted_tags_by_time ON deleted_tags (repository, deleted_at, name, digest);
