-- Owned by internal/faults.
CREATE TABLE faults (
    id      BIGINT PRIMARY KEY,
    rule    TEXT NOT NULL, -- JSON
    matched BIGINT NOT NULL DEFAULT 0,
    acted   BIGINT NOT NULL DEFAULT 0
);

-- A row for each switch that is on.
CREATE TABLE fault_switches (
    name TEXT PRIMARY KEY
) WITHOUT ROWID;

CREATE TABLE delayed_roles (
    path         TEXT PRIMARY KEY, -- the assignment's ARM id in lower case, escaped
    effective_at BIGINT NOT NULL   -- nanoseconds since 1970
) WITHOUT ROWID;
