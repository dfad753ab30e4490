-- Owned by internal/store/jobs. Times are Unix milliseconds by the real clock.
CREATE TABLE jobs (
    id       TEXT PRIMARY KEY,
    kind     TEXT NOT NULL,
    owner    TEXT REFERENCES resources (uid) ON DELETE SET NULL,
    state    TEXT NOT NULL,
    payload  TEXT NOT NULL,   -- JSON
    attempts BIGINT NOT NULL, -- those begun
    lease    TEXT,            -- the random token of the attempt that is running
    due_at   BIGINT,          -- when a worker may take it, which renewing a lease moves on; NULL once it has ended
    ended_at BIGINT,
    outcome  TEXT             -- JSON: the result and the error
);
CREATE INDEX jobs_by_owner ON jobs (owner);
CREATE INDEX jobs_by_due_time ON jobs (kind, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX jobs_by_end_time ON jobs (kind, ended_at) WHERE ended_at IS NOT NULL;

-- The engines share no JSON function, so a pattern finds an import's target. Its due time was by the movable clock.
INSERT INTO jobs (id, kind, owner, state, payload, attempts, due_at)
SELECT operation, 'import', (
    SELECT uid FROM resources
    WHERE type = 'microsoft.containerregistry/registries' AND import_jobs.document LIKE '%"targetUid":"' || uid || '"%'
), 'queued', document, 0, 0 FROM import_jobs;
DROP TABLE import_jobs;

-- A webhook's first waiting event, and each ping that has not been sent, has a job with the event's id.
INSERT INTO jobs (id, kind, owner, state, payload, attempts, due_at)
SELECT id, 'webhook', webhook, 'queued', '{"ordinal":' || ordinal || '}', attempts, due_at FROM webhook_events WHERE due_at IS NOT NULL;
DROP INDEX webhook_events_by_time;
ALTER TABLE webhook_events DROP COLUMN due_at;
ALTER TABLE webhook_events DROP COLUMN attempts;

-- Counts the resets and restores.
ALTER TABLE meta ADD COLUMN epoch BIGINT NOT NULL DEFAULT 0;

-- When the clock was last advanced, in nanoseconds since 1970 by the real clock.
ALTER TABLE clock ADD COLUMN advanced_at BIGINT NOT NULL DEFAULT 0;
