package sqlcatalog

import (
	"context"
	"errors"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

var selectCollections = "SELECT id, name, (SELECT " + buildIDAggregate("project_id") + " FROM collection_projects WHERE collection_id = id) FROM collections "

func bindCollection(c *record.Collection) []any {
	c.ProjectIDs = []int64{} // an empty collection is encoded as [], not null
	return []any{&c.ID, &c.Name, asSortedIDs(&c.ProjectIDs)}
}

func (db *sqlCatalog) ListCollections(ctx context.Context) ([]record.Collection, error) {
	return selectAll(ctx, db, bindCollection, selectCollections+"ORDER BY id")
}

func (db *sqlCatalog) GetCollection(ctx context.Context, id int64) (record.Collection, error) {
	return selectOne(ctx, db, bindCollection, selectCollections+"WHERE id = ?", id)
}

var insertMembers = "INSERT INTO collection_projects SELECT ?, id FROM projects WHERE id IN " + buildIDSubquery("?") + " ON CONFLICT DO NOTHING"

func (db *sqlCatalog) AddCollection(ctx context.Context, name string, projectIDs []int64) (id int64, err error) {
	err = db.runTransaction(ctx, Durable, func(tx Tx) error {
		err := tx.QueryRow(`INSERT INTO collections (name) SELECT ?1
			WHERE NOT EXISTS (SELECT 1 FROM collections WHERE name = ?1) RETURNING id`, name).Scan(&id)
		if errors.Is(err, catalog.ErrNotFound) {
			return catalog.ErrNameTaken
		}
		if err == nil {
			_, err = tx.Exec(insertMembers, id, FormatList(projectIDs))
		}
		return err
	})
	return id, err
}

func (db *sqlCatalog) SetMember(ctx context.Context, collectionID, projectID int64, isMember bool) (err error) {
	if isMember {
		_, err = db.exec(ctx, Access, insertMembers, collectionID, FormatList([]int64{projectID}))
	} else {
		_, err = db.exec(ctx, Access, "DELETE FROM collection_projects WHERE collection_id = ? AND project_id = ?", collectionID, projectID)
	}
	return err
}

func (db *sqlCatalog) DeleteCollection(ctx context.Context, id int64) error {
	return checkFound(db.exec(ctx, Access, "DELETE FROM collections WHERE id = ?", id))
}
