-- A refresh that is repeated soon after refreshed_at returns the same tokens, which are derived from refresh_salt.
-- Both columns are empty until the first refresh.
ALTER TABLE sign_ins ADD COLUMN refreshed_at TEXT NOT NULL DEFAULT '';
ALTER TABLE sign_ins ADD COLUMN refresh_salt TEXT NOT NULL DEFAULT '';
