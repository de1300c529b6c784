-- What gateways have in common; see catalog.Shared. Only PostgreSQL has these tables.

-- A key's last events form a ring, so that counting one costs the same whatever the limit.
CREATE UNLOGGED TABLE counts (
    key           TEXT COLLATE "C" PRIMARY KEY,
    total         BIGINT NOT NULL DEFAULT 0,
    blocked_until TIMESTAMPTZ NOT NULL DEFAULT '-infinity',
    expires       TIMESTAMPTZ NOT NULL DEFAULT now()
) WITH (fillfactor = 50);

CREATE UNLOGGED TABLE events (
    key  TEXT COLLATE "C" NOT NULL REFERENCES counts ON DELETE CASCADE,
    slot BIGINT NOT NULL,
    at   TIMESTAMPTZ NOT NULL,
    PRIMARY KEY (key, slot)
) WITH (fillfactor = 70);

-- count_event returns 0, or refuses the event and returns the seconds to wait.
CREATE FUNCTION count_event(name TEXT, most BIGINT, period FLOAT8, block FLOAT8) RETURNS FLOAT8 LANGUAGE plpgsql AS $$
DECLARE
    c counts;
    moment TIMESTAMPTZ;
    free_at TIMESTAMPTZ;
BEGIN
    LOOP
        SELECT * INTO c FROM counts WHERE key = name FOR NO KEY UPDATE;
        EXIT WHEN found;
        INSERT INTO counts (key, expires) VALUES (name, now() + period * interval '1s') ON CONFLICT DO NOTHING;
    END LOOP;
    moment := clock_timestamp();
    free_at := greatest(c.blocked_until, (SELECT at FROM events WHERE key = name AND slot = c.total % most) + period * interval '1s');
    IF free_at > moment THEN
        RETURN extract(epoch FROM free_at - moment);
    END IF;
    INSERT INTO events VALUES (name, c.total % most, moment) ON CONFLICT (key, slot) DO UPDATE SET at = moment;
    IF block > 0 AND EXISTS (SELECT FROM events WHERE key = name AND slot = (c.total + 1) % most AND at > moment - period * interval '1s') THEN
        c.blocked_until := moment + block * interval '1s';
    END IF;
    UPDATE counts SET total = total + 1, blocked_until = c.blocked_until, expires = greatest(c.blocked_until, moment + period * interval '1s')
        WHERE key = name;
    RETURN 0;
END $$;

CREATE UNLOGGED TABLE notes (
    key     TEXT COLLATE "C" PRIMARY KEY,
    value   BYTEA,
    put_at  TIMESTAMPTZ NOT NULL,
    expires TIMESTAMPTZ NOT NULL
);

-- These are logged, so that clients keep their sessions through a crash of the database.
CREATE TABLE connections (
    key         TEXT COLLATE "C" PRIMARY KEY,
    caller      TEXT COLLATE "C" NOT NULL,
    opened_by   TEXT COLLATE "C" NOT NULL,
    token       TEXT COLLATE "C" NOT NULL,
    handshake   BYTEA NOT NULL,
    format      TEXT COLLATE "C" NOT NULL,
    fingerprint TEXT COLLATE "C" NOT NULL,
    idle        INTERVAL NOT NULL,
    used        TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE INDEX connections_by_caller ON connections (caller);
CREATE INDEX connections_with_no_token ON connections (key) WHERE token = '';
