-- projects.path is a location: see internal/store/sqlcatalog/location.go.
ALTER TABLE projects ADD COLUMN commit_id TEXT NOT NULL DEFAULT '';

-- The projects that come from a git URL. Each row is a job for the workers. Times are Unix nanoseconds.
CREATE TABLE remotes (
    project_id   INTEGER PRIMARY KEY REFERENCES projects ON DELETE CASCADE,
    url          TEXT NOT NULL,              -- with no credential
    branch       TEXT NOT NULL,              -- empty for the default one
    followed     TEXT NOT NULL DEFAULT '',   -- the branch that this last meant
    every        INTEGER NOT NULL,
    due_at       INTEGER NOT NULL,           -- while it is leased, when the lease ends
    lease        TEXT NOT NULL DEFAULT '',
    requests     INTEGER NOT NULL DEFAULT 0, -- counts the requests to run at once
    full_request INTEGER NOT NULL DEFAULT 0, -- the number of the last one that asked to read every file, until it is met
    checked_at   INTEGER NOT NULL DEFAULT 0,
    failures     INTEGER NOT NULL DEFAULT 0, -- in a row
    failure      TEXT NOT NULL DEFAULT '',
    failed_at    INTEGER NOT NULL DEFAULT 0
);

CREATE INDEX remotes_by_due ON remotes (due_at);
