package ignore

import (
	"path/filepath"

	"tessera/internal/gitrepo"
)

// newMainWorktreeMatcher returns a Matcher for the .tesseraignore files of the main worktree's
// counterpart of root, a directory in the linked worktree repo. It returns nil if there is no other main worktree.
//
// The linked worktree's own files are not sufficient: its branch may predate an exclusion, and the owner may never commit one.
func newMainWorktreeMatcher(repo *gitrepo.Repo, root, encoding string) (*Matcher, error) {
	mainDir := repo.FindMainWorktree()
	if mainDir == "" || mainDir == repo.TopLevelDir {
		return nil, nil
	}
	subdir, _ := filepath.Rel(repo.TopLevelDir, root) // both are absolute
	m, err := NewWithOptions(filepath.Join(mainDir, subdir), Options{OnlyLayer: Tesseraignore, Encoding: encoding})
	if err == nil {
		m.isExternal = true
	}
	return m, err
}

// applyMainWorktree adds the main worktree's exclusions to decision, the result for rel. Its negations cannot
// include a path.
func (m *Matcher) applyMainWorktree(decision Decision, rel string, isDir bool) (Decision, error) {
	if decision.Layer == Security || decision.Layer == Tesseraignore && decision.Ignored && !decision.Descend {
		return decision, nil
	}
	inherited, err := m.mainWorktree.Check(rel, isDir)
	if err != nil || !inherited.Ignored {
		return decision, err
	}
	inherited.Descend = inherited.Descend && (!decision.Ignored || decision.Descend)
	return inherited, nil
}
