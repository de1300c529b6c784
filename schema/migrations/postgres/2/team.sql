-- SQLite's file of this name explains the columns.
ALTER TABLE projects ADD COLUMN commit_id TEXT COLLATE "C" NOT NULL DEFAULT '';

CREATE TABLE remotes (
    project_id   BIGINT PRIMARY KEY REFERENCES projects ON DELETE CASCADE,
    url          TEXT COLLATE "C" NOT NULL,
    branch       TEXT COLLATE "C" NOT NULL,
    followed     TEXT COLLATE "C" NOT NULL DEFAULT '',
    every        BIGINT NOT NULL,
    due_at       BIGINT NOT NULL,
    lease        TEXT COLLATE "C" NOT NULL DEFAULT '',
    requests     BIGINT NOT NULL DEFAULT 0,
    full_request BIGINT NOT NULL DEFAULT 0,
    checked_at   BIGINT NOT NULL DEFAULT 0,
    failures     BIGINT NOT NULL DEFAULT 0,
    failure      TEXT COLLATE "C" NOT NULL DEFAULT '',
    failed_at    BIGINT NOT NULL DEFAULT 0
);

CREATE INDEX remotes_by_due ON remotes (due_at);

-- When a shard was first seen with no listing. Its object stays in the bucket for a while after that.
CREATE TABLE unlisted (
    key   TEXT COLLATE "C" PRIMARY KEY REFERENCES shard_files ON DELETE CASCADE,
    since TIMESTAMPTZ NOT NULL DEFAULT now()
);
