-- When git created the checkout, in Unix nanoseconds, or 0 if unknown. It distinguishes checkouts at one path.
ALTER TABLE projects ADD COLUMN checkout_created_at BIGINT NOT NULL DEFAULT 0;
