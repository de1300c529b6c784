// Package workdir maps a directory to its project. A git worktree nested inside another checkout does not belong to
// that checkout's project.
package workdir

import (
	"path/filepath"

	"tessera/internal/gitrepo"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
)

// A Dir is a directory and the linked worktree that contains it, if any.
type Dir struct {
	// Path is absolute, with symbolic links resolved.
	Path string
	// Worktree is nil outside a linked worktree.
	Worktree *gitrepo.Repo
}

// New returns the Dir for the resolved path of a directory or file.
func New(path string) Dir {
	repo := gitrepo.Find(path)
	if repo == nil || !repo.IsLinked || repo.VerifyWorktree() != nil {
		return Dir{Path: path}
	}
	return Dir{path, repo}
}

// FindProject returns the innermost project that contains d, and the path of d relative to it.
func (d Dir) FindProject(projects []record.Project) (project record.Project, rel string, found bool) {
	for _, p := range projects {
		relativePath, isInside := pathutil.RelativeTo(p.Path, d.Path)
		if isInside && !p.OnOtherHost && len(p.Path) > len(project.Path) && (d.Worktree == nil || pathutil.Contains(d.Worktree.TopLevelDir, p.Path)) {
			project, rel, found = p, relativePath, true
		}
	}
	return project, rel, found
}

// FindSibling returns a project that is another checkout of d's repository, preferring the main checkout.
func (d Dir) FindSibling(projects []record.Project) (sibling record.Project, found bool) {
	for _, p := range projects {
		if d.isSibling(p) && (!found || sibling.Worktree != "" && p.Worktree == "") {
			sibling, found = p, true
		}
	}
	return sibling, found
}

func (d Dir) isSibling(p record.Project) bool {
	if d.Worktree == nil || p.OnOtherHost || pathutil.Contains(d.Worktree.TopLevelDir, p.Path) {
		return false
	}
	if p.Repository != "" {
		return p.Repository == d.Worktree.CommonDir
	}
	repo := gitrepo.Find(p.Path) // p.Repository is recorded only by an update
	return repo != nil && repo.CommonDir == d.Worktree.CommonDir
}

// FindRoot returns the directory to register as the project of d. In a worktree it is the worktree root, or the
// subdirectory that is registered in another checkout.
func (d Dir) FindRoot(projects []record.Project) string {
	if d.Worktree == nil {
		return d.Path
	}
	root := d.Worktree.TopLevelDir
	for _, p := range projects {
		if !d.isSibling(p) {
			continue
		}
		if repo := gitrepo.Find(p.Path); repo != nil {
			rel, _ := pathutil.RelativeTo(repo.TopLevelDir, p.Path)
			if subdirectory := filepath.Join(d.Worktree.TopLevelDir, rel); pathutil.Contains(subdirectory, d.Path) && len(subdirectory) > len(root) {
				root = subdirectory
			}
		}
	}
	return root
}
