package indexer_test

import (
	"fmt"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
)

func TestMainWorktreeExclusionsApplyToLinkedWorktree(t *testing.T) {
	for _, subdir := range []string{".", "app"} {
		main := fixture.NewTree(t, "web", nil)
		main.Git("init")
		mainProject := main.Sub(subdir, files{"a.go": "", "plan.md": "", "data/a.csv": "", "data/b.csv": "", "vendor/a.go": "", "go.mod": ""})
		main.Commit()
		main.Git("worktree", "add", "../fix")
		mainProject.Write(".tesseraignore", "plan.md\n!vendor/\n")
		s := newStore(t)
		p, keeper := s.register(main.Sub("../fix/"+subdir, nil)), s.newKeeper(indexer.Watch)
		p.update()
		p.sync(keeper)
		p.assertFiles("a.go", "data/a.csv", "data/b.csv", "go.mod")

		mainProject.Write("data/.tesseraignore", "a.csv\n")
		p.sync(keeper)
		p.assertFiles("a.go", "data/b.csv", "go.mod")

		p.tree.Write(".tesseraignore", "!plan.md\n!data/**\na.go\n")
		p.sync(keeper)
		p.assertFiles(".tesseraignore", "data/b.csv", "go.mod")

		mainProject.Write(".tesseraignore", "data/\n!data/a.csv\n")
		mainProject.Remove("data/.tesseraignore")
		p.sync(keeper)
		p.assertFiles(".tesseraignore", "data/a.csv", "go.mod", "plan.md")
	}
}

func TestEditOfSymlinkedTesseraignoreTargetIsApplied(t *testing.T) {
	runInEachMode(t, files{".cursorignore": "a.txt\n", "a.txt": "", "b.txt": ""}, func(_ *testing.T, p testProject, refreshIndex func()) {
		p.tree.Link(".tesseraignore", ".cursorignore")
		refreshIndex()
		p.assertFiles(".cursorignore", "b.txt")

		p.tree.Write(".cursorignore", "b.*\n")
		refreshIndex()
		p.assertFiles(".cursorignore", "a.txt")
	})
}

func TestOnBranchIncludeFollowsReftableHead(t *testing.T) {
	fixture.UseReftableGit(t)
	runInEachMode(t, files{"a.txt": ""}, func(t *testing.T, p testProject, refreshIndex func()) {
		p.tree.Git("init", "--ref-format=reftable")
		p.tree.Commit()
		p.tree.Write("draft.txt", "")
		p.tree.Write(".git/release.exclude", "draft.txt\n")
		p.tree.Write(".git/release.config", "[core]\nexcludesFile = .git/release.exclude\n")
		p.tree.Git("config", "includeIf.onbranch:release/.path", "release.config")
		refreshIndex()
		p.assertFiles("a.txt", "draft.txt")

		p.tree.Git("switch", "--create", "release/1")
		refreshIndex()
		p.assertFiles("a.txt")

		p.tree.Write(".git/reftable/tables.list", "absent.ref\n")
		fixture.AssertContains(t, p.updateExpectingError(), "onbranch:release/", "cannot read git's refs")
	})
}

func TestRemoteProjectAppliesSymlinkedTesseraignore(t *testing.T) {
	f := newRemoteProject(t, files{".cursorignore": "a.txt\n", "a.txt": "", "b.txt": "", ".env": "b.txt\n"}, indexer.WorkerOptions{})
	must(t, f.waitForJob())
	commitAndIndex := func() error {
		f.tree.Commit()
		must(t, f.QueueUpdate(t.Context(), f.id, false))
		return f.waitForJob()
	}
	f.tree.Link(".tesseraignore", ".cursorignore")
	must(t, commitAndIndex())
	f.assertFiles(".cursorignore", "b.txt")

	f.tree.Write(".cursorignore", "b.*\n")
	must(t, commitAndIndex())
	f.assertFiles(".cursorignore", "a.txt")

	for _, target := range []string{"../outside", ".env"} {
		f.tree.Remove(".tesseraignore")
		f.tree.Link(".tesseraignore", target)
		fixture.AssertContains(t, fmt.Sprint(commitAndIndex()), "is a symbolic link whose target")
	}
}
