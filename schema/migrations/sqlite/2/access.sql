-- A waiting pairing code keeps its scope beside the other fields of its offer.
UPDATE claim_codes SET offer = json_patch(json_remove(offer, '$.scope'), offer -> '$.scope');

-- Format 1 did not store the retention. Rows past the default show that the owner chose to keep them.
INSERT INTO settings SELECT 'variable.TESSERA_AUDIT_DAYS', '0'
    WHERE EXISTS (SELECT 1 FROM audit_log WHERE timestamp < date('now', '-91 days'));

-- One row, which the file named identity repeats; see internal/store/sqlite/identity.go.
CREATE TABLE identity (
    id       TEXT NOT NULL,
    revision INTEGER NOT NULL
);

-- What is kept of a token that was revoked, rotated or cleaned up, so that the audit can name who still tries it.
CREATE TABLE ended_tokens (
    session_id  TEXT PRIMARY KEY,
    public_key  BLOB NOT NULL UNIQUE,
    token_id    INTEGER NOT NULL,
    agent_id    TEXT NOT NULL,
    level       TEXT NOT NULL,
    valid_until TEXT NOT NULL,
    ended_at    TEXT NOT NULL
) WITHOUT ROWID;

CREATE TRIGGER end_deleted_token AFTER DELETE ON sessions BEGIN
    REPLACE INTO ended_tokens
        VALUES (old.session_id, old.public_key, old.id, old.agent_id, old.level, old.valid_until, strftime('%Y-%m-%dT%H:%M:%fZ'));
END;

CREATE TRIGGER end_rotated_token AFTER UPDATE OF public_key ON sessions BEGIN
    REPLACE INTO ended_tokens
        VALUES (old.session_id, old.public_key, old.id, old.agent_id, old.level, old.valid_until, strftime('%Y-%m-%dT%H:%M:%fZ'));
END;

ALTER TABLE audit_log ADD COLUMN attempt TEXT NOT NULL DEFAULT '';   -- out_of_scope, revoked_token or expired_token
ALTER TABLE audit_log ADD COLUMN omitted INTEGER NOT NULL DEFAULT 0; -- like refusals before this one that have no row

-- It is kept to the second, so that a busy token's row is seldom written.
ALTER TABLE sessions ADD COLUMN last_used TEXT NOT NULL DEFAULT '';

UPDATE sessions SET last_used = used.latest
    FROM (SELECT token_id, max(timestamp) AS latest FROM audit_log GROUP BY token_id) AS used WHERE used.token_id = sessions.id;

CREATE TRIGGER note_last_use AFTER INSERT ON audit_log WHEN new.token_id != 0 BEGIN
    UPDATE sessions SET last_used = new.timestamp WHERE id = new.token_id AND last_used < substr(new.timestamp, 1, 19);
END;

ALTER TABLE consents ADD COLUMN arguments TEXT NOT NULL DEFAULT ''; -- of the latest call that asked
