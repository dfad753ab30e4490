-- Owned by internal/resources.
CREATE TABLE resources (
    path     TEXT PRIMARY KEY, -- the ARM id in lower case
    type     TEXT NOT NULL,    -- in lower case
    uid      TEXT NOT NULL UNIQUE,
    label    TEXT UNIQUE,      -- a registry's DNS label
    document TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX resources_by_type ON resources (type, path);
