package checkout

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"tessera/internal/gitrepo"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
)

// hasNetworkOrigin reports whether the checkout's origin has the same meaning on every host.
func hasNetworkOrigin(c record.Checkout) bool {
	return c.Origin != "" && !strings.HasPrefix(c.Origin, localOriginPrefix)
}

// HaveSameOrigin reports whether two checkouts, on any hosts, are of the same directory of the same repository.
func HaveSameOrigin(a, b record.Checkout) bool { return hasNetworkOrigin(a) && a.Origin == b.Origin }

// IsOtherRepository reports whether current, which is at the path that previous had, is a
// clone of a different repository. Changing the URL of a checkout's remote does not count.
func IsOtherRepository(previous, current record.Checkout) bool {
	isSameCheckout := previous.CreatedAt != 0 && previous.CreatedAt == current.CreatedAt
	return hasNetworkOrigin(previous) && hasNetworkOrigin(current) && previous.Origin != current.Origin && !isSameCheckout
}

// IsRemoved reports whether a project was a linked worktree that git has since removed, or whose path
// now belongs to something else. It returns false for a moved worktree whose old path is
// vacant, and if the repository is unreadable.
func IsRemoved(p record.Project) bool {
	if p.OnOtherHost || p.Worktree == "" {
		return false
	}
	_, err := os.Lstat(p.Path)
	isPathMissing := errors.Is(err, fs.ErrNotExist)
	if repo := gitrepo.Find(p.Path); !isPathMissing && repo != nil && repo.IsLinked {
		return isRecreated(p, repo.GitDir)
	}
	worktrees, err := gitrepo.ListWorktrees(p.Repository)
	if err != nil {
		return false
	}
	if _, err := os.Lstat(p.Worktree); isPathMissing && !errors.Is(err, fs.ErrNotExist) {
		return isRecreated(p, p.Worktree)
	}
	return !slices.ContainsFunc(worktrees, func(w gitrepo.Worktree) bool { return w.IsLinked && pathutil.Contains(w.TopLevelDir, p.Path) })
}

// isRecreated reports whether gitDir belongs to another worktree than the one that p recorded.
func isRecreated(p record.Project, gitDir string) bool {
	createdAt := gitrepo.ReadCreationTime(gitDir)
	if p.CreatedAt == 0 { // format 2 did not record it
		return p.ScannedAt != 0 && createdAt > p.ScannedAt
	}
	return createdAt != 0 && createdAt != p.CreatedAt
}
