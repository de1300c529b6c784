package indexer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
)

func TestWatcherUpdatesWithoutSync(t *testing.T) {
	p, _ := newWatchedProject(t, files{"a.txt": "one\n"})
	p.tree.Write("new/deep/b.txt", "two\n")
	fixture.WaitUntil(t, "the file is indexed", func() bool { return slices.Contains(p.listFiles(), "new/deep/b.txt") })
}

func TestWatcherScansAtStartup(t *testing.T) {
	p := newIndexedProject(t, files{"a.txt": "one\n"})
	p.tree.Move("a.txt", "b.txt")
	p.newKeeper(indexer.Watch).Follow(p.id)
	fixture.WaitUntil(t, "the rename is indexed", func() bool { return slices.Equal(p.listFiles(), []string{"b.txt"}) })
}

func TestAtomicRenameIndexesLatestText(t *testing.T) {
	p, k := newWatchedProject(t, files{"main.txt": "draft 0\n"})
	for round := range 5 {
		for save := 1; save <= 3; save++ {
			p.tree.Write(".main.txt.tmp", fmt.Sprintf("draft %d.%d\n", round, save))
			p.tree.Move(".main.txt.tmp", "main.txt")
		}
		p.sync(k)
		p.assertGrep("draft", fmt.Sprintf("main.txt:1:draft %d.3", round))
	}
}

func TestRapidBranchSwitchesMatchFreshIndex(t *testing.T) {
	p, k := newWatchedProject(t, generateFiles(40, 200))
	p.tree.Git("init")
	p.tree.Commit()
	p.tree.Git("switch", "--create", "other")
	p.tree.Remove("d0")
	p.tree.Move("d1", "moved/d1")
	p.tree.Write("d2/f002.txt", "cache of the other branch\n")
	p.tree.Write("d0", "a file where main has a directory\n")
	p.tree.Write(".tesseraignore", "d3/\n")
	p.tree.Commit()
	scratch := newStore(t)
	for _, branches := range [][]string{{"other", "main"}, {"main", "other"}} {
		for i := range 10 {
			p.tree.Git("switch", branches[i%2])
		}
		p.sync(k)
		p.assertMatchesFreshIndex(scratch)
	}
	p.assertGrep("branch", "d2/f002.txt:1:cache of the other branch")
}

func TestWatcherHandlesDirectoryMovesAndRuleChange(t *testing.T) {
	p, k := newWatchedProject(t, files{"old/deep/a.txt": "a\n", "gen/b.txt": "b\n", "doc/c.txt": "c\n", "../new/deep/d.txt": "d\n", ".tesseraignore": "gen/\n"})
	p.tree.Move("old", "../old")
	p.tree.Move("../new", "new")
	p.tree.Write(".tesseraignore", "doc/\n")
	p.sync(k)
	p.assertMatchesFreshIndex(newStore(t))

	// The watches must follow the move.
	for _, name := range []string{"../old/deep/a.txt", "new/deep/d.txt", "gen/b.txt", "doc/c.txt"} {
		p.tree.Write(name, "later\n")
	}
	p.sync(k)
	p.assertGrep("later", "gen/b.txt:1:later", "new/deep/d.txt:1:later")
}

func TestSwappedDirectoriesStayWatched(t *testing.T) {
	p, k := newWatchedProject(t, files{"a/deep/f.txt": "", "b/deep/f.txt": ""})
	for round := range 20 {
		p.tree.Move("a", "c")
		p.tree.Move("b", "a")
		p.tree.Move("c", "b")
		p.sync(k)
		p.tree.Write("a/deep/f.txt", fmt.Sprintln("a", round))
		p.tree.Write("b/deep/f.txt", fmt.Sprintln("b", round))
		p.sync(k)
		p.assertGrep(".", fmt.Sprint("a/deep/f.txt:1:a ", round), fmt.Sprint("b/deep/f.txt:1:b ", round))
	}
}

func TestWatcherDetectsRuleChangesOutsideProject(t *testing.T) {
	p, k := newWatchedProject(t, files{"a.txt": "", "b.txt": "", "c.txt": "", "../.gitignore": "a.txt\n"})
	p.assertFiles("a.txt", "b.txt", "c.txt")
	for _, step := range []struct {
		change   func()
		expected []string
	}{
		{func() { p.tree.Git("init", "..") }, []string{"b.txt", "c.txt"}},
		{func() { p.tree.Write("../.gitignore", "b.txt\n") }, []string{"a.txt", "c.txt"}},
		{func() { p.tree.Write("../.git/info/exclude", "c.txt\n") }, []string{"a.txt"}},
		{func() { p.tree.Remove("../.git") }, []string{"a.txt", "b.txt", "c.txt"}},
	} {
		step.change()
		p.sync(k)
		p.assertFiles(step.expected...)
	}
}

func TestRulesApplyAfterPartialRepositoryIsInitialized(t *testing.T) {
	p, k := newWatchedProject(t, files{"a.txt": "", "b.txt": "", ".gitignore": "a.txt\n", ".git/description": ""})
	p.assertFiles("a.txt", "b.txt")
	p.tree.Git("init")
	p.sync(k)
	p.assertFiles("b.txt")
}

func TestPollingFallbackWhenWatchesAreExhausted(t *testing.T) {
	s := openStore(t, t.TempDir(), indexer.Options{MaxWatches: 15})
	p, small := s.register(fixture.NewTree(t, "growing", nil)), s.register(fixture.NewTree(t, "small", nil))
	k := s.newKeeper(indexer.Watch)
	p.sync(k)
	if note := p.readStatus().WatchNote; !k.IsWatched(p.id) || note != "" {
		t.Fatalf("a small project is not watched: %s", note)
	}
	for i := range 20 {
		p.tree.Write(fmt.Sprintf("d%02d/f.txt", i), "")
	}
	p.sync(k)
	for i := range 20 {
		name := fmt.Sprintf("d%02d/f.txt", i)
		p.tree.Write(name, fmt.Sprintln("edit", i))
		p.sync(k)
		p.assertGrep(fmt.Sprint("edit ", i, "$"), fmt.Sprint(name, ":1:edit ", i))
	}
	assertContains(t, p.readStatus().WatchNote, "inotify watches are exhausted", "rescanned")
	small.sync(k)
	fixture.AssertElements(t, "watching the large and the small", []bool{k.IsWatched(p.id), k.IsWatched(small.id)}, false, true)
}

func TestNestedProjectsShareWatches(t *testing.T) {
	outer, k := newWatchedProject(t, files{"a.txt": "", "lib/inner/b.txt": ""})
	inner := outer.register(outer.tree.Sub("lib/inner", nil))
	inner.sync(k)
	edit := func(text string) {
		inner.tree.Write("b.txt", text+"\n")
		outer.sync(k)
		inner.sync(k)
		inner.assertGrep(".", "b.txt:1:"+text)
	}
	edit("both")
	outer.assertGrep("both", "lib/inner/b.txt:1:both")

	outer.tree.Move("lib", "lib2")
	inner.sync(k)
	inner.assertState("missing")
	outer.tree.Move("lib2", "lib")
	edit("back")
	outer.assertGrep("back", "lib/inner/b.txt:1:back")

	outer.tree.Write(".tesseraignore", "lib/\n")
	outer.sync(k)
	edit("inner alone")
	outer.assertGrep("alone")
}

func TestOneSyncCoversEveryProjectThatTheKeeperWatches(t *testing.T) {
	first, k := newWatchedProject(t, files{"a.txt": ""})
	all, ids := []testProject{first}, []int64{first.id}
	for range 3 {
		p := first.register(fixture.NewTree(t, "other", files{"a.txt": ""}))
		p.sync(k)
		all, ids = append(all, p), append(ids, p.id)
	}
	for round := range 12 {
		p, text := all[round%len(all)], fmt.Sprint("edit", round)
		before := p.openView()
		p.tree.Write("a.txt", text+"\n")
		fixture.WaitUntil(t, "all have caught up", func() bool {
			notes, err := k.StartSync(t.Context(), ids)()
			must(t, err)
			return len(notes) == 0
		})
		p.assertGrep("edit", "a.txt:1:"+text)
		if before.IsLatest(t.Context()) {
			t.Errorf("a view from before %s is reported as the latest", text)
		}
	}
}

func TestWatcherHandlesReplacedRootDirectory(t *testing.T) {
	p, k := newWatchedProject(t, files{"src/a.txt": "old\n"})
	for name, replace := range map[string]func(){
		"moved aside":  func() { p.tree.Move(".", "../aside") },
		"deleted":      func() { p.tree.Remove(".") },
		"parent moved": func() { p.tree.Move("..", "../../aside") },
	} {
		replace()
		for _, text := range []string{name, name + ", then edited"} {
			p.tree.Write("src/a.txt", text+"\n")
			p.sync(k)
			p.assertGrep(".", "src/a.txt:1:"+text)
		}
	}
}

func TestDirectoryReregisteredAfterParentMoveIsWatched(t *testing.T) {
	s := newStore(t)
	top := fixture.NewTree(t, "top", files{"before/app/src/a.txt": ""})
	k := s.newKeeper(indexer.Watch)
	s.register(top.Sub("before/app", nil)).sync(k)
	top.Move("before", "after") // no watch reports this
	p := s.register(top.Sub("after/app", nil))
	p.sync(k)
	for _, text := range []string{"one", "two"} {
		p.tree.Write("src/a.txt", text+"\n")
		p.sync(k)
		p.assertGrep(".", "src/a.txt:1:"+text)
	}
}

func TestDataDirectoryInsideProjectIsExcluded(t *testing.T) {
	tree := fixture.NewTree(t, "app", files{"a.txt": ""})
	p := openStore(t, tree.Path("var/data"), indexer.Options{}).register(tree)
	k := p.newKeeper(indexer.Watch)
	p.sync(k)
	tree.Write("var/b.txt", "")
	p.sync(k)
	p.assertFiles("a.txt", "var/b.txt")
}

func TestRemovingWatchedProjectDeletesLocalFiles(t *testing.T) {
	p, k := newWatchedProject(t, files{"a.txt": ""})
	standby := p.newKeeper(indexer.Watch)
	p.sync(standby)
	must(t, p.Remove(t.Context(), p.id))
	p.tree.Write("b.txt", "")
	late := p.newKeeper(indexer.Watch)
	late.Follow(p.id)
	for _, k := range []*indexer.Keeper{k, standby, late} {
		notes, err := k.Sync(t.Context(), []int64{p.id})
		must(t, err)
		fixture.AssertElements(t, "notes", notes)
		must(t, k.Close())
	}
	if leftovers, err := os.ReadDir(filepath.Join(p.dir, "projects")); err != nil || len(leftovers) > 0 {
		t.Errorf("left behind: %v, %v", leftovers, err)
	}
}

func TestWatcherFailover(t *testing.T) {
	p, first := newWatchedProject(t, nil)
	second, reader := p.newKeeper(indexer.Watch), p.newKeeper(indexer.Manual)
	for i, k := range []*indexer.Keeper{second, reader} {
		p.tree.Write("a.txt", fmt.Sprintln(i))
		p.sync(k)
		p.assertGrep(".", fmt.Sprint("a.txt:1:", i))
	}
	must(t, first.Close())
	p.tree.Write("a.txt", "automatic\n")
	fixture.WaitUntil(t, "the second takes over", func() bool { return len(p.grep("automatic")) == 1 })
	must(t, second.Close())
	if reader.IsWatched(p.id) {
		t.Error("the project still counts as watched")
	}
}

func TestClosedKeeperTakesNoLock(t *testing.T) {
	p, k := newWatchedProject(t, nil)
	must(t, k.Close())
	k.Follow(p.id)
	notes, err := k.Sync(t.Context(), []int64{p.id})
	must(t, err)
	if len(notes) != 1 || k.IsWatched(p.id) {
		t.Errorf("notes %q, watching %v; expected a note and no watcher", notes, k.IsWatched(p.id))
	}
}

func TestManualAndRefreshPolicies(t *testing.T) {
	p := newProject(t, files{"a.txt": ""})
	manual, refresh := p.newKeeper(indexer.Manual), p.newKeeper(indexer.Refresh)
	manual.Follow(p.id)
	p.sync(manual)
	p.tree.Write("b.txt", "")
	p.sync(manual)
	p.assertFiles("a.txt")
	p.sync(refresh)
	p.assertFiles("a.txt", "b.txt")
	if refresh.IsWatched(p.id) {
		t.Error("the project counts as watched")
	}
}

func TestSyncTimesOutOnBlockedUpdateWithNote(t *testing.T) {
	for name, policy := range map[string]indexer.Policy{"watch": indexer.Watch, "refresh": indexer.Refresh} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newIndexedProject(t, files{"a.txt": ""})
			k := p.newKeeper(policy)
			p.sync(k)
			_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Full: true, Progress: func(int, int) {
				p.tree.Write("b.txt", "")
				notes, err := k.Sync(t.Context(), []int64{p.id})
				assertContains(t, fmt.Sprint(notes, err), `"app" is catching up`)
			}})
			must(t, err)
			p.sync(k)
			p.assertFiles("a.txt", "b.txt")
		})
	}
}
