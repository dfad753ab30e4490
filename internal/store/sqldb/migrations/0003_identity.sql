-- Owned by identity.
CREATE TABLE principals (
    object_id     TEXT PRIMARY KEY,
    kind          TEXT NOT NULL,
    name          TEXT NOT NULL,
    client_id     TEXT UNIQUE, -- a user has none
    resource_path TEXT UNIQUE  -- for a managed identity, its resource's ARM id in lower case
) WITHOUT ROWID;

CREATE TABLE applications (
    client_id TEXT PRIMARY KEY,
    object_id TEXT NOT NULL UNIQUE,
    document  TEXT NOT NULL
) WITHOUT ROWID;

-- Device and authorization codes that have not been redeemed.
CREATE TABLE sign_ins (
    code      TEXT PRIMARY KEY,
    user_code TEXT UNIQUE,     -- what a person types, for a device code
    expires   BIGINT NOT NULL, -- Unix seconds
    document  TEXT NOT NULL
) WITHOUT ROWID;
