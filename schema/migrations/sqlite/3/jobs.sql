-- When the git host's Retry-After delay ends, in Unix nanoseconds. The job is not claimed earlier, even on request.
ALTER TABLE remotes ADD COLUMN not_before INTEGER NOT NULL DEFAULT 0;
