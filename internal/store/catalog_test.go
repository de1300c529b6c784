package store_test

import (
	"errors"
	"fmt"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func addProject(t *testing.T, db catalog.Catalog, name string) int64 {
	t.Helper()
	p, _, err := db.AddProject(t.Context(), "/"+name, []string{name})
	must(t, err)
	return p.ID
}

func TestAddProjectUsesFirstAvailableName(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		db := open().Catalog
		var actual []string
		for _, path := range []string{"/a", "/b", "/a", "/c"} {
			p, added, err := db.AddProject(t.Context(), path, []string{"web", "shop-web"})
			actual = append(actual, fmt.Sprintf("%d %s %v %v", p.ID, p.Name, added, err))
		}
		fixture.AssertElements(t, "results", actual, "1 web true <nil>", "2 shop-web true <nil>", "1 web false <nil>", "0  false name is taken")
	})
}

func TestRemoveProjectDeletesRowsAndNeverReusesID(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		retainedID, removedID := addProject(t, db, "retained"), addProject(t, db, "removed")
		must(t, db.Publish(ctx, &catalog.Publication{Project: removedID, Put: putNewShard("a"), Skip: []catalog.Skip{{Path: "b"}}}))
		must(t, db.RemoveProject(ctx, removedID))
		_, lookupErr := db.GetProject(ctx, removedID)
		for _, err := range []error{lookupErr, db.RemoveProject(ctx, removedID), db.SetState(ctx, removedID, record.Failed, "")} {
			if !errors.Is(err, catalog.ErrNotFound) {
				t.Errorf("error = %v, expected ErrNotFound", err)
			}
		}
		shards, _ := db.ListShardRefs(ctx, removedID)
		skips, _ := db.ListSkips(ctx, removedID, "")
		if len(shards)+len(skips) > 0 {
			t.Errorf("the removed project still has shards %v and skips %v", shards, skips)
		}
		newID := addProject(t, db, "removed")
		projects, err := db.ListProjectsByID(ctx, []int64{newID, removedID, retainedID, retainedID})
		if err != nil || len(projects) != 2 || projects[0].ID != retainedID || projects[1].ID <= removedID {
			t.Errorf("projects = %v, %v; expected the retained project and one with a new id", projects, err)
		}
	})
}

func TestPublishUpdatesProjectState(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		id := addProject(t, db, "web")
		publish := func(p catalog.Publication) error {
			p.Project = id
			return db.Publish(ctx, &p)
		}
		assertState := func(step string, err error, expected string) {
			t.Helper()
			p, _ := db.GetProject(ctx, id)
			shards, _ := db.ListShardRefs(ctx, id)
			actual := fmt.Sprintf("%v: generation %d, %s %q, shards", err, p.Generation, p.State, p.StateReason)
			for _, s := range shards {
				actual += fmt.Sprintf(" %s%v", s.Key, s.Tombstones)
			}
			if actual != expected {
				t.Fatalf("%s:\nactual   %s\nexpected %s", step, actual, expected)
			}
		}
		assertState("part of a first scan", publish(catalog.Publication{Put: putNewShard("b")}), `<nil>: generation 1, indexing "", shards b[]`)
		assertState("the rest", publish(catalog.Publication{Generation: 1, Put: putNewShard("a"), ScannedAt: 5}), `<nil>: generation 2, ready "", shards a[] b[]`)
		assertState("a stale base", publish(catalog.Publication{Generation: 1, Drop: []string{"a"}}),
			`the index was modified concurrently: generation 2, ready "", shards a[] b[]`)
		assertState("no change", publish(catalog.Publication{Generation: 2, ScannedAt: 6}), `<nil>: generation 2, ready "", shards a[] b[]`)
		assertState("withdrawing a deleted shard", db.WithdrawShard(ctx, "z", "truncated"), `<nil>: generation 2, ready "", shards a[] b[]`)
		assertState("withdrawing", db.WithdrawShard(ctx, "a", "truncated"), `<nil>: generation 3, damaged "truncated", shards b[]`)
		assertState("an edit", publish(catalog.Publication{Generation: 3, Put: putNewShard("b", 1)}), `<nil>: generation 4, damaged "truncated", shards b[1]`)
		assertState("a full scan", publish(catalog.Publication{Generation: 4, Put: putNewShard("c"), Drop: []string{"b"}, ScannedAt: 7}),
			`<nil>: generation 5, ready "", shards c[]`)
	})
}

func TestSkipsAreFilteredByPrefix(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		change := catalog.Publication{Project: addProject(t, db, "web")}
		for _, path := range []string{"a", "a%/x", "a/b", "a/订单", "a0", "A/b"} {
			change.Skip = append(change.Skip, catalog.Skip{Path: path})
		}
		must(t, db.Publish(ctx, &change))
		for prefix, expected := range map[string][]string{"": {"A/b", "a", "a%/x", "a/b", "a/订单", "a0"}, "a/": {"a/b", "a/订单"}, "a%": {"a%/x"}, "_": nil} {
			skips, err := db.ListSkips(ctx, change.Project, prefix)
			must(t, err)
			var actual []string
			for _, skip := range skips {
				actual = append(actual, skip.Path)
			}
			fixture.AssertElements(t, "skips under "+prefix, actual, expected...)
		}
	})
}
