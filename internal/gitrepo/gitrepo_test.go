package gitrepo

import (
	"errors"
	"testing"

	"tessera/internal/fixture"
)

func newRepository(t *testing.T, name string) fixture.Tree {
	tree := fixture.NewTree(t, name, fixture.Files{"src/a.go": "package a\n"})
	tree.Git("init")
	tree.Commit()
	return tree
}

func TestWorktreesShareCommonDirAndAreListedUntilPruned(t *testing.T) {
	main := newRepository(t, "shop")
	main.Git("worktree", "add", "-b", "fix", "../fix")
	main.Git("worktree", "add", "--detach", "nested")
	commonDir := main.Path(".git")
	for dir, expected := range map[string]Repo{
		"src":        {main.Dir, commonDir, commonDir, false},
		"../fix/src": {main.Path("../fix"), main.Path(".git/worktrees/fix"), commonDir, true},
		"nested":     {main.Path("nested"), main.Path(".git/worktrees/nested"), commonDir, true},
	} {
		if actual := Find(main.Path(dir)); actual == nil || *actual != expected || actual.VerifyWorktree() != nil {
			t.Errorf("%s: got %+v, expected %+v", dir, actual, expected)
		}
	}
	listWorktrees := func() []Worktree {
		worktrees, err := ListWorktrees(commonDir)
		fixture.Must(t, err)
		return worktrees
	}
	expectedWorktrees := []Worktree{{main.Dir, "main", false}, {main.Path("../fix"), "fix", true}, {main.Path("nested"), "", true}}
	main.Remove("nested")
	fixture.AssertElements(t, "before pruning", listWorktrees(), expectedWorktrees...)
	main.Git("worktree", "prune")
	fixture.AssertElements(t, "after pruning", listWorktrees(), expectedWorktrees[:2]...)
	main.Remove(".git")
	if _, err := ListWorktrees(commonDir); err == nil {
		t.Error("ListWorktrees returned no error for a deleted repository")
	}
}

func TestVerifyWorktreeRequiresBackReference(t *testing.T) {
	other := newRepository(t, "other")
	other.Git("worktree", "add", "../linked")
	other.Git("-c", "protocol.file.allow=always", "submodule", "add", other.Dir, "module")
	fixture.Must(t, FindAt(other.Path("module")).VerifyWorktree())

	link := other.Sub("../link", nil)
	link.Link(".git", other.Path(".git"))
	for _, tree := range []fixture.Tree{
		link,
		other.Sub("../pointer", fixture.Files{".git": "gitdir: ../other/.git"}),
		other.Sub("../module", fixture.Files{".git": "gitdir: ../other/.git/modules/module"}),
		other.Sub("../copy", fixture.Files{".git": "gitdir: ../other/.git/worktrees/linked"}),
		other.Sub("../own", fixture.Files{".git": "gitdir: g", "g/commondir": other.Path(".git"), "g/gitdir": "../.git"}),
	} {
		if err := FindAt(tree.Dir).VerifyWorktree(); !errors.Is(err, ErrWorktreeMismatch) {
			t.Errorf("%s: error = %v, expected ErrWorktreeMismatch", tree.Dir, err)
		}
	}
}
