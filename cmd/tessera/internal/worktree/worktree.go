// Package worktree creates git worktrees without running any command from the repository's
// configuration or hooks. An agent can write those, and the process that creates the next
// agent's worktree may have more privileges.
package worktree

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"tessera/internal/gitrepo"
	"tessera/internal/util/pathutil"
)

// A Worktree is the checkout of one branch.
type Worktree struct {
	// Dir is the root directory.
	Dir string
	// Created is false if the branch already had a complete worktree.
	Created bool
	// Skipped lists the hooks and filters that git would have run.
	Skipped []string
}

// Ensure returns the fully checked-out linked worktree of branch. If there is none, it creates one in a
// directory next to the main checkout. A branch that does not exist starts at the HEAD of repo. For one that
// exists, checkExisting must accept its worktree's directory, which is "" if it has none.
func Ensure(ctx context.Context, repo *gitrepo.Repo, branch string, checkExisting func(dir string) error) (Worktree, error) {
	if err := repo.VerifyWorktree(); err != nil {
		return Worktree{}, err
	}
	if _, err := exec.LookPath("git"); err != nil {
		return Worktree{}, fmt.Errorf("%w; install git", err)
	}
	git := gitRunner{dir: repo.TopLevelDir}
	if _, err := git.execute(ctx, nil, "check-ref-format", "refs/heads/"+branch); err != nil || strings.HasPrefix(branch, "-") || branch == "HEAD" || branch == "@" {
		return Worktree{}, fmt.Errorf("%q is not a valid branch name; use one such as fix-login", branch)
	}
	// The lock distinguishes an interrupted checkout from one that another process is still writing.
	lock := flock.New(filepath.Join(repo.CommonDir, "tessera-worktree.lock"))
	if _, err := lock.TryLockContext(ctx, lockRetryDelay); err != nil {
		return Worktree{}, fmt.Errorf("cannot lock %s: %w", lock.Path(), err)
	}
	defer lock.Close()

	existing, err := gitrepo.ListWorktrees(repo.CommonDir)
	if err != nil {
		return Worktree{}, err
	}
	if i := slices.IndexFunc(existing, func(w gitrepo.Worktree) bool { return w.Branch == branch || isRebasing(w, branch) }); i >= 0 {
		if err := checkExisting(existing[i].TopLevelDir); err != nil {
			return Worktree{}, err
		}
		return reuseWorktree(ctx, repo, existing[i], branch)
	}
	mainDir := repo.CommonDir // for a bare repository
	if len(existing) > 0 && !existing[0].IsLinked {
		mainDir = existing[0].TopLevelDir
	}
	dir := filepath.Join(mainDir+".worktrees", filepath.FromSlash(branch))
	if err := removePartialRegistration(repo, dir); err != nil {
		return Worktree{}, err
	}
	return createWorktree(ctx, git, dir, branch, checkExisting)
}

const lockRetryDelay = 20 * time.Millisecond

// isRebasing reports whether w is in the middle of a rebase of branch, during which HEAD is detached.
func isRebasing(w gitrepo.Worktree, branch string) bool {
	repo := gitrepo.FindAt(w.TopLevelDir)
	return w.Branch == "" && repo != nil && slices.ContainsFunc([]string{"rebase-merge", "rebase-apply"}, func(stateDir string) bool {
		headName, _ := gitrepo.ReadFile(filepath.Join(repo.GitDir, stateDir, "head-name"))
		return strings.TrimSpace(string(headName)) == "refs/heads/"+branch
	})
}

func reuseWorktree(ctx context.Context, repo *gitrepo.Repo, w gitrepo.Worktree, branch string) (Worktree, error) {
	if !w.IsLinked {
		return Worktree{}, fmt.Errorf("branch %s is checked out in the main checkout, %s; choose another branch", branch, w.TopLevelDir)
	}
	// The worktree list is untrusted, so the directory must point back to the repository.
	linked := gitrepo.FindAt(w.TopLevelDir)
	if linked == nil || linked.CommonDir != repo.CommonDir || linked.VerifyWorktree() != nil {
		return Worktree{}, fmt.Errorf("worktree %s of branch %s is missing or corrupt; run `git worktree prune`", w.TopLevelDir, branch)
	}
	if !needsCheckout(linked) {
		return Worktree{Dir: w.TopLevelDir}, nil
	}
	skipped, err := resumeCheckout(ctx, linked)
	return Worktree{Dir: w.TopLevelDir, Created: true, Skipped: skipped}, err
}

// removePartialRegistration undoes a "git worktree add" that was killed before it set HEAD.
// That leaves dir with only a .git file, and locked metadata with no index.
func removePartialRegistration(repo *gitrepo.Repo, dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		return nil
	}
	dotGit := filepath.Join(dir, ".git")
	pointer, _ := gitrepo.ReadFile(dotGit)
	gitDir := filepath.Join(repo.CommonDir, "worktrees", filepath.Base(strings.TrimSpace(string(pointer))))
	if _, err := os.Lstat(filepath.Join(gitDir, "locked")); err != nil || filepath.Base(filepath.Dir(gitDir)) != "worktrees" || !needsCheckout(&gitrepo.Repo{GitDir: gitDir}) {
		return nil
	}
	return errors.Join(os.RemoveAll(gitDir), os.Remove(dotGit))
}

func createWorktree(ctx context.Context, git gitRunner, dir, branch string, checkExisting func(dir string) error) (w Worktree, err error) {
	refs, err := git.run(ctx, "for-each-ref", "--format=%(refname)", "refs/heads/"+branch, "refs/remotes/*/"+branch)
	if err != nil {
		return w, err
	}
	args := []string{"worktree", "add", "--quiet", "--no-checkout"}
	if strings.Contains(refs, "/"+branch+"\n") {
		if err := checkExisting(""); err != nil {
			return w, err
		}
		args = append(args, "--", dir, branch) // for a remote branch, git creates a tracking branch
	} else {
		args = append(args, "-b", branch, "--", dir, "HEAD")
	}
	// Cancellation would kill git before it could clean up.
	if _, err := git.run(context.WithoutCancel(ctx), args...); err != nil {
		return w, err
	}
	w = Worktree{Created: true}
	w.Dir, err = pathutil.Resolve(dir)
	if err == nil {
		w.Skipped, err = checkOut(ctx, gitRunner{dir: w.Dir})
	}
	if err != nil {
		_, cleanupErr := git.run(context.WithoutCancel(ctx), "worktree", "remove", "--force", "--", dir)
		return Worktree{}, errors.Join(err, cleanupErr)
	}
	return w, nil
}
