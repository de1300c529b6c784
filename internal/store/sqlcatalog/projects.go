package sqlcatalog

import (
	"context"
	"errors"
	"fmt"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

const selectProjects = `SELECT id, name, path, generation, state, problem, watch_note, indexed_at, scanned_at, repository, worktree, origin, checkout_created_at, commit_id,
	coalesce(url, ''), coalesce(branch, ''), coalesce(followed, ''), coalesce(every, 0),
	coalesce(checked_at, 0), coalesce(failures, 0), coalesce(failure, ''), coalesce(failed_at, 0)
	FROM projects LEFT JOIN remotes ON project_id = id WHERE `

func bindProject(p *record.Project) []any {
	r := &p.Remote
	return []any{
		&p.ID, &p.Name, &p.Path, &p.Generation, &p.State, &p.StateReason, &p.WatchWarning, &p.IndexedAt, &p.ScannedAt,
		&p.Repository, &p.Worktree, &p.Origin, &p.CreatedAt, &p.Commit,
		&r.URL, &r.Branch, &r.FetchedBranch, &r.PollInterval, &r.CheckedAt, &r.FailureCount, &r.LastError, &r.FailedAt,
	}
}

func (db *sqlCatalog) queryProjects(ctx context.Context, condition string, args ...any) ([]record.Project, error) {
	projects, err := selectAll(ctx, db, bindProject, selectProjects+condition, args...)
	for i := range projects {
		db.parseLocation(&projects[i])
	}
	return projects, err
}

func (db *sqlCatalog) queryProject(ctx context.Context, condition string, arg any) (record.Project, error) {
	p, err := selectOne(ctx, db, bindProject, selectProjects+condition, arg)
	if err == nil {
		db.parseLocation(&p)
	}
	return p, err
}

func (db *sqlCatalog) ListProjects(ctx context.Context) ([]record.Project, error) {
	return db.queryProjects(ctx, "true ORDER BY id")
}

func (db *sqlCatalog) GetProject(ctx context.Context, id int64) (record.Project, error) {
	return db.queryProject(ctx, "id = ?", id)
}

func (db *sqlCatalog) GetProjectByName(ctx context.Context, name string) (record.Project, error) {
	return db.queryProject(ctx, "name = ?", name)
}

func (db *sqlCatalog) GetProjectByPath(ctx context.Context, path string) (record.Project, error) {
	return db.queryProject(ctx, "path = ?", db.formatLocation(path))
}

func (db *sqlCatalog) ListProjectsByID(ctx context.Context, ids []int64) ([]record.Project, error) {
	if len(ids) == 1 { // the common case, which needs no temporary table
		return db.queryProjects(ctx, "id = ?", ids[0])
	}
	return db.queryProjects(ctx, "id IN "+buildIDSubquery("?")+" ORDER BY id", FormatList(ids))
}

func (db *sqlCatalog) AddProject(ctx context.Context, path string, names []string) (p record.Project, added bool, err error) {
	location := db.formatLocation(path)
	err = db.runTransaction(ctx, Durable, func(tx Tx) error {
		findProject := func() error { return tx.QueryRow(selectProjects+"path = ?", location).Scan(bindProject(&p)...) }
		added = false
		if err := findProject(); !errors.Is(err, catalog.ErrNotFound) {
			return err
		}
		for _, name := range names {
			insertedCount, err := tx.Exec("INSERT INTO projects (name, path) SELECT ?1, ?2 WHERE NOT EXISTS (SELECT 1 FROM projects WHERE name = ?1)", name, location)
			if err != nil {
				return err
			}
			added = insertedCount > 0
			if added {
				return findProject()
			}
		}
		return catalog.ErrNameTaken
	})
	if err != nil {
		return record.Project{}, false, err
	}
	db.parseLocation(&p)
	return p, added, nil
}

func (db *sqlCatalog) MoveProject(ctx context.Context, id int64, path string) error {
	return wrapProjectError(id, checkFound(db.exec(ctx, Durable,
		"UPDATE projects SET path = CASE ? WHEN '' THEN ? || name ELSE ? END WHERE id = ?", path, noDirPrefix, db.formatLocation(path), id)))
}

func (db *sqlCatalog) SetCheckout(ctx context.Context, id int64, c record.Checkout) error {
	return wrapProjectError(id, checkFound(db.exec(ctx, Quick,
		"UPDATE projects SET repository = ?, worktree = ?, origin = ?, checkout_created_at = ? WHERE id = ?", c.Repository, c.Worktree, c.Origin, c.CreatedAt, id)))
}

const selectSiblingIDs = `SELECT other.id FROM projects AS this, projects AS other
	WHERE this.id = ?1 AND other.id != ?1 AND this.origin != '' AND (other.origin = this.origin OR other.repository = this.repository)`

func (db *sqlCatalog) ListSiblings(ctx context.Context, id int64) ([]record.Project, error) {
	return db.queryProjects(ctx, "id IN ("+selectSiblingIDs+") ORDER BY id", id)
}

func (db *sqlCatalog) RemoveProject(ctx context.Context, id int64) error {
	return wrapProjectError(id, db.runTransaction(ctx, Access, func(tx Tx) error {
		_, err := tx.Exec(`UPDATE shard_files SET purge = true
			WHERE format != 1 AND key IN (SELECT shard FROM listings WHERE project_id IN (SELECT ?1 UNION ALL `+selectSiblingIDs+`))
			AND NOT EXISTS (`+selectFullRefs+` AND project_id != ?1)`, id)
		if err != nil {
			return err
		}
		_, err = tx.Exec("UPDATE shard_files SET listings = listings - 1 WHERE key IN (SELECT shard FROM listings WHERE project_id = ?)", id)
		if err != nil {
			return err
		}
		return checkFound(tx.Exec("DELETE FROM projects WHERE id = ?", id))
	}))
}

func (db *sqlCatalog) SetState(ctx context.Context, id int64, state record.State, reason string) error {
	return wrapProjectError(id, db.runTransaction(ctx, Quick, func(tx Tx) error {
		if state == record.Outdated {
			if _, err := tx.Exec(db.expandClock(requestJobs+"project_id = ?1"), id, false); err != nil {
				return err
			}
		}
		return checkFound(tx.Exec("UPDATE projects SET state = ?, problem = ? WHERE id = ?", state, reason, id))
	}))
}

func wrapProjectError(id int64, err error) error {
	if errors.Is(err, catalog.ErrNotFound) {
		return fmt.Errorf("project %d: %w", id, err)
	}
	return err
}

func (db *sqlCatalog) SetWatchWarning(ctx context.Context, id int64, warning string) error {
	_, err := db.exec(ctx, Quick, "UPDATE projects SET watch_note = ?1 WHERE id = ?2 AND watch_note != ?1", warning, id)
	return err
}

func (db *sqlCatalog) ListProjectIDs(ctx context.Context) ([]int64, error) {
	return selectAll(ctx, db, BindValue[int64], "SELECT id FROM projects ORDER BY id")
}
