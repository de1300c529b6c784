package worktree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"tessera/internal/gitrepo"
)

// needsCheckout reports whether a worktree has no index, which git writes atomically as the last step of a checkout.
func needsCheckout(repo *gitrepo.Repo) bool {
	_, err := os.Lstat(filepath.Join(repo.GitDir, "index"))
	return errors.Is(err, fs.ErrNotExist)
}

// resumeCheckout completes an interrupted checkout. It fails instead of overwriting a file that was edited since.
func resumeCheckout(ctx context.Context, repo *gitrepo.Repo) (skipped []string, err error) {
	git := gitRunner{dir: repo.TopLevelDir}
	edited, err := findEditedFile(ctx, git)
	if err != nil {
		return nil, err
	}
	if edited != "" {
		return nil, fmt.Errorf("the checkout of worktree %s was interrupted, and completing it would overwrite the edited file %q; move that file out of the worktree and retry", repo.TopLevelDir, edited)
	}
	if err := os.Remove(filepath.Join(repo.GitDir, "index.lock")); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return checkOut(ctx, git)
}

// findEditedFile returns a tracked file whose content is neither that of HEAD nor a truncated copy of it, or "".
func findEditedFile(ctx context.Context, git gitRunner) (string, error) {
	tempDir, err := os.MkdirTemp("", "tessera-index-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(tempDir) //nolint:errcheck // temporary directory
	git.indexFile = filepath.Join(tempDir, "index")
	if _, err := git.run(ctx, "read-tree", "--no-recurse-submodules", "HEAD"); err != nil {
		return "", err
	}
	modified, err := git.run(ctx, "--work-tree="+git.dir, "ls-files", "--modified", "-z")
	if err != nil {
		return "", err
	}
	for name := range strings.FieldsFuncSeq(modified, func(r rune) bool { return r == 0 }) {
		path := filepath.Join(git.dir, name)
		info, err := os.Lstat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil || !info.Mode().IsRegular() {
			return name, nil
		}
		actual, readErr := os.ReadFile(path)
		expected, err := git.run(ctx, "cat-file", "--filters", "HEAD:"+name)
		if err != nil || readErr != nil || !strings.HasPrefix(expected, string(actual)) {
			return name, errors.Join(readErr, err)
		}
	}
	return "", nil
}

// checkOut populates a worktree, and returns the hooks and filters that it skipped. It is separate from
// "git worktree add" because a conditional include can define filters that are visible only inside the worktree.
func checkOut(ctx context.Context, git gitRunner) (skipped []string, err error) {
	config, err := git.readConfig(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := git.run(ctx, "--work-tree="+git.dir, "read-tree", "--reset", "-u", "--no-recurse-submodules", "HEAD"); err != nil {
		return nil, err
	}
	skipped, err = listUsedFilters(ctx, git, listSubsections(config, "filter"))
	if monitor := config["core.fsmonitor"]; monitor != "" && monitor != "false" && monitor != "true" {
		skipped = append(skipped, "the fsmonitor hook")
	}
	return append(skipped, listCheckoutHooks(git.dir, config["core.hookspath"])...), err
}

func listUsedFilters(ctx context.Context, git gitRunner, defined []string) (used []string, err error) {
	if defined == nil {
		return nil, nil
	}
	if git.stdin, err = git.run(ctx, "ls-files", "-z"); err != nil {
		return nil, err
	}
	attributes, err := git.run(ctx, "check-attr", "-z", "--stdin", "filter")
	for _, name := range defined {
		if strings.Contains(attributes, "\x00filter\x00"+name+"\x00") {
			used = append(used, fmt.Sprintf("the filter %q", name))
		}
	}
	return used, err
}

func listCheckoutHooks(root, hooksDir string) (hooks []string) {
	if repo := gitrepo.FindAt(root); hooksDir == "" && repo != nil {
		hooksDir = filepath.Join(repo.CommonDir, "hooks")
	} else if !filepath.IsAbs(hooksDir) {
		hooksDir = filepath.Join(root, hooksDir)
	}
	for _, name := range []string{"post-checkout", "post-index-change", "reference-transaction"} {
		if _, err := os.Stat(filepath.Join(hooksDir, name)); err == nil {
			hooks = append(hooks, "the "+name+" hook")
		}
	}
	return hooks
}
