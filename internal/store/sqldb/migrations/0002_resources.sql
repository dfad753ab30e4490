-- Owned by internal/resources.
CREATE TABLE resources (
    path     TEXT PRIMARY KEY, -- the ARM id in lower case
    type     TEXT NOT NULL,    -- in lower case
    uid      TEXT NOT NULL UNIQUE,
    label    TEXT UNIQUE,      -- a registry's DNS label
    located  BOOLEAN NOT NULL, -- whether it has a location
    document TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX resources_by_type ON resources (type, path);
CREATE INDEX resources_by_located ON resources (located, path);

-- Owned by controlplane. Times are Unix milliseconds.
CREATE TABLE operations (
    id       TEXT PRIMARY KEY,
    ready_at BIGINT NOT NULL, -- pollers see it running until then
    document TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX operations_by_time ON operations (ready_at);

-- Owned by controlplane: the imports that have yet to finish.
CREATE TABLE import_jobs (
    operation TEXT PRIMARY KEY,
    due_at    BIGINT NOT NULL, -- when a worker may take it; the worker that has it keeps moving this
    document  TEXT NOT NULL
) WITHOUT ROWID;
