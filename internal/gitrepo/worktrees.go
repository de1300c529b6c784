package gitrepo

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A Worktree is one checkout that a repository lists. Its directory may have been deleted.
type Worktree struct {
	TopLevelDir string // absolute, with symbolic links resolved if it exists
	Branch      string // empty if HEAD is detached
	IsLinked    bool   // false for the main checkout
}

// ListWorktrees is the equivalent of "git worktree list" for the repository at commonDir. The main worktree is
// first, unless the repository is bare.
//
// It fails if any entry is unreadable, so a worktree that is not in the result has been removed from the repository.
func ListWorktrees(commonDir string) ([]Worktree, error) {
	if _, err := os.Stat(filepath.Join(commonDir, "HEAD")); err != nil {
		return nil, fmt.Errorf("cannot read the git repository: %w", err)
	}
	var worktrees []Worktree
	if topLevelDir := readMainWorktreeDir(commonDir); topLevelDir != "" {
		branch, _ := ReadBranch(commonDir) // an unreadable HEAD counts as detached
		worktrees = append(worktrees, Worktree{TopLevelDir: topLevelDir, Branch: branch})
	}
	parent := filepath.Join(commonDir, "worktrees")
	entries, err := os.ReadDir(parent)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot list git's worktrees: %w", err)
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		gitDir := filepath.Join(parent, entry.Name())
		if topLevelDir := readLinkedWorktreeDir(gitDir); topLevelDir != "" {
			branch, _ := ReadBranch(gitDir)
			worktrees = append(worktrees, Worktree{TopLevelDir: topLevelDir, Branch: branch, IsLinked: true})
		} else if _, err := os.Stat(filepath.Join(gitDir, "gitdir")); !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("cannot read the worktree path from %s/gitdir", gitDir)
		}
	}
	return worktrees, nil
}

// readMainWorktreeDir returns the top-level directory of the repository's main worktree, or "".
func readMainWorktreeDir(commonDir string) string {
	topLevelDir := ""
	if filepath.Base(commonDir) == ".git" {
		topLevelDir = filepath.Dir(commonDir)
	}
	// "git sparse-checkout" moves core.worktree and core.bare to config.worktree. An unreadable file counts as empty.
	config, _ := ReadFile(filepath.Join(commonDir, "config"))
	worktreeConfig, _ := ReadFile(filepath.Join(commonDir, "config.worktree"))
	for s := range ParseConfig(string(config) + "\n" + string(worktreeConfig)) {
		switch {
		case s.HasName("core.worktree") && topLevelDir == "":
			topLevelDir = resolveRelativePath(commonDir, s.Value)
		case s.HasName("core.bare") && IsTrue(s.Value):
			return ""
		}
	}
	return topLevelDir
}

// readLinkedWorktreeDir returns the top-level directory of the linked worktree that gitDir points back to, or "".
func readLinkedWorktreeDir(gitDir string) string {
	dotGit := readLine(filepath.Join(gitDir, "gitdir"))
	if dotGit == "" {
		return ""
	}
	return resolveRelativePath(gitDir, filepath.Dir(dotGit))
}

// ReadCreationTime returns when git created the checkout whose git directory is gitDir, in Unix
// nanoseconds, or 0 if that is unknown. It distinguishes successive checkouts at one path,
// which inode numbers cannot, because file systems reuse them.
func ReadCreationTime(gitDir string) int64 {
	// Git writes these files once: the first for a linked worktree, the second for a main checkout.
	for _, name := range []string{"commondir", "description"} {
		if info, err := os.Stat(filepath.Join(gitDir, name)); err == nil {
			return info.ModTime().UnixNano()
		}
	}
	return 0
}
