CREATE TABLE grants (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    subject    TEXT NOT NULL, -- one of these two is empty
    group_name TEXT NOT NULL,
    scope      TEXT NOT NULL, -- JSON
    created_at TEXT NOT NULL
);

-- Who a token belongs to, if it came from a provider. Its scope follows the grants.
CREATE TABLE identities (
    token_id    INTEGER PRIMARY KEY REFERENCES sessions ON DELETE CASCADE,
    digest      TEXT NOT NULL UNIQUE, -- of the issuer, subject and groups
    subject     TEXT NOT NULL,
    groups_list TEXT NOT NULL
);

-- A provider's tokens that were admitted. One whose token_id is no longer in sessions is revoked.
CREATE TABLE provider_tokens (
    digest      TEXT PRIMARY KEY,
    token_id    INTEGER NOT NULL,
    valid_until TEXT NOT NULL
) WITHOUT ROWID;

CREATE INDEX provider_tokens_by_expiry ON provider_tokens (valid_until);

-- Kept so that a gateway can start while the provider is down.
CREATE TABLE provider_keys (
    issuer     TEXT PRIMARY KEY,
    key_set    TEXT NOT NULL, -- public keys, as JSON
    fetched_at TEXT NOT NULL
) WITHOUT ROWID;
