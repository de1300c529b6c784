// Package gitrepo locates git repositories and their worktrees. It only reads files: git need not be installed, and
// no command in a repository's configuration is run.
package gitrepo

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"tessera/internal/gitrepo/reftable"
)

// A Repo is the repository of one worktree. Its paths are absolute.
//
// They come from the worktree's .git, which anyone with write access can modify. Call [Repo.VerifyWorktree] before
// exposing any content.
type Repo struct {
	TopLevelDir string
	// GitDir contains this worktree's HEAD and index.
	GitDir string
	// CommonDir contains the objects, refs and configuration. It has no symbolic links, and is equal for all
	// worktrees of a repository.
	CommonDir string
	// IsLinked is true for a worktree created by "git worktree add".
	IsLinked bool
}

// Find returns the repository of the innermost worktree that contains the absolute path dir, or nil.
func Find(dir string) *Repo {
	for {
		if repo := FindAt(dir); repo != nil {
			return repo
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return nil
		}
		dir = parent
	}
}

// FindAt returns the repository whose top-level directory is dir, or nil.
func FindAt(dir string) *Repo {
	dotGit := filepath.Join(dir, ".git")
	info, err := os.Stat(dotGit)
	if err != nil {
		return nil
	}
	if info.IsDir() {
		if _, err := os.Lstat(filepath.Join(dotGit, "HEAD")); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		gitDir := ResolveSymlinks(dotGit)
		return &Repo{TopLevelDir: dir, GitDir: gitDir, CommonDir: gitDir}
	}
	// In submodules and linked worktrees, .git is a file that points to the git directory.
	target, ok := strings.CutPrefix(readLine(dotGit), "gitdir: ")
	if !ok {
		return nil
	}
	gitDir := resolveRelativePath(dir, target)
	repo := &Repo{TopLevelDir: dir, GitDir: gitDir, CommonDir: gitDir}
	if commonDir := readLine(filepath.Join(gitDir, "commondir")); commonDir != "" {
		repo.CommonDir, repo.IsLinked = resolveRelativePath(gitDir, commonDir), true
	} else if _, err := os.Stat(gitDir); err != nil && filepath.Base(filepath.Dir(gitDir)) == "worktrees" {
		// The pointer dangles after the worktree is pruned or mounted at another path.
		repo.CommonDir, repo.IsLinked = ResolveSymlinks(filepath.Dir(filepath.Dir(gitDir))), true
	}
	return repo
}

// ReadBranch returns the branch that is checked out, or "" if HEAD is detached or unreadable.
func (r *Repo) ReadBranch() string {
	branch, _ := ReadBranch(r.GitDir)
	return branch
}

// ReadBranch returns the branch that HEAD in gitDir points to, or "" if HEAD is detached.
func ReadBranch(gitDir string) (branch string, err error) {
	head := readLine(filepath.Join(gitDir, "HEAD"))
	if head == "ref: refs/heads/.invalid" { // the placeholder of a reftable repository
		head, err = readReftableHead(gitDir)
	}
	if branch, ok := strings.CutPrefix(head, "ref: refs/heads/"); ok {
		return branch, nil
	}
	return "", err
}

func readReftableHead(gitDir string) (string, error) {
	root, err := os.OpenRoot(gitDir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	stack, err := reftable.Open(root, ".")
	if err != nil {
		return "", err
	}
	defer stack.Close()
	return stack.ReadRef("HEAD")
}

// ListHeadFiles returns the files that can change when another branch is checked out.
func (r *Repo) ListHeadFiles() []string {
	return []string{filepath.Join(r.GitDir, "HEAD"), filepath.Join(r.GitDir, reftable.ListFile)}
}

// FindMainWorktree returns the top-level directory of the main worktree, or "" if there is none.
// For a bare repository it returns the linked worktree that has the default branch checked out.
func (r *Repo) FindMainWorktree() string {
	if dir := readMainWorktreeDir(r.CommonDir); dir != "" {
		return dir
	}
	defaultBranch, _ := ReadBranch(r.CommonDir)
	worktrees, _ := ListWorktrees(r.CommonDir) // an unreadable repository has no main worktree
	for _, worktree := range worktrees {
		if worktree.Branch == defaultBranch && defaultBranch != "" {
			return worktree.TopLevelDir
		}
	}
	return ""
}

// ErrWorktreeMismatch reports a worktree whose .git points to a repository that does not point back to it.
var ErrWorktreeMismatch = errors.New(".git points to a repository that does not list this directory as a worktree")

// VerifyWorktree checks that the repository is the worktree's own .git directory, or points back to the worktree.
func (r *Repo) VerifyWorktree() error {
	topLevelDir := ResolveSymlinks(r.TopLevelDir)
	switch {
	case r.IsLinked:
		if filepath.Dir(r.GitDir) != filepath.Join(r.CommonDir, "worktrees") || readLinkedWorktreeDir(r.GitDir) != topLevelDir {
			return fmt.Errorf("%w; if it was moved, run: git worktree repair", ErrWorktreeMismatch)
		}
	case readMainWorktreeDir(r.GitDir) != topLevelDir:
		return fmt.Errorf(`%w; if it is one, run in that directory: git config core.worktree "$PWD"`, ErrWorktreeMismatch)
	}
	return nil
}

// resolveRelativePath resolves path against dir, and resolves its symbolic links.
func resolveRelativePath(dir, path string) string {
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	return ResolveSymlinks(path)
}

// ResolveSymlinks resolves the symbolic links in path if it exists.
func ResolveSymlinks(path string) string {
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		return filepath.Clean(path)
	}
	return resolved
}
