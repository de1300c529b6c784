package history

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/gitrepo"
)

func runGit(t *testing.T, tree fixture.Tree, args ...string) string {
	t.Helper()
	output, err := exec.Command("git", append([]string{"-C", tree.Dir}, args...)...).Output()
	fixture.Must(t, err)
	return strings.TrimSpace(string(output))
}

func openRepository(t *testing.T, tree fixture.Tree) *Repository {
	t.Helper()
	r, err := Open(gitrepo.Find(tree.Dir))
	fixture.Must(t, err)
	t.Cleanup(func() { fixture.Must(t, r.Close()) })
	return r
}

// newForkedRepository checks out a branch that diverged from main at the tag v1. Its commits produce delta chains
// when packed.
func newForkedRepository(t *testing.T, initFlags ...string) fixture.Tree {
	tree := fixture.NewTree(t, "shop", fixture.Files{"a/b/c.txt": "c\n"})
	tree.Git(append([]string{"init"}, initFlags...)...)
	rng := rand.New(rand.NewPCG(1, 2))
	lines := make([]string, 9000)
	for i := range lines {
		lines[i] = fmt.Sprint(rng.Uint64())
	}
	commitEdit := func() {
		lines[rng.IntN(len(lines))] = "edited"
		tree.Write("a/long.txt", strings.Join(lines, "\n"))
		tree.Commit()
	}
	commitEdit()
	commitEdit()
	tree.Git("tag", "--annotate", "--message", "One", "v1")
	commitEdit()
	tree.Git("switch", "--create", "other", "v1")
	commitEdit()
	tree.Git("switch", "--create", "work", "v1")
	commitEdit()
	commitEdit()
	return tree
}

func TestListFilesAndReadBlobMatchGit(t *testing.T) {
	for _, format := range []string{"sha1", "sha256"} {
		tree := newForkedRepository(t, "--object-format="+format)
		for _, gitArgs := range [][]string{{"status"}, {"gc"}, {"-c", "repack.useDeltaBaseOffset=false", "repack", "-adf"}} {
			tree.Git(gitArgs...)
			r := openRepository(t, tree)
			for _, revision := range []string{"HEAD", "v1~"} {
				commit, err := r.ResolveRevision(t.Context(), revision)
				fixture.Must(t, err)
				files, err := r.ListFiles(t.Context(), commit, "a")
				fixture.Must(t, err)
				var actual []string
				for _, f := range files {
					data, err := r.ReadBlob(t.Context(), f.ID)
					fixture.Must(t, err)
					actual = append(actual, fmt.Sprintf("100644 blob %s\t%s", r.HashBlob(data), f.Path))
				}
				fixture.AssertElements(t, fmt.Sprint(format, gitArgs, revision), actual, strings.Split(runGit(t, tree, "ls-tree", "-r", revision+":a"), "\n")...)
			}
		}
	}
}

func TestResolveRevisionAcceptsOnlyAncestorsOfHead(t *testing.T) {
	tree := newForkedRepository(t)
	tree.Git("worktree", "add", "../other", "other")
	tree.Git("pack-refs", "--all")
	r := openRepository(t, tree)
	resolveWithGit := func(revision string) string { return runGit(t, tree, "rev-parse", revision+"^{commit}") }
	for _, revision := range []string{"HEAD", "@~2", "work^^", "HEAD^0", "v1", "refs/tags/v1^{}", "main~1", resolveWithGit("v1"), strings.ToUpper(resolveWithGit("v1")[:7]) + "~"} {
		if actual, err := r.ResolveRevision(t.Context(), revision); err != nil || actual.String() != resolveWithGit(revision) {
			t.Errorf("ResolveRevision(%q) = %s, %v; expected the result of git rev-parse", revision, actual, err)
		}
	}
	for _, revision := range []string{
		"other", "other~1", "main", resolveWithGit("other"), resolveWithGit("other")[:8], "absent", "", "HEAD~99", "HEAD^2", "HEAD~x", "HEAD:a", "--all", "../HEAD",
		"worktrees/other/HEAD", "refs/../HEAD", runGit(t, tree, "rev-parse", "HEAD:a/long.txt"),
	} {
		if _, err := r.ResolveRevision(t.Context(), revision); !errors.Is(err, ErrUnknownRevision) {
			t.Errorf("ResolveRevision(%q): error = %v, expected ErrUnknownRevision", revision, err)
		}
	}
	linked := openRepository(t, tree.Sub("../other", nil))
	if actual, err := linked.ResolveRevision(t.Context(), "HEAD"); err != nil || actual.String() != resolveWithGit("other") {
		t.Errorf("HEAD of the linked worktree = %s, %v; expected the tip of its branch", actual, err)
	}
}

func TestDefaultBaseIsMergeBaseWithDefaultBranch(t *testing.T) {
	tree := newForkedRepository(t)
	assertBase := func(tree fixture.Tree, revision, branch string) {
		t.Helper()
		base, err := openRepository(t, tree).FindDefaultBase(t.Context())
		if err != nil || base.Commit.String() != runGit(t, tree, "rev-parse", revision+"^{commit}") || base.Branch != branch {
			t.Errorf("got %s of %q, %v; expected %s of %q", base.Commit, base.Branch, err, revision, branch)
		}
	}
	assertBase(tree, "v1", "main")
	tree.Git("clone", "--depth=1", "--no-single-branch", "--no-tags", "file://"+tree.Dir, "../shallow")
	shallow := tree.Sub("../shallow", nil)
	shallow.Git("remote", "set-head", "origin", "main")
	assertBase(shallow, "HEAD", "")

	tree.Git("merge", "--strategy=ours", "--message=Merge", "main")
	assertBase(tree, "main", "main")
	tree.Git("branch", "--move", "main", "release")
	assertBase(tree, "HEAD", "")
	tree.Git("update-ref", "refs/remotes/origin/release", "v1^{commit}")
	tree.Git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/release")
	assertBase(tree, "release", "release") // the remote-tracking branch is behind
}

func TestReftableRefsResolveLikeGit(t *testing.T) {
	fixture.UseReftableGit(t)
	tree := newForkedRepository(t, "--ref-format=reftable")
	tree.Git("worktree", "add", "../other", "other")
	tree.Git("branch", "--move", "main", "release")
	tree.Git("update-ref", "refs/remotes/origin/release", "release")
	tree.Git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/release")
	for branch, worktree := range map[string]fixture.Tree{"work": tree, "other": tree.Sub("../other", nil)} {
		repo := openRepository(t, worktree)
		for _, revision := range []string{"HEAD", "v1", branch + "~", "origin/release~"} {
			id, err := repo.ResolveRevision(t.Context(), revision)
			fixture.Must(t, err)
			fixture.AssertEqual(t, revision, id.String(), runGit(t, worktree, "rev-parse", revision+"^{commit}"))
		}
		base, err := repo.FindDefaultBase(t.Context())
		fixture.Must(t, err)
		fixture.AssertElements(t, "base", []string{base.Commit.String(), base.Branch}, runGit(t, worktree, "merge-base", "HEAD", "release"), "release")
	}
	worktrees, err := gitrepo.ListWorktrees(tree.Path(".git"))
	fixture.Must(t, err)
	fixture.AssertElements(t, "branches", []string{worktrees[0].Branch, worktrees[1].Branch}, "work", "other")
}

func TestAlternatesAndSymlinkedObjectsAreNotRead(t *testing.T) {
	other := newForkedRepository(t)
	other.Git("clone", "--shared", ".", "../alternates")
	other.Git("clone", ".", "../symlinked")
	symlinkedClone := other.Sub("../symlinked", nil)
	symlinkedClone.Remove(".git/objects")
	symlinkedClone.Link(".git/objects", other.Path(".git/objects"))
	for _, tree := range []fixture.Tree{other.Sub("../alternates", nil), symlinkedClone} {
		if _, err := openRepository(t, tree).ResolveRevision(t.Context(), "HEAD"); !errors.Is(err, ErrObjectNotFound) {
			t.Errorf("%s: error = %v, expected ErrWorktreeMismatch", tree.Dir, err)
		}
	}
}

func TestCorruptPacksReturnErrors(t *testing.T) {
	tree := newForkedRepository(t)
	tree.Git("gc")
	names, err := filepath.Glob(tree.Path(".git/objects/pack/*.[ip][da]*"))
	fixture.Must(t, err)
	rng, errorCount := rand.New(rand.NewPCG(3, 4)), 0
	for _, name := range names {
		original, err := os.ReadFile(name)
		fixture.Must(t, errors.Join(err, os.Chmod(name, 0o644)))
		for range 100 {
			corrupted := slices.Clone(original)
			for range 8 {
				corrupted[rng.IntN(min(len(corrupted), 2500))] = byte(rng.Uint32())
			}
			fixture.Must(t, os.WriteFile(name, corrupted, 0o644))
			r, err := Open(gitrepo.Find(tree.Dir))
			fixture.Must(t, err)
			base, err := r.FindDefaultBase(t.Context())
			files, _ := r.ListFiles(t.Context(), base.Commit, ".")
			for _, f := range files {
				_, err = r.ReadBlob(t.Context(), f.ID)
			}
			if err != nil {
				errorCount++
			}
			fixture.Must(t, r.Close())
		}
		fixture.Must(t, os.WriteFile(name, original, 0o644))
	}
	if errorCount == 0 {
		t.Error("no corrupted pack caused an error")
	}
}
