-- Set once the expiry has been extended. Garbage collection retains such a token, so a suspended issuer can resume it.
ALTER TABLE sessions ADD COLUMN extended INTEGER NOT NULL DEFAULT 0;
