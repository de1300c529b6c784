package store_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/catalog"
)

func uploadBlob(t *testing.T, s *store.Store, key string, size int) blob.File {
	t.Helper()
	file, err := s.Blobs.Put(t.Context(), key, strings.NewReader(strings.Repeat("x", size)))
	must(t, err)
	return file
}

func listCachedKeys(s *store.Store) (keys []string) {
	for _, c := range s.Cache.ListEntries() {
		keys = append(keys, c.Key)
	}
	return keys
}

func TestFullCacheEvictsLeastRecentlyUsedProject(t *testing.T) {
	team := newTeam(t)
	team.CacheBytes = 350
	ctx, s := t.Context(), newHostOpener(t, team)()
	for i, key := range []string{"a/x", "b/x", "c/x"} {
		usedAt := time.Now().Add(time.Duration(i-3) * time.Hour)
		must(t, os.Chtimes(filepath.Dir(uploadBlob(t, s, key, 100).Path), usedAt, usedAt))
	}
	s.Cache.Touch("a/x")
	uploadBlob(t, s, "d/x", 100)
	fixture.AssertElements(t, "after an upload", listCachedKeys(s), "a/x", "c/x", "d/x")

	for range 2 {
		_, err := s.Blobs.Fetch(ctx, "b/x")
		must(t, err)
	}
	fixture.AssertElements(t, "after a download", listCachedKeys(s), "a/x", "b/x", "d/x")
	fixture.AssertElements(t, "counts", []blob.CacheStats{s.Cache.Stats()}, blob.CacheStats{Bytes: 300, Limit: 350, Hits: 1, Misses: 1})

	uploadBlob(t, s, "e/x", 400)
	fixture.AssertElements(t, "with a blob over the limit", listCachedKeys(s), "e/x")
}

func TestUseBlobRetriesAfterEviction(t *testing.T) {
	s := newHostOpener(t, newTeam(t))()
	uploadBlob(t, s, "a/x", 1)
	for evictions, expected := range map[int]error{1: nil, 100: catalog.ErrUnavailable} {
		assertErrorIs(t, s.UseBlob(t.Context(), "a/x", func(file blob.File) error {
			if evictions > 0 {
				evictions--
				s.Cache.Discard("a/x")
			}
			_, err := os.ReadFile(file.Path)
			return err
		}), expected)
	}
}

func TestGarbageCollectionDeletesUnreferencedShardsAfterGracePeriod(t *testing.T) {
	const referenced, unreferenced, unpublished, nonShard = "projects/1/a.shard", "projects/2/a.shard", "projects/3/a.shard", "projects/notes.txt"
	ctx, open := t.Context(), newHostOpener(t, newTeam(t))
	writer, reader := open(), open()
	allKeys := []string{referenced, unreferenced, unpublished, nonShard}
	for _, key := range allKeys {
		uploadBlob(t, writer, key, 1)
		_, err := reader.Blobs.Fetch(ctx, key)
		must(t, err)
	}
	retainedID, removedID := addProject(t, writer.Catalog, "retained"), addProject(t, writer.Catalog, "removed")
	must(t, writer.Catalog.Publish(ctx, &catalog.Publication{Project: retainedID, Put: putNewShard(referenced)}, &catalog.Publication{Project: removedID, Put: putNewShard(unreferenced)}))
	must(t, writer.Catalog.RemoveProject(ctx, removedID))
	assertKeysAfterCollection := func(label string, grace store.GracePeriods, expected ...string) {
		t.Helper()
		must(t, writer.CollectGarbage(ctx, grace))
		keys, err := writer.Blobs.List(ctx, store.ProjectsPrefix)
		must(t, err)
		fixture.AssertElements(t, label, keys, expected...)
	}
	assertKeysAfterCollection("within the grace period", store.DefaultGracePeriods, allKeys...)
	fixture.AssertElements(t, "the writer's cache", listCachedKeys(writer), allKeys...)

	release, err := reader.BlockShardDeletion(ctx)
	must(t, err)
	assertKeysAfterCollection("during a backup", store.GracePeriods{}, allKeys...)
	release()
	assertKeysAfterCollection("after the readers' grace period", store.GracePeriods{Unpublished: time.Hour}, referenced, unpublished, nonShard)
	assertKeysAfterCollection("after the writer's grace period", store.GracePeriods{}, referenced, nonShard)

	must(t, reader.CollectGarbage(ctx, store.GracePeriods{}))
	fixture.AssertElements(t, "another host's cache", listCachedKeys(reader), referenced)
	_, err = reader.Blobs.Fetch(ctx, unreferenced)
	assertErrorIs(t, err, fs.ErrNotExist)
}
