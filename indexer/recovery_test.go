package indexer_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tessera/indexer"
	"tessera/internal/fixture"
	storage "tessera/internal/store"
	"tessera/schema"
	"tessera/search"
)

func TestMissingDirectoryKeepsLastIndex(t *testing.T) {
	p, k := newWatchedProject(t, files{"src/a.txt": "one\n"})
	p.tree.Move(".", "../away")
	p.sync(k)
	assertContains(t, p.assertState("missing").Problem, p.tree.Dir, "restore it")
	assertContains(t, p.updateExpectingError(), p.tree.Dir, "is missing")
	assertContains(t, p.readNotes(), "missing", "last index")
	p.assertGrep(".", "src/a.txt:1:one")

	p.tree.Move("../away", ".")
	for _, text := range []string{"two", "three"} {
		p.tree.Write("src/a.txt", text+"\n")
		p.sync(k)
		p.assertState("ready")
		p.assertGrep(".", "src/a.txt:1:"+text)
	}
}

func TestSymlinkReplacingRootIsNotFollowed(t *testing.T) {
	p := newIndexedProject(t, files{"a.txt": "", "../elsewhere/private.txt": ""})
	p.tree.Remove(".")
	p.tree.Link(".", "elsewhere")
	assertContains(t, p.updateExpectingError(), "is missing")
	p.assertFiles("a.txt")
}

// overwrite corrupts a file in place, except for its first and last kilobyte.
func overwrite(t *testing.T, name string) {
	info, err := os.Stat(name)
	must(t, err)
	f, err := os.OpenFile(name, os.O_WRONLY, 0)
	must(t, err)
	_, err = f.WriteAt(bytes.Repeat([]byte{0xa5}, int(info.Size())-2048), 1024)
	must(t, errors.Join(err, f.Close()))
	must(t, os.Chtimes(name, time.Time{}, info.ModTime().Add(time.Second)))
}

// corruptSilently is overwrite without a change to the modification time, as on a failing disk.
func corruptSilently(t *testing.T, name string) {
	info, err := os.Stat(name)
	must(t, err)
	overwrite(t, name)
	must(t, os.Chtimes(name, time.Time{}, info.ModTime()))
}

var corruptions = map[string]func(t *testing.T, name string){
	"emptied":     func(t *testing.T, name string) { must(t, os.Truncate(name, 0)) },
	"truncated":   func(t *testing.T, name string) { must(t, os.Truncate(name, 1000)) },
	"deleted":     func(t *testing.T, name string) { must(t, os.Remove(name)) },
	"overwritten": overwrite,
}

func TestUpdateReportsAndRebuildsCorruptShard(t *testing.T) {
	for name, corrupt := range corruptions {
		t.Run(name, func(t *testing.T) {
			p := newIndexedProject(t, generateFiles(3, 5000))
			shard := p.listShards()[0]
			p.tree.Write("other.txt", "in a shard of its own\n")
			p.update()
			corrupt(t, shard)
			report := p.update()
			assertContains(t, strings.Join(report.Warnings, "\n"), shard, "corrupt")
			fixture.AssertElements(t, "files, and those read again", []int{report.Files, report.Indexed}, 4, 3)
			must(t, p.Verify(t.Context(), p.id))
			p.assertMatchesFreshIndex(newStore(t))
		})
	}
}

func TestShardCorruptedUnderRunningEngineIsRebuilt(t *testing.T) {
	for name, corrupt := range corruptions {
		for _, policy := range []indexer.Policy{indexer.Watch, indexer.Refresh, indexer.Manual} {
			t.Run(name, func(t *testing.T) {
				p := newIndexedProject(t, generateFiles(3, 5000))
				k := p.newKeeper(policy)
				p.sync(k)
				before, shard := p.dumpResults(), p.listShards()[0]
				corrupt(t, shard)
				// A watcher's compaction may detect the corruption before the engine does.
				if v, err := p.engine.View(t.Context(), search.Scope{ProjectIDs: []int64{p.id}}); err == nil && policy == indexer.Watch {
					v.Close()
				} else if !errors.Is(err, search.ErrDamaged) || !strings.Contains(err.Error(), shard) {
					t.Fatalf("got %v, expected an error that names the shard", err)
				}
				p.sync(k)
				fixture.AssertElements(t, "answers", p.dumpResults(), before...)
			})
		}
	}
}

func TestCorruptionUnderOpenViewReturnsError(t *testing.T) {
	for name, corrupt := range map[string]func(*testing.T, string){"emptied": corruptions["emptied"], "silently corrupted": corruptSilently} {
		t.Run(name, func(t *testing.T) {
			p := newIndexedProject(t, generateFiles(3, 20000))
			v, shard := p.openView(), p.listShards()[0]
			defer v.Close()
			corrupt(t, shard)
			_, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "."})
			if !errors.Is(err, search.ErrDamaged) {
				t.Fatalf("got %v, expected ErrDamaged", err)
			}
			assertContains(t, err.Error(), shard)
			assertContains(t, p.readNotes(), "being rebuilt", shard)
			p.update()
			p.assertMatchesFreshIndex(newStore(t))
		})
	}
}

func TestVerifyDetectsSilentCorruption(t *testing.T) {
	p := newIndexedProject(t, generateFiles(3, 5000))
	shard := p.listShards()[0]
	corruptSilently(t, shard)
	for range 2 { // the second time, the shard has been withdrawn
		err := p.Verify(t.Context(), p.id)
		if !errors.Is(err, search.ErrDamaged) {
			t.Fatalf("got %v, expected ErrDamaged", err)
		}
		assertContains(t, err.Error(), shard)
	}
	p.update()
	must(t, p.Verify(t.Context(), p.id))
}

func TestWatcherRecoversFromDeletedCookieDirectory(t *testing.T) {
	p, k := newWatchedProject(t, files{"a.txt": "one\n"})
	fixture.WaitUntil(t, "the directory is deleted", func() bool { return os.RemoveAll(filepath.Join(p.dir, "projects")) == nil })
	p.update()
	for _, text := range []string{"two", "three"} {
		p.tree.Write("a.txt", text+"\n")
		p.sync(k)
		p.assertGrep(".", "a.txt:1:"+text)
	}
}

func TestCopiedShardIsNotRebuilt(t *testing.T) {
	p := newIndexedProject(t, generateFiles(3, 100))
	before := p.listShards()
	copiedAt := time.Now().Add(time.Hour).Truncate(time.Second)
	must(t, os.Chtimes(before[0], time.Time{}, copiedAt))
	if report := p.update(); report.Indexed != 0 || report.Warnings != nil {
		t.Errorf("an intact shard was rebuilt: %+v", report)
	}
	fixture.AssertElements(t, "shards", p.listShards(), before...)
	p.assertMatchesFreshIndex(newStore(t))

	dataDir, err := schema.Open(p.dir)
	must(t, err)
	defer dataDir.Close()
	if rows, err := storage.Unwrap(dataDir).Catalog.ListShardRefs(t.Context(), p.id); err != nil || rows[0].ModTime != copiedAt.UnixNano() {
		t.Errorf("the shard would be verified again at each load: %+v, %v", rows, err)
	}
}
