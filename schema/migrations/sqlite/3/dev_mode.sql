-- Dev mode ends when the first token, pairing code or app is issued. Triggers make that part of
-- the issuing transaction. See catalog.RequireAuthSetting for the values of require_auth.

-- In format 2, 'false' only restored the default. It now keeps dev mode on permanently.
DELETE FROM settings WHERE name = 'require_auth' AND value = 'false';

INSERT OR IGNORE INTO settings SELECT 'require_auth', 'token_issued'
    WHERE EXISTS (SELECT 1 FROM sessions WHERE max(valid_until, renew_until) > strftime('%Y-%m-%dT%H:%M:%fZ'))
    OR EXISTS (SELECT 1 FROM claim_codes WHERE valid_until > strftime('%Y-%m-%dT%H:%M:%fZ'))
    OR EXISTS (SELECT 1 FROM apps);

CREATE TRIGGER end_dev_mode_on_token AFTER INSERT ON sessions BEGIN
    INSERT OR IGNORE INTO settings VALUES ('require_auth', 'token_issued');
END;

-- An expired token from format 2 can be extended.
CREATE TRIGGER end_dev_mode_on_extension AFTER UPDATE OF valid_until ON sessions BEGIN
    INSERT OR IGNORE INTO settings VALUES ('require_auth', 'token_issued');
END;

CREATE TRIGGER end_dev_mode_on_pairing_code AFTER INSERT ON claim_codes BEGIN
    INSERT OR IGNORE INTO settings VALUES ('require_auth', 'token_issued');
END;

CREATE TRIGGER end_dev_mode_on_app AFTER INSERT ON apps BEGIN
    INSERT OR IGNORE INTO settings VALUES ('require_auth', 'token_issued');
END;

-- A copy of the catalog from before dev mode ended must be detected as a rollback.
CREATE TRIGGER count_end_of_dev_mode AFTER INSERT ON settings WHEN new.name = 'require_auth' AND new.value = 'token_issued' BEGIN
    UPDATE identity SET revision = revision + 1;
END;
