package store_test

import (
	"fmt"
	"slices"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/schema/record"
)

// putNewShard returns a reference to a new shard.
func putNewShard(key string, tombstones ...byte) []catalog.ShardRefUpdate {
	return []catalog.ShardRefUpdate{{Key: key, Format: shard.Format, Tombstones: tombstones}}
}

// putSharedShard returns a reference to a shard that another project references.
func putSharedShard(key string, tombstones ...byte) []catalog.ShardRefUpdate {
	return []catalog.ShardRefUpdate{{Key: key, RefCount: 1, Tombstones: tombstones}}
}

func describeShards(rows []catalog.Shard, err error) (descriptions []string) {
	for _, s := range rows {
		descriptions = append(descriptions, fmt.Sprintf("%s: %d refs, purge %v", s.Key, s.RefCount, s.NeedsPurge))
	}
	if err != nil {
		return []string{err.Error()}
	}
	return descriptions
}

func addCheckout(t *testing.T, db catalog.Catalog, name, repository, origin string) int64 {
	id := addProject(t, db, name)
	must(t, db.SetCheckout(t.Context(), id, record.Checkout{Repository: repository, Origin: origin}))
	return id
}

func TestShardIsRetainedUntilLastReferenceIsRemoved(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		main, clone := addCheckout(t, db, "main", "/main/.git", "x"), addCheckout(t, db, "clone", "/clone/.git", "x")
		other := addCheckout(t, db, "other", "/other/.git", "y")
		must(t, db.Publish(ctx,
			&catalog.Publication{Project: main, Put: slices.Concat(putNewShard("a"), putNewShard("b"), putNewShard("whole"))},
			&catalog.Publication{Project: clone, Put: append(putSharedShard("b", 1), putSharedShard("whole")...)},
			&catalog.Publication{Project: other, Put: putNewShard("c")}))
		fixture.AssertElements(t, "the siblings' shards", describeShards(db.ListSiblingShards(ctx, clone)),
			"b: 2 refs, purge false", "whole: 2 refs, purge false", "a: 1 refs, purge false")

		must(t, db.RemoveProject(ctx, main))
		fixture.AssertElements(t, "to clean", describeShards(db.ListShardsToClean(ctx)), "a: 0 refs, purge true", "b: 1 refs, purge true")
		assertErrorIs(t, db.Publish(ctx, &catalog.Publication{Project: clone, Generation: 1, Put: putSharedShard("a")}), catalog.ErrConflict)

		must(t, db.DeleteShardRows(ctx, []string{"a", "b"}))
		must(t, db.Publish(ctx, &catalog.Publication{Project: clone, Generation: 1, Purged: []string{"b"}}))
		keys, err := db.ListShardKeys(ctx, "")
		must(t, err)
		fixture.AssertElements(t, "keys, then those to clean", append(keys, describeShards(db.ListShardsToClean(ctx))...), "b", "c", "whole")
	})
}

func TestMultiProjectPublishIsAtomic(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		first, second := addProject(t, db, "first"), addProject(t, db, "second")
		assertErrorIs(t, db.Publish(ctx,
			&catalog.Publication{Project: first, Put: putNewShard("a")}, &catalog.Publication{Project: second, Generation: 7}), catalog.ErrConflict)
		must(t, db.Publish(ctx, &catalog.Publication{Project: first, Put: putNewShard("b")}, &catalog.Publication{Project: second, Put: putNewShard("b")}))
		must(t, db.WithdrawShard(ctx, "b", "truncated"))
		fixture.AssertElements(t, "to clean", describeShards(db.ListShardsToClean(ctx)), "b: 0 refs, purge false")
		for _, id := range []int64{first, second} {
			p, _ := db.GetProject(ctx, id)
			if refs, err := db.ListShardRefs(ctx, id); err != nil || refs != nil || p.State != record.Corrupt || p.Generation != 2 {
				t.Errorf("project %+v references %v, %v; expected a corrupt project with no shards", p, refs, err)
			}
		}
	})
}

func TestReferencedShardIsNeverGarbage(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		var ids []int64
		for i := range 6 {
			ids = append(ids, addProject(t, db, fmt.Sprint("p", i)))
		}
		must(t, db.Publish(ctx, &catalog.Publication{Project: ids[0], Put: putNewShard("a")}))
		runConcurrently(open, len(ids), func(i int, s *store.Store) {
			change := &catalog.Publication{Project: ids[i], Put: putSharedShard("a")}
			if i == 0 {
				change = &catalog.Publication{Project: ids[0], Generation: 1, Drop: []string{"a"}}
			}
			if err := s.Catalog.Publish(ctx, change); err != nil {
				assertErrorIs(t, err, catalog.ErrConflict)
			}
		})
		refs, err := db.ListRefsToShard(ctx, "a")
		must(t, err)
		shardsToClean, err := db.ListShardsToClean(ctx)
		if err != nil || (len(refs) == 0) != (len(shardsToClean) == 1) || len(refs) > 0 && refs[0].RefCount != len(refs) {
			t.Errorf("references %+v are inconsistent with the shards to clean %+v, %v", refs, shardsToClean, err)
		}
	})
}

func TestMoveProjectRejectsRegisteredPath(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		id, _ := addProject(t, db, "web"), addProject(t, db, "api")
		assertErrorIs(t, db.MoveProject(ctx, id, "/api"), catalog.ErrNameTaken)
		assertErrorIs(t, db.MoveProject(ctx, 99, "/new"), catalog.ErrNotFound)
		must(t, db.MoveProject(ctx, id, "/new"))
		if p, err := db.GetProject(ctx, id); err != nil || p.Path != "/new" {
			t.Errorf("project = %+v, %v; expected the path /new", p, err)
		}
	})
}
