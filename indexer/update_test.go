package indexer_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"tessera/indexer"
	"tessera/internal/fixture"
)

// generateFiles returns n distinct files of about size bytes.
func generateFiles(n, size int) files {
	all := files{}
	for i := range n {
		all[fmt.Sprintf("d%d/f%03d.txt", i%5, i)] = strings.Repeat(fmt.Sprintf("invoice %03d line\n", i), size/17+1)
	}
	return all
}

func TestEditWithSameSizeAndModTimeIsDetected(t *testing.T) {
	runInEachMode(t, files{"a.txt": "version 00\n"}, func(t *testing.T, p testProject, refreshIndex func()) {
		for i := 1; i < 30; i++ {
			editPreservingModTime(t, p.tree, "a.txt", func(string) string { return fmt.Sprintf("version %02d\n", i) })
			refreshIndex()
			p.assertGrep("version", fmt.Sprintf("a.txt:1:version %02d", i))
		}
	})
}

func TestReplacementByOlderFileIsDetected(t *testing.T) {
	runInEachMode(t, files{"src/a.txt": "new\n", "../old.txt": "old\n", "../backup/a.txt": "bak\n"}, func(t *testing.T, p testProject, refreshIndex func()) {
		lastYear := time.Now().AddDate(-1, 0, 0)
		for _, name := range []string{"src/a.txt", "../old.txt", "../backup/a.txt"} {
			must(t, os.Chtimes(p.tree.Path(name), lastYear, lastYear))
		}
		refreshIndex()
		p.tree.Move("../old.txt", "src/a.txt")
		refreshIndex()
		p.assertGrep(".", "src/a.txt:1:old")

		// Moving a directory changes no timestamp of the files in it.
		p.tree.Remove("src")
		p.tree.Move("../backup", "src")
		refreshIndex()
		p.assertGrep(".", "src/a.txt:1:bak")
	})
}

func TestUpdateReadsOnlyWhatChanged(t *testing.T) {
	p := newIndexedProject(t, generateFiles(20, 100))
	check := func(label string, opts indexer.UpdateOptions, expected ...int) {
		t.Helper()
		read := 0
		opts.Progress = func(done, _ int) { read = done }
		r, err := p.Update(t.Context(), p.id, opts)
		must(t, err)
		fixture.AssertElements(t, label+": files, read, indexed, removed", []int{r.Files, read, r.Indexed, r.Removed}, expected...)
	}
	before := p.listShards()
	check("no change", indexer.UpdateOptions{}, 20, 0, 0, 0)
	fixture.AssertElements(t, "shards after no change", p.listShards(), before...)

	p.tree.Write("d0/f000.txt", "edited\n")
	p.tree.Write("new.txt", "added\n")
	p.tree.Remove("d1")
	check("three changes", indexer.UpdateOptions{}, 17, 2, 2, 4)
	check("full", indexer.UpdateOptions{Full: true}, 17, 17, 17, 0)
}

func TestBinaryFileIsNotReadAtEachUpdate(t *testing.T) {
	p := newProject(t, files{"blob": "\x00\x01\x02\x00\x00"})
	fixture.WaitUntil(t, "an update reads nothing", func() bool {
		read := false
		r, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Progress: func(int, int) { read = true }})
		must(t, err)
		return !read && r.Skipped["binary"] == 1
	})
	p.tree.Write("blob", "text\n")
	p.update()
	p.assertFiles("blob")
}

func TestCompactionBoundsShardCountAndTombstonedText(t *testing.T) {
	const count, size = 100, 4000
	runInEachMode(t, generateFiles(count, size), func(t *testing.T, p testProject, refreshIndex func()) {
		for round := range 150 {
			i := round * 37 % count
			p.tree.Write(fmt.Sprintf("d%d/f%03d.txt", i%5, i), strings.Repeat(fmt.Sprintf("cache of round %03d\n", round), size/19))
			refreshIndex()
		}
		// Each tier has at most three shards. Those of the first tier may contain 64 KiB of tombstoned text each,
		// and the others 20%.
		fixture.WaitUntil(t, "the shards are merged", func() bool {
			return len(p.listShards()) <= 9 && len(fixture.ReadShardText(t, p.dir)) <= count*size*5/4+3*64<<10
		})
		p.assertMatchesFreshIndex(newStore(t))
	})
}

func TestNewlyIgnoredTextIsPurged(t *testing.T) {
	for name, hide := range map[string]func(tree fixture.Tree, refreshIndex func()){
		"a rule for it":            func(tree fixture.Tree, _ func()) { tree.Write(".tesseraignore", "plan.txt\n") },
		"a rule for its directory": func(tree fixture.Tree, _ func()) { tree.Write(".tesseraignore", "notes/\n") },
		"a secret's name":          func(tree fixture.Tree, _ func()) { tree.Move("notes/plan.txt", "notes/secret.txt") },
		"edited, then a rule": func(tree fixture.Tree, refreshIndex func()) {
			tree.Write("notes/plan.txt", "nothing\n")
			refreshIndex()
			tree.Write(".tesseraignore", "plan.txt\n")
		},
		"renamed, then a rule": func(tree fixture.Tree, refreshIndex func()) {
			tree.Move("notes/plan.txt", "deal.txt")
			refreshIndex()
			tree.Write(".tesseraignore", "deal.txt\n")
		},
	} {
		t.Run(name, func(t *testing.T) {
			content := generateFiles(10, 1000)
			content["notes/plan.txt"] = "the takeover\n"
			runInEachMode(t, content, func(t *testing.T, p testProject, refreshIndex func()) {
				if !p.storesText("the takeover") {
					t.Fatal("the text was never stored")
				}
				hide(p.tree, refreshIndex)
				refreshIndex()
				p.assertGrep("takeover")
				fixture.WaitUntil(t, "the text is purged", func() bool { return !p.storesText("the takeover") })
				p.assertMatchesFreshIndex(newStore(t))
			})
		})
	}
}

func TestUnreferencedShardsAreDeleted(t *testing.T) {
	p := newIndexedProject(t, files{"a.txt": "one\n"})
	before := p.listShards()
	must(t, os.WriteFile(filepath.Join(filepath.Dir(before[0]), "half-written.shard"), []byte("left by a crash"), 0o600))
	p.update()
	fixture.AssertElements(t, "shards", p.listShards(), before...)
}

func TestOpenViewOutlivesItsShards(t *testing.T) {
	p := newIndexedProject(t, files{"a.txt": "one\n"})
	old, first := p.openView(), p.listShards()[0]
	defer old.Close()
	p.tree.Write("a.txt", "two\n")
	p.update()
	if slices.Contains(p.listShards(), first) {
		t.Error("the superseded shard is still on the disk")
	}
	c, err := old.ReadFile(t.Context(), newReadQuery("a.txt"))
	if err != nil || c.Content != "one\n" {
		t.Errorf("the old view reads %q, %v", c.Content, err)
	}
	p.assertGrep(".", "a.txt:1:two")
}

func TestCancelledUpdatePreservesPreviousIndex(t *testing.T) {
	p := newIndexedProject(t, generateFiles(20, 100))
	before, shards := p.dumpResults(), p.listShards()
	p.tree.Write("new.txt", "added\n")
	ctx, cancel := context.WithCancel(t.Context())
	_, err := p.Update(ctx, p.id, indexer.UpdateOptions{Full: true, Progress: func(int, int) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, expected a cancellation", err)
	}
	fixture.AssertElements(t, "answers", p.dumpResults(), before...)
	fixture.AssertElements(t, "shards", p.listShards(), shards...)
}

func TestUpdatesWatcherAndReadersRunConcurrently(t *testing.T) {
	const writers, rounds = 4, 15
	p, k := newWatchedProject(t, generateFiles(writers, 100))
	var group sync.WaitGroup
	for w := range writers {
		group.Go(func() {
			for round := range rounds {
				name, text := fmt.Sprintf("w%d/r%d.txt", w, round%3), fmt.Sprintf("writer %d round %d", w, round)
				p.tree.Write(name, text+"\n")
				if w%2 == 0 {
					p.update()
				} else {
					p.sync(k)
				}
				p.assertGrep(text+"$", name+":1:"+text)
			}
		})
	}
	group.Wait()
	p.assertMatchesFreshIndex(newStore(t))
}

func TestRemoveDeletesTheIndexAndNothingElse(t *testing.T) {
	removed := newIndexedProject(t, files{"a.txt": "departing\n"})
	retained := removed.register(fixture.NewTree(t, "other", files{"b.txt": "staying\n"}))
	retained.update()
	must(t, removed.Remove(t.Context(), removed.id))
	if removed.storesText("departing") {
		t.Error("the removed project's text is still stored")
	}
	retained.assertFiles("b.txt")
	assertContains(t, removed.updateExpectingError(), "not found")

	again := removed.register(removed.tree)
	if again.id == removed.id {
		t.Error("an id was used again")
	}
	again.update()
	again.assertFiles("a.txt")
}

func TestRemovalDuringAnUpdateIsTheReportedCause(t *testing.T) {
	p := newProject(t, files{"a.txt": "one\n"})
	_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Progress: func(int, int) {
		if err := p.Remove(t.Context(), p.id); err != nil {
			t.Error(err)
		}
	}})
	if expected := fmt.Sprintf("project %d: not found", p.id); err == nil || err.Error() != expected {
		t.Errorf("got %v, expected %s", err, expected)
	}
	fixture.AssertElements(t, "shards", p.listShards())
}
