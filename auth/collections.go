package auth

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// Collections manages named sets of projects. A membership change applies to the next call of a collection token.
type Collections struct{ db catalog.Catalog }

// List returns the collections that scope grants, sorted by ID.
func (c *Collections) List(ctx context.Context, scope Scope) ([]record.Collection, error) {
	collections, err := c.db.ListCollections(ctx)
	return slices.DeleteFunc(collections, func(c record.Collection) bool {
		return scope.Level != Global && !slices.Contains(scope.CollectionIDs, c.ID)
	}), err
}

// Get returns one collection, or [ErrNotFound].
func (c *Collections) Get(ctx context.Context, id int64) (record.Collection, error) {
	collection, err := c.db.GetCollection(ctx, id)
	return collection, mapCollectionNotFound(id, err)
}

// Create adds a collection. projectIDs may be empty.
func (c *Collections) Create(ctx context.Context, name string, projectIDs []int64) (record.Collection, error) {
	if err := checkName("name", name); err != nil {
		return record.Collection{}, err
	}
	if _, err := strconv.ParseInt(name, 10, 64); err == nil {
		return record.Collection{}, newInvalidError("name %q would be parsed as an id; include a letter", name)
	}
	if err := checkProjects(ctx, c.db, projectIDs...); err != nil {
		return record.Collection{}, err
	}
	id, err := c.db.AddCollection(ctx, name, projectIDs)
	if errors.Is(err, catalog.ErrNameTaken) {
		err = newInvalidError("a collection named %q exists already; choose another name, or add projects to that one", name)
	}
	if err != nil {
		return record.Collection{}, err
	}
	return c.Get(ctx, id)
}

// SetMember adds a project to a collection, or removes it if isMember is false.
func (c *Collections) SetMember(ctx context.Context, collectionID, projectID int64, isMember bool) (record.Collection, error) {
	if err := cmp.Or(checkCollections(ctx, c.db, collectionID), checkProjects(ctx, c.db, projectID)); err != nil {
		return record.Collection{}, err
	}
	if err := c.db.SetMember(ctx, collectionID, projectID, isMember); err != nil {
		return record.Collection{}, err
	}
	return c.Get(ctx, collectionID)
}

// Delete deletes a collection, but not its projects.
func (c *Collections) Delete(ctx context.Context, id int64) error {
	return mapCollectionNotFound(id, c.db.DeleteCollection(ctx, id))
}

func checkCollections(ctx context.Context, db catalog.Collections, ids ...int64) error {
	for _, id := range ids {
		if _, err := db.GetCollection(ctx, id); err != nil {
			return mapCollectionNotFound(id, err)
		}
	}
	return nil
}

func mapCollectionNotFound(id int64, err error) error {
	if errors.Is(err, catalog.ErrNotFound) {
		return newUnknownCollectionError(id)
	}
	return err
}

func newUnknownCollectionError(id int64) error {
	return errkind.Errorf(ErrNotFound, "no collection has the id %d; list_collections_tool lists the collections", id)
}
