-- Until then a client can give the token a new secret and expiry, so it is not cleaned up.
ALTER TABLE sessions ADD COLUMN renew_until TEXT NOT NULL DEFAULT '';

CREATE INDEX ended_tokens_by_id ON ended_tokens (token_id);

CREATE TABLE sign_ins (
    id           INTEGER PRIMARY KEY AUTOINCREMENT,
    token_id     INTEGER UNIQUE REFERENCES sessions ON DELETE CASCADE, -- NULL until the code is used
    secret       TEXT NOT NULL UNIQUE, -- SHA-256 of the code, and later of the newest refresh token
    code_until   TEXT NOT NULL,
    client_id    TEXT NOT NULL,
    client_name  TEXT NOT NULL,
    redirect_uri TEXT NOT NULL,
    challenge    TEXT NOT NULL,        -- PKCE
    offer        TEXT NOT NULL         -- JSON: that of the pairing code
);

-- Whoever shows one of these again ends its sign-in.
CREATE TABLE spent_secrets (
    secret     TEXT PRIMARY KEY,
    sign_in_id INTEGER NOT NULL REFERENCES sign_ins ON DELETE CASCADE
) WITHOUT ROWID;

CREATE INDEX spent_secrets_by_sign_in ON spent_secrets (sign_in_id);

CREATE TABLE apps (
    client_id  TEXT PRIMARY KEY,
    name       TEXT NOT NULL UNIQUE,
    secret     TEXT NOT NULL, -- SHA-256, in hex
    offer      TEXT NOT NULL, -- JSON: each token that it gets
    created_at TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE app_tokens (
    token_id  INTEGER PRIMARY KEY REFERENCES sessions ON DELETE CASCADE,
    client_id TEXT NOT NULL REFERENCES apps ON DELETE CASCADE
);
