-- Checkouts of one repository share shards. All three are empty outside git.
ALTER TABLE projects ADD COLUMN repository TEXT NOT NULL DEFAULT ''; -- git's common directory
ALTER TABLE projects ADD COLUMN worktree   TEXT NOT NULL DEFAULT ''; -- a linked worktree's own git directory
ALTER TABLE projects ADD COLUMN origin     TEXT NOT NULL DEFAULT ''; -- a digest that clones have in common

CREATE TABLE shard_files (
    key      TEXT PRIMARY KEY,
    format   INTEGER NOT NULL,
    size     INTEGER NOT NULL,
    mod_time INTEGER NOT NULL,
    listings INTEGER NOT NULL,          -- at 0 the file is to be deleted, and cannot be listed again
    purge    INTEGER NOT NULL DEFAULT 0 -- to be rewritten without the text that no project sees
) WITHOUT ROWID;

CREATE TABLE listings (
    project_id INTEGER NOT NULL REFERENCES projects ON DELETE CASCADE,
    shard      TEXT NOT NULL REFERENCES shard_files,
    dead       BLOB, -- a bit for each file that the project does not have
    stamps     BLOB, -- for each file, what stat said of it in the project's folder, and when it was read
    PRIMARY KEY (project_id, shard)
);

CREATE INDEX listings_by_shard ON listings (shard);

-- Each project's shards of format 1 are rebuilt when it is next read.
INSERT INTO shard_files (key, format, size, mod_time, listings)
    SELECT 'projects/' || project_id || '/' || name, 1, size, mod_time, 1 FROM shards;
INSERT INTO listings (project_id, shard, dead)
    SELECT project_id, 'projects/' || project_id || '/' || name, dead FROM shards;
DROP TABLE shards;

-- Some files that were taken for binary can now be decoded.
UPDATE skipped SET stamp = 0;
