-- Owned by internal/store/resources: what a resource is found by, beside its id.
CREATE TABLE resource_keys (
    lookup TEXT NOT NULL,
    uid    TEXT NOT NULL REFERENCES resources (uid) ON DELETE CASCADE,
    PRIMARY KEY (lookup, uid)
) WITHOUT ROWID;
CREATE INDEX resource_keys_by_uid ON resource_keys (uid);

-- The engines share no JSON function, so these are filed under their bare type until Store.Reindex reads them.
INSERT INTO resource_keys (lookup, uid)
SELECT type, uid FROM resources
WHERE type IN ('microsoft.authorization/roleassignments', 'microsoft.containerregistry/registries/tokens');

-- Owned by internal/store/resources: quotas read this, so that none has to count 50,000 rows.
CREATE TABLE resource_counts (
    collection TEXT NOT NULL, -- a path up to and including its last slash
    type       TEXT NOT NULL,
    total      BIGINT NOT NULL,
    PRIMARY KEY (collection, type)
) WITHOUT ROWID;

INSERT INTO resource_counts (collection, type, total)
SELECT rtrim(path, replace(path, '/', '')), type, count(*) FROM resources GROUP BY 1, 2;
