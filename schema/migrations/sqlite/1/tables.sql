-- AUTOINCREMENT keeps ids from being used again, so an old token cannot reach a new project.
CREATE TABLE projects (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    name       TEXT NOT NULL UNIQUE,
    path       TEXT NOT NULL UNIQUE,
    generation INTEGER NOT NULL DEFAULT 0, -- rises whenever the project's shards change
    state      TEXT NOT NULL DEFAULT 'indexing',
    problem    TEXT NOT NULL DEFAULT '',
    watch_note TEXT NOT NULL DEFAULT '',
    indexed_at INTEGER NOT NULL DEFAULT 0, -- Unix nanoseconds: end of the last update
    scanned_at INTEGER NOT NULL DEFAULT 0  -- Unix nanoseconds: start of the last whole scan
);

CREATE TABLE shards (
    project_id INTEGER NOT NULL REFERENCES projects ON DELETE CASCADE,
    name       TEXT NOT NULL,
    size       INTEGER NOT NULL,
    mod_time   INTEGER NOT NULL,
    dead       BLOB,                       -- a bit for each superseded file
    purge      INTEGER NOT NULL DEFAULT 0, -- holds the text of a file that is now ignored
    PRIMARY KEY (project_id, name)
) WITHOUT ROWID;

CREATE TABLE skipped (
    project_id INTEGER NOT NULL REFERENCES projects ON DELETE CASCADE,
    path       TEXT NOT NULL,
    reason     TEXT NOT NULL,
    stamp      INTEGER NOT NULL,
    PRIMARY KEY (project_id, path)
) WITHOUT ROWID;

CREATE TABLE collections (
    id   INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE
);

CREATE TABLE collection_projects (
    collection_id INTEGER NOT NULL REFERENCES collections ON DELETE CASCADE,
    project_id    INTEGER NOT NULL REFERENCES projects ON DELETE CASCADE,
    PRIMARY KEY (collection_id, project_id)
) WITHOUT ROWID;

-- Users query sessions and audit_log, so lists are JSON arrays and times ISO 8601 in UTC.
CREATE TABLE sessions (
    id               INTEGER PRIMARY KEY AUTOINCREMENT, -- kept when the token is rotated
    session_id       TEXT NOT NULL UNIQUE,              -- the token's SHA-256, in hex
    agent_id         TEXT NOT NULL,
    level            TEXT NOT NULL,
    projects_list    TEXT NOT NULL,
    collections_list TEXT NOT NULL,
    capabilities     TEXT NOT NULL,                     -- tools; empty for all that the level allows
    paths_list       TEXT NOT NULL,                     -- globs; empty for all files
    created_at       TEXT NOT NULL,
    valid_until      TEXT NOT NULL,
    public_key       BLOB NOT NULL UNIQUE,              -- Ed25519, derived from the token
    issuer           TEXT NOT NULL,
    -- The whole line of issuers, so that descendants are found after a token between has gone.
    ancestor_ids     TEXT NOT NULL,
    ancestor_agents  TEXT NOT NULL
);

CREATE TABLE audit_log (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    timestamp     TEXT NOT NULL,
    agent_id      TEXT NOT NULL,
    scope_level   TEXT NOT NULL,
    tool_called   TEXT NOT NULL,
    result_count  INTEGER NOT NULL,
    outcome       TEXT NOT NULL,              -- ok, refused or error
    error_code    TEXT NOT NULL DEFAULT '',
    token_id      INTEGER NOT NULL DEFAULT 0, -- sessions.id, or 0 for none
    client        TEXT NOT NULL DEFAULT '',
    transport     TEXT NOT NULL DEFAULT '',
    projects_list TEXT NOT NULL DEFAULT '[]',
    arguments     TEXT NOT NULL DEFAULT '{}',
    duration_ms   REAL NOT NULL DEFAULT 0
);

CREATE INDEX audit_log_by_time ON audit_log (timestamp);

CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE claim_codes (
    code        TEXT PRIMARY KEY, -- SHA-256, in hex
    offer       TEXT NOT NULL,    -- JSON: the token that a claim makes
    valid_until TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE wrong_claims (
    timestamp TEXT NOT NULL
);

CREATE TABLE consents (
    client     TEXT NOT NULL,
    project_id INTEGER NOT NULL REFERENCES projects ON DELETE CASCADE,
    tool       TEXT NOT NULL, -- * for all
    decision   TEXT NOT NULL, -- pending, granted or denied
    once       INTEGER NOT NULL,
    updated_at TEXT NOT NULL,
    PRIMARY KEY (client, project_id, tool)
) WITHOUT ROWID;
