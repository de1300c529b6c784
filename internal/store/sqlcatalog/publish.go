package sqlcatalog

import (
	"context"
	"slices"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func (db *sqlCatalog) Publish(ctx context.Context, changes ...*catalog.Publication) error {
	mode := Quick
	if slices.ContainsFunc(changes, (*catalog.Publication).ChangesShardRefs) {
		mode = Durable // the caller deletes unreferenced shards next
	}
	return db.runTransaction(ctx, mode, func(tx Tx) error {
		for _, p := range changes {
			if err := db.publish(tx, p); err != nil {
				return err
			}
		}
		return nil
	})
}

// selectFullRefs selects a shard's references without tombstones. If one exists, the shard has nothing to purge.
const selectFullRefs = "SELECT 1 FROM listings WHERE shard = key AND coalesce(length(dead), 0) = 0"

func (db *sqlCatalog) publish(tx Tx, p *catalog.Publication) error {
	err := checkConflict(tx.Exec(`UPDATE projects SET generation = generation + CAST(?1 AS INTEGER),
			indexed_at = CASE WHEN ?2 > indexed_at THEN ?2 ELSE indexed_at END, scanned_at = coalesce(nullif(?3, 0), scanned_at),
			state = CASE ?3 WHEN 0 THEN state ELSE 'ready' END, problem = CASE ?3 WHEN 0 THEN problem ELSE '' END,
			commit_id = CASE ?2 WHEN 0 THEN commit_id ELSE ?6 END
		WHERE id = ?4 AND generation = ?5`, p.ChangesShardRefs(), p.IndexedAt, p.ScannedAt, p.Project, p.Generation, p.Commit))
	if err != nil {
		return err
	}
	for _, ref := range p.Put {
		if err := upsertShardRef(tx, p.Project, ref); err != nil {
			return err
		}
	}
	buildKeyArgs := func(key string) []any { return []any{key} }
	buildProjectArgs := func(name string) []any { return []any{p.Project, name} }
	// A path may be too long for a PostgreSQL index, so that contains only its prefix and hash.
	skipKey := db.selectDialect("path", "left(path, 500), hashtextextended(path, 0)")
	for _, step := range []struct {
		query string
		args  [][]any
	}{
		{`UPDATE shard_files SET listings = listings - 1
			WHERE key = ?2 AND EXISTS (SELECT 1 FROM listings WHERE project_id = ?1 AND shard = ?2)`, buildArgLists(p.Drop, buildProjectArgs)},
		{"DELETE FROM listings WHERE project_id = ? AND shard = ?", buildArgLists(p.Drop, buildProjectArgs)},
		{"UPDATE shard_files SET purge = true WHERE key = ? AND NOT EXISTS (" + selectFullRefs + ")", buildArgLists(p.Purge, buildKeyArgs)},
		{"UPDATE shard_files SET purge = false WHERE key = ?", buildArgLists(p.Purged, buildKeyArgs)},
		{"DELETE FROM skipped WHERE project_id = ?1 AND path = ?2" + db.selectDialect("", " AND left(path, 500) = left(?2, 500)"), buildArgLists(p.Unskip, buildProjectArgs)},
		{`INSERT INTO skipped (project_id, path, reason, stamp) VALUES (?, ?, ?, ?)
			ON CONFLICT (project_id, ` + skipKey + `) DO UPDATE SET reason = excluded.reason, stamp = excluded.stamp`,
			buildArgLists(p.Skip, func(s catalog.Skip) []any { return []any{p.Project, s.Path, s.Reason, s.StatDigest} })},
	} {
		if step.args == nil {
			continue
		}
		if err := tx.ExecEach(step.query, step.args); err != nil {
			return err
		}
	}
	return nil
}

func buildArgLists[T any](items []T, buildArgs func(T) []any) (args [][]any) {
	for _, item := range items {
		args = append(args, buildArgs(item))
	}
	return args
}

func upsertShardRef(tx Tx, project int64, ref catalog.ShardRefUpdate) error {
	if ref.RefCount == 0 {
		_, err := tx.Exec("INSERT INTO shard_files (key, format, size, mod_time, listings) VALUES (?, ?, ?, ?, 0) ON CONFLICT DO NOTHING",
			ref.Key, ref.Format, ref.Size, ref.ModTime)
		if err != nil {
			return err
		}
	}
	err := checkConflict(tx.Exec(`UPDATE shard_files
		SET mod_time = ?3, listings = listings + 1 - (SELECT count(*) FROM listings WHERE project_id = ?1 AND shard = ?2)
		WHERE key = ?2 AND (listings > 0 OR ?4)`, project, ref.Key, ref.ModTime, ref.RefCount == 0))
	if err != nil {
		return err
	}
	_, err = tx.Exec(`INSERT INTO listings (project_id, shard, dead, stamps) VALUES (?1, ?2, ?3, ?4)
		ON CONFLICT (project_id, shard) DO UPDATE SET dead = ?3, stamps = ?4`, project, ref.Key, ref.Tombstones, []byte(ref.FileStats))
	return err
}

func checkConflict(rowCount int, err error) error {
	if err == nil && rowCount == 0 {
		return catalog.ErrConflict
	}
	return err
}

func (db *sqlCatalog) WithdrawShard(ctx context.Context, key, reason string) error {
	return db.runTransaction(ctx, Durable, func(tx Tx) error {
		_, err := tx.Exec(`UPDATE projects SET generation = generation + 1, state = ?, problem = ?
			WHERE id IN (SELECT project_id FROM listings WHERE shard = ?)`, record.Corrupt, reason, key)
		if err != nil {
			return err
		}
		if _, err := tx.Exec(db.expandClock(requestJobs+"project_id IN (SELECT project_id FROM listings WHERE shard = ?1)"), key, false); err != nil {
			return err
		}
		if _, err := tx.Exec("DELETE FROM listings WHERE shard = ?", key); err != nil {
			return err
		}
		_, err = tx.Exec("UPDATE shard_files SET listings = 0 WHERE key = ?", key)
		return err
	})
}
