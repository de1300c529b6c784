ALTER TABLE sessions ADD COLUMN delegate INTEGER NOT NULL DEFAULT 0;

-- The ancestors that a token can never outgrow or outlive, nearest last.
ALTER TABLE sessions ADD COLUMN delegator_ids TEXT NOT NULL DEFAULT '[]';
