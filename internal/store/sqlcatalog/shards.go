package sqlcatalog

import (
	"context"
	"errors"
	"slices"
	"strings"

	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
)

const shardFields = "key, format, size, mod_time, listings, purge"

func bindShard(s *catalog.Shard) []any {
	return []any{&s.Key, &s.Format, &s.Size, &s.ModTime, &s.RefCount, &s.NeedsPurge}
}

func (db *sqlCatalog) queryShardRefs(ctx context.Context, where string, arg any) ([]catalog.ShardRef, error) {
	return selectAll(ctx, db, func(l *catalog.ShardRef) []any {
		return append(bindShard(&l.Shard), &l.Project, &l.Generation, &l.Tombstones)
	}, "SELECT "+shardFields+`, project_id, generation, dead
		FROM listings JOIN shard_files ON key = shard JOIN projects ON id = project_id WHERE `+where, arg)
}

func (db *sqlCatalog) ListShardRefs(ctx context.Context, project int64) ([]catalog.ShardRef, error) {
	return db.queryShardRefs(ctx, "project_id = ? ORDER BY shard", project)
}

func (db *sqlCatalog) ListRefsToShard(ctx context.Context, key string) ([]catalog.ShardRef, error) {
	return db.queryShardRefs(ctx, "shard = ? ORDER BY project_id", key)
}

func (db *sqlCatalog) GetFileStats(ctx context.Context, project int64, key string) (catalog.FileStats, error) {
	stats, err := selectOne(ctx, db, BindValue[[]byte], "SELECT stamps FROM listings WHERE project_id = ? AND shard = ?", project, key)
	if errors.Is(err, catalog.ErrNotFound) {
		return nil, nil
	}
	return stats, err
}

func (db *sqlCatalog) ListSiblingShards(ctx context.Context, project int64) ([]catalog.Shard, error) {
	return selectAll(ctx, db, bindShard, "SELECT "+shardFields+` FROM shard_files
		WHERE format = ?2 AND key IN (SELECT shard FROM listings WHERE project_id IN (`+selectSiblingIDs+`))
		ORDER BY listings DESC, size DESC, key`, project, shard.Format)
}

func (db *sqlCatalog) ListShardsToClean(ctx context.Context) ([]catalog.Shard, error) {
	return selectAll(ctx, db, bindShard, "SELECT "+shardFields+" FROM shard_files WHERE listings = 0 OR purge ORDER BY key")
}

func (db *sqlCatalog) ListShardKeys(ctx context.Context, prefix string) ([]string, error) {
	return selectAll(ctx, db, BindValue[string], "SELECT key FROM shard_files WHERE key >= ? AND key < ? ORDER BY key", prefix, prefix+"\xff")
}

func (db *sqlCatalog) DeleteShardRows(ctx context.Context, keys []string) error {
	_, err := db.exec(catalog.MarkUrgent(ctx), Quick,
		"DELETE FROM shard_files WHERE listings = 0 AND key IN (SELECT value FROM json_each(?))", FormatList(keys))
	return err
}

func (db *sqlCatalog) ListSkips(ctx context.Context, project int64, prefix string) ([]catalog.Skip, error) {
	skips, err := selectAll(ctx, db, func(s *catalog.Skip) []any { return []any{&s.Path, &s.Reason, &s.StatDigest} },
		"SELECT path, reason, stamp FROM skipped WHERE project_id = ? AND path >= ? AND path < ?",
		project, prefix, prefix+"\xff")
	// PostgreSQL would sort a path with invalid UTF-8 differently.
	slices.SortFunc(skips, func(a, b catalog.Skip) int { return strings.Compare(a.Path, b.Path) })
	return skips, err
}
