package postgres

import (
	"context"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
)

const connectionFields = "key, caller, opened_by, token, handshake, format, fingerprint"

func bindConnection(c *catalog.Connection) []any {
	return []any{&c.Key, &c.Caller, &c.OpenedBy, &c.Token, &c.Handshake, &c.Format, &c.Fingerprint}
}

// OpenConnection implements [catalog.Shared].
func (db *Database) OpenConnection(ctx context.Context, connection catalog.Connection, limits catalog.ConnectionLimits) error {
	return db.translateError(db.runOnConn(context.WithoutCancel(ctx), statementTimeout, func(c conn) error {
		return db.runInTransaction(c, "READ COMMITTED", func() error {
			if err := enforceConnectionLimits(c, connection, limits); err != nil {
				return err
			}
			_, err := c.Exec("INSERT INTO connections ("+connectionFields+", idle) VALUES (?, ?, ?, ?, ?, ?, ?, ? * interval '1s')",
				connection.Key, connection.Caller, connection.OpenedBy, connection.Token, connection.Handshake, connection.Format, connection.Fingerprint, limits.IdleTimeout.Seconds())
			return err
		})
	}))
}

func enforceConnectionLimits(c conn, connection catalog.Connection, limits catalog.ConnectionLimits) error {
	// The lock serializes the callers that share a limit: those with the same token, or all without one.
	if _, err := c.Exec("SELECT pg_advisory_xact_lock(hashtextextended('connections ' || current_schema() || ?, 0))", connection.Token); err != nil {
		return err
	}
	var callerCount, tokenlessCount int
	err := sqlcatalog.Tx{Conn: c}.QueryRow(`SELECT (SELECT count(*) FROM connections WHERE caller = ?),
		(SELECT count(*) FROM connections WHERE token = '' AND ? = '')`, connection.Caller, connection.Token).Scan(&callerCount, &tokenlessCount)
	if err != nil || callerCount < limits.PerCaller && tokenlessCount < limits.Tokenless {
		return err
	}
	evictedCount, err := c.Exec(`DELETE FROM connections WHERE key =
		(SELECT key FROM connections WHERE caller = ? AND used < now() - ? * interval '1s' ORDER BY used LIMIT 1)`, connection.Caller, limits.EvictAfter.Seconds())
	switch {
	case err != nil || evictedCount > 0:
		return err
	case callerCount >= limits.PerCaller:
		return catalog.ErrCallerLimit
	}
	return catalog.ErrTokenlessLimit
}

// UseConnection implements [catalog.Shared]. The last-use time is updated at most every 10 s, so that few calls wait
// for a write.
func (db *Database) UseConnection(ctx context.Context, u catalog.ConnectionUse) (catalog.Connection, time.Duration, error) {
	type result struct {
		catalog.Connection
		retryAfter durationSeconds
	}
	rows, err := sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, func(r *result) []any { return append(bindConnection(&r.Connection), &r.retryAfter) }, `
		WITH use AS (UPDATE connections SET used = now(), fingerprint = ?3
			WHERE key = ?1 AND ?2 IN (opened_by, token) AND (used < now() - interval '10s' OR fingerprint != ?3))
		SELECT coalesce(key, ''), coalesce(caller, ''), coalesce(opened_by, ''), coalesce(token, ''), handshake,
			coalesce(format, ''), coalesce(fingerprint, ''), wait
		FROM (SELECT CASE ?4 WHEN '' THEN 0 ELSE count_event(?4, ?5, ?6, ?7) END AS wait) AS counted LEFT JOIN connections ON key = ?1`,
		u.Key, u.Token, u.Fingerprint, u.Event.Key, u.Event.MaxCount, u.Event.Period.Seconds(), u.Event.BlockDuration.Seconds())
	if err != nil {
		return catalog.Connection{}, 0, err
	}
	if rows[0].Key == "" {
		err = catalog.ErrNotFound
	}
	return rows[0].Connection, time.Duration(rows[0].retryAfter), err
}

// RefreshConnections implements [catalog.Shared].
func (db *Database) RefreshConnections(ctx context.Context, keys []string) ([]catalog.Connection, error) {
	return sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, bindConnection, `
		WITH use AS (UPDATE connections SET used = now() WHERE token != '' AND used < now() - interval '10s' AND key`+inListSQL+`)
		SELECT `+connectionFields+" FROM connections WHERE key"+inListSQL, sqlcatalog.FormatList(keys), sqlcatalog.FormatList(keys))
}

// ClaimConnection implements [catalog.Shared].
func (db *Database) ClaimConnection(ctx context.Context, key, previous, token string) (bool, error) {
	rowCount, err := db.exec(ctx, "UPDATE connections SET token = ?3, caller = ?3 WHERE key = ?1 AND token = ?2", key, previous, token)
	return rowCount > 0, err
}

// CloseConnection implements [catalog.Shared].
func (db *Database) CloseConnection(ctx context.Context, key string) error {
	_, err := db.exec(ctx, "DELETE FROM connections WHERE key = ?", key)
	return err
}
