-- Owned by internal/sqldb. Exactly one row.
CREATE TABLE meta (
    format     BIGINT NOT NULL,
    generation BIGINT NOT NULL
);
INSERT INTO meta (format, generation) VALUES (0, 0);

-- Owned by internal/keys.
CREATE TABLE keys (
    name  TEXT PRIMARY KEY,
    value BLOB NOT NULL
) WITHOUT ROWID;

-- Owned by internal/clock. Exactly one row.
CREATE TABLE clock (
    offset_ns BIGINT NOT NULL
);
INSERT INTO clock (offset_ns) VALUES (0);
