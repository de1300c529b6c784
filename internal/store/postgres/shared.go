package postgres

import (
	"context"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
)

func (db *Database) exec(ctx context.Context, query string, args ...any) (rowCount int, err error) {
	err = db.runDirect(ctx, func(c conn) error {
		rowCount, err = c.Exec(query, args...)
		return err
	})
	return rowCount, db.translateError(err)
}

const inListSQL = " IN (SELECT value FROM json_each(?))"

// durationSeconds scans a number of seconds as a duration.
type durationSeconds time.Duration

func (s *durationSeconds) Scan(value any) error {
	n, _ := value.(float64)
	*s = durationSeconds(n * float64(time.Second))
	return nil
}

// CountEvent implements [catalog.Shared].
func (db *Database) CountEvent(ctx context.Context, e catalog.Event) (time.Duration, error) {
	delays, err := sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, sqlcatalog.BindValue[durationSeconds], "SELECT count_event(?, ?, ?, ?)", e.Key, e.MaxCount, e.Period.Seconds(), e.BlockDuration.Seconds())
	if err != nil {
		return 0, err
	}
	return time.Duration(delays[0]), nil
}

// PutMessage implements [catalog.Shared].
func (db *Database) PutMessage(ctx context.Context, key string, value []byte, ttl time.Duration) error {
	_, err := db.exec(ctx, `INSERT INTO notes VALUES (?, ?, now(), now() + ? * interval '1s')
		ON CONFLICT (key) DO UPDATE SET value = excluded.value, put_at = excluded.put_at, expires = excluded.expires`, key, value, ttl.Seconds())
	return err
}

// TakeMessages implements [catalog.Shared].
func (db *Database) TakeMessages(ctx context.Context, keys []string) ([]catalog.Message, error) {
	return sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, func(n *catalog.Message) []any { return []any{&n.Key, &n.Value, (*durationSeconds)(&n.Age)} },
		"DELETE FROM notes WHERE expires > now() AND key"+inListSQL+" RETURNING key, value, extract(epoch FROM now() - put_at)::float8", sqlcatalog.FormatList(keys))
}

// DeleteExpired implements [catalog.Shared].
func (db *Database) DeleteExpired(ctx context.Context) error {
	return db.translateError(db.runDirect(ctx, func(c conn) error {
		_, err := c.Exec(`DELETE FROM counts WHERE key IN (SELECT key FROM counts WHERE expires < now() FOR UPDATE SKIP LOCKED);
			DELETE FROM notes WHERE expires < now(); DELETE FROM connections WHERE used + idle < now()`)
		return err
	}))
}

// ListUnreferencedShards implements [catalog.Shared].
func (db *Database) ListUnreferencedShards(ctx context.Context, gracePeriod time.Duration) ([]string, error) {
	if _, err := db.exec(ctx, "INSERT INTO unlisted SELECT key FROM shard_files WHERE listings = 0 ON CONFLICT DO NOTHING"); err != nil {
		return nil, err
	}
	return sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, sqlcatalog.BindValue[string], "SELECT key FROM unlisted WHERE since <= now() - ? * interval '1s' ORDER BY key", gracePeriod.Seconds())
}

// FindUnknownShards implements [catalog.Shared].
func (db *Database) FindUnknownShards(ctx context.Context, keys []string) ([]string, error) {
	return sqlcatalog.SelectInMode(ctx, db, sqlcatalog.Direct, sqlcatalog.BindValue[string], "SELECT value FROM json_each(?) WHERE NOT EXISTS (SELECT FROM shard_files WHERE key = value)", sqlcatalog.FormatList(keys))
}
