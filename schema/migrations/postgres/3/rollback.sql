-- Rollback detection; see internal/store/postgres/rollback.go. SQLite uses the table identity instead.

-- One row, which counts the access changes. The bucket stores a copy of the count.
CREATE TABLE access_revision (
    revision BIGINT PRIMARY KEY -- logical replication requires a key
);

INSERT INTO access_revision VALUES (0);

-- The row version and server start time at which the revision was last compared with the bucket's copy.
ALTER TABLE tessera_catalog ADD COLUMN verified_version TEXT COLLATE "C" NOT NULL DEFAULT '';
