-- Owned by internal/webhooks: the outbox and the history in one.
CREATE TABLE webhook_events (
    webhook  TEXT NOT NULL REFERENCES resources (uid) ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
    ordinal  BIGINT NOT NULL,  -- counts up within a webhook
    id       TEXT NOT NULL,
    resource TEXT NOT NULL,    -- the webhook's ARM id
    payload  TEXT NOT NULL,
    queued   BOOLEAN NOT NULL, -- has yet to leave the webhook's queue; a ping never joins it
    due_at   BIGINT,           -- Unix milliseconds when a worker may take it; NULL behind another event, and when done
    attempts BIGINT NOT NULL,  -- those begun
    exchange TEXT,             -- the latest request and its answer
    PRIMARY KEY (webhook, ordinal)
);
CREATE INDEX webhook_events_by_queue ON webhook_events (webhook, queued, ordinal);
CREATE INDEX webhook_events_by_time ON webhook_events (due_at) WHERE due_at IS NOT NULL;

-- Owned by internal/vault.
CREATE TABLE vault_secrets (
    id    TEXT PRIMARY KEY, -- in lower case
    value BLOB NOT NULL
) WITHOUT ROWID;
