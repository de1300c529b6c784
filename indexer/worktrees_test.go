package indexer_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
)

// newRepository returns an indexed main checkout with one commit.
func newRepository(t *testing.T, content files) testProject {
	t.Helper()
	p := newProject(t, content)
	p.tree.Git("init")
	p.tree.Commit()
	p.update()
	return p
}

// addWorktree creates and registers a worktree next to p.
func (p testProject) addWorktree(name string) testProject {
	p.t.Helper()
	p.tree.Git("worktree", "add", "../"+name)
	return p.register(p.tree.Sub("../"+name, nil))
}

func (p testProject) assertBuiltCount(expected int) {
	p.t.Helper()
	read := 0
	r, err := p.Update(p.t.Context(), p.id, indexer.UpdateOptions{Progress: func(done, _ int) { read = done }})
	if err != nil || r.Indexed-r.Reused != expected || read != r.Indexed {
		p.t.Errorf("expected %d files built, and progress for the reused ones too: %+v, %d, %v", expected, r, read, err)
	}
}

func (p testProject) exists() bool {
	v := p.openView()
	defer v.Close()
	all, err := v.GetStatus(p.t.Context())
	must(p.t, err)
	return len(all) == 1
}

func TestWorktreesAndClonesBuildOnlyWhatDiffers(t *testing.T) {
	content := generateFiles(10, 100)
	content["windows.txt"], content["app.yaml"] = "one\r\ntwo\r\n", fmt.Sprintf("password: Tr%x\n", 0x5eed_cafe_71)
	main := newRepository(t, content)
	main.tree.Git("clone", ".", "../clone")
	main.tree.Git("clone", "file://"+filepath.ToSlash(main.tree.Path("../clone")), "../second")
	scratch := newStore(t)
	for _, p := range []testProject{main.addWorktree("fix"), main.register(main.tree.Sub("../clone", nil)), main.register(main.tree.Sub("../second", nil))} {
		p.tree.Write("d0/f000.txt", "cache of "+p.tree.Dir+"\n")
		p.assertBuiltCount(1)
		p.assertMatchesFreshIndex(scratch)
	}
	main.assertGrep("cache")
}

func TestClonesShareShardsAcrossOriginURLForms(t *testing.T) {
	s := newStore(t)
	for i, url := range []string{"https://me@example.com/team/app.git", "git@example.com:team/app", "ssh://git@Example.com:22/team/app/", "https://example.com/team/other"} {
		tree := fixture.NewTree(t, "app", files{"a.txt": "one\n"})
		tree.Git("init")
		tree.Git("remote", "add", "upstream", url)
		s.register(tree).assertBuiltCount([]int{1, 0, 0, 1}[i])
	}
}

func TestConcurrentFirstUpdatesBuildOneShard(t *testing.T) {
	main := newProject(t, generateFiles(10, 100))
	main.tree.Git("init")
	main.tree.Commit()
	var updates sync.WaitGroup
	for _, p := range []testProject{main.addWorktree("a"), main.addWorktree("b"), main.addWorktree("c")} {
		updates.Go(func() { p.update() })
	}
	updates.Wait()
	if len(main.listShards()) != 1 {
		t.Errorf("the shards are %v", main.listShards())
	}
}

func TestSwitchingBackToBranchReusesStoredFiles(t *testing.T) {
	p := newRepository(t, generateFiles(10, 100))
	p.tree.Git("switch", "--create", "other")
	p.tree.Write("d0/f000.txt", "cache\n")
	p.tree.Remove("d1")
	p.tree.Commit()
	p.assertBuiltCount(1)
	p.tree.Git("switch", "main")
	p.assertBuiltCount(0)
	p.assertMatchesFreshIndex(newStore(t))
}

func TestSharedTextIsDeletedWithLastReference(t *testing.T) {
	for name, dropFile := range map[string]func(p testProject){
		"ignored": func(p testProject) {
			p.tree.Write(".tesseraignore", "plan.txt\n")
			p.update()
		},
		"removed": func(p testProject) { must(p.t, p.Remove(p.t.Context(), p.id)) },
		"deleted, then a full update": func(p testProject) {
			p.tree.Remove("plan.txt")
			_, err := p.Update(p.t.Context(), p.id, indexer.UpdateOptions{Full: true})
			must(p.t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			main := newRepository(t, files{"a.txt": "stays\n", "plan.txt": "the takeover\n"})
			last, unaffected := main.addWorktree("last"), main.addWorktree("bystander")
			unaffected.tree.Remove("plan.txt")
			last.assertBuiltCount(0)
			unaffected.assertBuiltCount(0)
			dropFile(main)
			last.assertGrep("takeover", "plan.txt:1:the takeover")
			dropFile(last)
			if main.storesText("the takeover") {
				t.Error("no project has the text, and it is still stored")
			}
			unaffected.assertGrep(".", "a.txt:1:stays")
		})
	}
}

func TestMergeKeepsEachWorktreesVersionOfAFile(t *testing.T) {
	main := newRepository(t, files{"a.txt": "", "b.txt": "", "c.txt": "", "d.txt": "", "same.txt": ""})
	// Each worktree ends up sharing a small shard with the main checkout, which has its own version of a.txt.
	var worktrees []testProject
	for i, name := range []string{"b.txt", "c.txt", "d.txt"} {
		main.tree.Write("a.txt", fmt.Sprintln("version", i))
		main.tree.Write(name, "changed\n")
		main.tree.Commit()
		main.update()
		worktrees = append(worktrees, main.addWorktree(fmt.Sprint("w", i)))
		worktrees[i].assertBuiltCount(0)
	}
	if len(main.listShards()) != 3 {
		t.Errorf("expected a merge into a shard for each version, got %v", main.listShards())
	}
	for i, p := range worktrees {
		p.assertGrep("version", fmt.Sprint("a.txt:1:version ", i))
	}
}

func TestCorruptSharedShardIsRebuiltOnce(t *testing.T) {
	main := newRepository(t, generateFiles(3, 100))
	other := main.addWorktree("other")
	other.update()
	corruptions["truncated"](t, main.listShards()[0])
	main.assertBuiltCount(3)
	other.assertState("damaged")
	other.assertBuiltCount(0)
	other.assertMatchesFreshIndex(newStore(t))
}

func TestWorktreeIsRemovedOnlyWhenRepositoryUnlistsIt(t *testing.T) {
	main := newRepository(t, files{"a.txt": "one\n"})
	var all []testProject
	for _, name := range []string{"removed", "unnoticed", "deleted", "moved"} {
		p := main.addWorktree(name)
		p.tree.Write("own.txt", "text of "+name+"\n")
		p.update()
		all = append(all, p)
	}
	existing := func() (ids []int64) {
		for _, p := range slices.DeleteFunc(slices.Clone(all), func(p testProject) bool { return !p.exists() }) {
			ids = append(ids, p.id)
		}
		return ids
	}
	main.tree.Git("worktree", "remove", "--force", "../removed")
	main.tree.Git("worktree", "remove", "--force", "../unnoticed")
	main.tree.Remove("../deleted")
	main.tree.Git("worktree", "move", "../moved", "../elsewhere")

	main.tree.Move(".git", "../unmounted")
	assertContains(t, all[0].updateExpectingError(), "is missing")
	main.tree.Move("../unmounted", ".git")
	if _, err := main.Update(t.Context(), all[0].id, indexer.UpdateOptions{}); !errors.Is(err, catalog.ErrNotFound) {
		t.Errorf("got %v, expected the project to be removed", err)
	}
	fixture.AssertElements(t, "after its own update", existing(), 3, 4, 5)
	main.update()
	assertContains(t, all[2].updateExpectingError()+all[3].updateExpectingError(), "is missing")
	fixture.AssertElements(t, "after a sibling's", existing(), 4, 5)
	if main.storesText("text of removed") || main.storesText("text of unnoticed") {
		t.Error("a removed worktree's text is still stored")
	}
	missing, err := main.ListMissing(t.Context())
	if err != nil || len(missing) != 2 || missing[0].Name != "deleted" || missing[1].Name != "moved" {
		t.Errorf("missing: %+v, %v", missing, err)
	}
}

func TestWorktreeScannedDuringRemovalIsRemoved(t *testing.T) {
	main := newRepository(t, files{"a.txt": "one\n"})
	main.tree.Git("worktree", "add", "agents/fix")
	nested := main.register(main.tree.Sub("agents/fix", nil))
	nested.tree.Remove(".git")
	nested.update()
	nested.tree.Remove(".")
	main.tree.Git("worktree", "prune")
	main.update()
	if nested.exists() {
		t.Error("the worktree is still a project")
	}
}

func TestWatcherFollowsMovedProject(t *testing.T) {
	p, k := newWatchedProject(t, files{"a.txt": "one\n"})
	p.tree = p.tree.Sub("../copy", files{"a.txt": "one\n"})
	// Another process moves the project, and the old directory still exists.
	mover := testProject{openStore(t, p.dir, indexer.Options{}), p.tree, p.id}
	_, err := mover.Move(t.Context(), p.id, p.tree.Dir)
	must(t, err)
	mover.assertBuiltCount(0)
	p.sync(k)
	p.tree.Write("a.txt", "two\n")
	p.sync(k)
	p.assertGrep(".", "a.txt:1:two")

	other := p.register(p.tree.Sub("../other", nil))
	if _, err := p.Move(t.Context(), other.id, p.tree.Dir); !errors.Is(err, indexer.ErrRefused) {
		t.Errorf("a move onto another project gave %v", err)
	}
}
