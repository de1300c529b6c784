package snapshot_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"tessera/internal/bitmap"
	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/schema"
	"tessera/schema/record"
)

var must = fixture.Must

// A testIndex is one project in a real catalog. Each file's text is the name of its shard.
type testIndex struct {
	t       *testing.T
	store   *store.Store
	project record.Project
}

func newTestIndex(t *testing.T) *testIndex {
	dataDir, err := schema.Open(t.TempDir())
	must(t, err)
	t.Cleanup(func() { must(t, dataDir.Close()) })
	st := store.Unwrap(dataDir)
	project, _, err := st.Catalog.AddProject(t.Context(), "/app", []string{"app"})
	must(t, err)
	must(t, os.MkdirAll(st.GetProjectDir(project.ID), 0o700))
	return &testIndex{t, st, project}
}

func (ix *testIndex) getShardPath(name string) string {
	return filepath.Join(ix.store.GetProjectDir(ix.project.ID), name)
}

func (ix *testIndex) publishShard(name string, paths []string, tombstones bitmap.Bitmap) {
	t := ix.t
	var builder shard.Builder
	for _, path := range paths {
		builder.Add(&shard.Source{Path: path, Language: "text", Text: []byte(name)})
	}
	image, err := builder.Finish()
	must(t, err)
	f, err := os.Create(ix.getShardPath(name))
	must(t, err)
	_, err = image.WriteTo(f)
	must(t, errors.Join(err, f.Close()))
	info, err := os.Stat(f.Name())
	must(t, err)
	row := catalog.Shard{Key: formatKey(name), Format: shard.Format, Size: info.Size(), ModTime: info.ModTime().UnixNano()}
	must(t, ix.store.Catalog.Publish(t.Context(), &catalog.Publication{
		Project: ix.project.ID, Generation: ix.project.Generation, Put: []catalog.ShardRefUpdate{{Shard: row, Tombstones: tombstones}},
	}))
	ix.project.Generation++
}

func formatKey(name string) string { return store.FormatProjectPrefix(1) + name }

func (ix *testIndex) loadSnapshot() *snapshot.Snapshot {
	s, err := snapshot.Load(ix.t.Context(), ix.store, &ix.project)
	must(ix.t, err)
	return s
}

func TestRunsListLiveFilesInPathOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 10 {
		ix, shardByPath := newTestIndex(t), map[string]string{}
		var expected []string
		for _, name := range []string{"a", "b", "c", "d"} {
			paths, tombstones := []string{name}, bitmap.New(41)
			tombstones.Add(0)
			for i := range 40 {
				if path := fmt.Sprintf("f%02d", i); rng.IntN(2) == 0 {
					if shardByPath[path] != "" || rng.IntN(4) == 0 {
						tombstones.Add(len(paths))
					} else {
						shardByPath[path], expected = name, append(expected, path)
					}
					paths = append(paths, path)
				}
			}
			ix.publishShard(name, paths, tombstones)
		}
		s := ix.loadSnapshot()
		var actual []string
		for _, run := range s.GetRuns() {
			for part, file := s.Parts[run.Part], run.Start; file < run.End; file++ {
				if part.Live.Has(file) {
					path := part.Path(file)
					actual = append(actual, path)
					if shardName := filepath.Base(part.Row.Key); shardName != shardByPath[path] {
						t.Errorf("%s is live in %q, expected %q", path, shardName, shardByPath[path])
					}
				}
			}
		}
		fixture.AssertElements(t, "files in order", actual, slices.Sorted(slices.Values(expected))...)
		s.Release()
	}
}

func TestSharedShardStaysOpenAfterFirstSnapshotIsReleased(t *testing.T) {
	ix := newTestIndex(t)
	ix.publishShard("a", []string{"one"}, nil)
	first := ix.loadSnapshot()
	ix.publishShard("b", []string{"two"}, nil)
	second := ix.loadSnapshot()
	defer second.Release()
	if first.FindPart(formatKey("a")).Shard != second.FindPart(formatKey("a")).Shard || first.FindPart(formatKey("b")) != nil {
		t.Error("the snapshots do not share exactly the old shard")
	}
	first.Release()
	if text, err := second.FindPart(formatKey("a")).ReadText(0); string(text) != "a" {
		t.Errorf("got %q, %v", text, err)
	}
}

func TestLoadWithdrawsTruncatedShardAndKeepsTouchedShard(t *testing.T) {
	ix := newTestIndex(t)
	for _, name := range []string{"cut", "touched"} {
		ix.publishShard(name, []string{name}, nil)
	}
	first := ix.loadSnapshot()
	defer first.Release()
	must(t, os.Chtimes(ix.getShardPath("touched"), time.Time{}, time.Now().Add(time.Hour)))
	intact := []bool{first.IsIntact()}
	must(t, os.Truncate(ix.getShardPath("cut"), 8))
	fixture.AssertElements(t, "intact when touched, and when truncated", append(intact, first.IsIntact()), true, false)

	second := ix.loadSnapshot()
	defer second.Release()
	if len(second.Parts) != 1 || second.FindPart(formatKey("touched")) == nil || ix.project.State != record.Corrupt || second.Generation != 3 {
		t.Errorf("got %d parts for project %+v, expected only the touched shard", len(second.Parts), ix.project)
	}
	fixture.AssertContains(t, ix.project.StateReason, ix.getShardPath("cut"), "corrupt")
}

func TestRunGuardedKeepsIntactShardAfterPanic(t *testing.T) {
	ix := newTestIndex(t)
	ix.publishShard("a", []string{"one"}, nil)
	s := ix.loadSnapshot()
	defer s.Release()
	err := snapshot.RunGuarded(t.Context(), func() error { panic("a bug") }, s)
	if rows, _ := ix.store.Catalog.ListShardRefs(t.Context(), ix.project.ID); fmt.Sprint(err) != "internal error: a bug" || len(rows) != 1 {
		t.Errorf("got %v, with %d shards left", err, len(rows))
	}
}
