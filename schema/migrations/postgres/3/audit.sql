ALTER TABLE audit_log ADD COLUMN files TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN reply_bytes BIGINT NOT NULL DEFAULT 0;
ALTER TABLE audit_log ADD COLUMN project_names TEXT COLLATE "C" NOT NULL DEFAULT '{}';
ALTER TABLE audit_log ADD COLUMN address TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN request_id TEXT COLLATE "C" NOT NULL DEFAULT '';
ALTER TABLE audit_log ADD COLUMN delegator_ids TEXT COLLATE "C" NOT NULL DEFAULT '[]';

CREATE INDEX audit_log_with_files ON audit_log (agent_id, token_id) WHERE files != '{}';
CREATE INDEX audit_log_without_files ON audit_log (agent_id, timestamp) WHERE files = '';
CREATE INDEX audit_log_delegated ON audit_log (token_id, delegator_ids) WHERE delegator_ids != '[]';

CREATE TABLE audit_seals (
    number        BIGINT PRIMARY KEY,
    first_number  BIGINT NOT NULL,
    last_row_id   BIGINT NOT NULL,
    newest_at     TEXT COLLATE "C" NOT NULL,
    pruned_before TEXT COLLATE "C" NOT NULL,
    entries       BYTEA NOT NULL,
    previous_hash TEXT COLLATE "C" NOT NULL,
    hash          TEXT COLLATE "C" NOT NULL
);

CREATE TABLE audit_paths (
    path_hash BIGINT PRIMARY KEY,
    path      TEXT COLLATE "C" NOT NULL
);

CREATE TABLE audit_postings (
    path_hash BIGINT NOT NULL,
    row_id    BIGINT NOT NULL,
    PRIMARY KEY (path_hash, row_id)
);

CREATE TABLE audit_exports (
    server_kind TEXT COLLATE "C" PRIMARY KEY,
    last_row_id BIGINT NOT NULL
);
