-- JSON: {"PROJECT ID": {"DIRECTORY/": {"NAME": "LINE RANGES"}}}. It is '' in the rows of earlier formats.
ALTER TABLE audit_log ADD COLUMN files TEXT NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN reply_bytes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE audit_log ADD COLUMN project_names TEXT NOT NULL DEFAULT '{}'; -- JSON: {"PROJECT ID": "NAME"}
ALTER TABLE audit_log ADD COLUMN address TEXT NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN request_id TEXT NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN delegator_ids TEXT NOT NULL DEFAULT '[]';

CREATE INDEX audit_log_with_files ON audit_log (agent_id, token_id) WHERE files != '{}';
CREATE INDEX audit_log_without_files ON audit_log (agent_id, timestamp) WHERE files = '';
CREATE INDEX audit_log_delegated ON audit_log (token_id, delegator_ids) WHERE delegator_ids != '[]';

-- The hash chain; see internal/store/sqlcatalog/audit_seal.go.
CREATE TABLE audit_seals (
    number        INTEGER PRIMARY KEY,
    first_number  INTEGER NOT NULL,
    last_row_id   INTEGER NOT NULL,
    newest_at     TEXT NOT NULL,
    pruned_before TEXT NOT NULL,
    entries       BLOB NOT NULL,
    previous_hash TEXT NOT NULL,
    hash          TEXT NOT NULL
);

-- An inverted index from paths to sealed rows; see internal/store/sqlcatalog/audit_files.go.
CREATE TABLE audit_paths (
    path_hash INTEGER PRIMARY KEY,
    path      TEXT NOT NULL
);

CREATE TABLE audit_postings (
    path_hash INTEGER NOT NULL,
    row_id    INTEGER NOT NULL,
    PRIMARY KEY (path_hash, row_id)
) WITHOUT ROWID;

-- For each kind of server, the id up to which the rows of commands have been written to its log.
CREATE TABLE audit_exports (
    server_kind TEXT PRIMARY KEY,
    last_row_id INTEGER NOT NULL
) WITHOUT ROWID;
