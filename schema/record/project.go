// Package record declares a type for each kind of row in a store. The tables are defined in schema/migrations.
package record

import (
	"cmp"
	"strings"
	"time"
)

// A State is the status of a project's index.
type State string

// The project states. In every state, the last published index is served.
const (
	Indexing State = "indexing" // the first update has not finished
	Ready    State = "ready"
	Missing  State = "missing"  // the project's directory does not exist
	Corrupt  State = "damaged"  // a corrupt shard was removed and must be rebuilt
	Failed   State = "failed"   // the last update failed
	Outdated State = "outdated" // a full scan is required, as after a change of settings
)

// A Project is a registered directory or git repository.
type Project struct {
	ID   int64
	Name string
	// Path is the canonical absolute path of the directory, and Host is the team host that contains it. Both are
	// empty for a project from a git URL.
	Path, Host string
	// OnOtherHost reports that this host has no directory for the project, so Path must not be opened.
	OnOtherHost bool
	// Commit is the indexed commit. For a directory in a team, it is HEAD at the time of indexing.
	Commit string
	// Generation increases whenever the project's shards change.
	Generation int64
	State      State
	// StateReason is the cause of any state other than Indexing and Ready.
	StateReason string
	// WatchWarning describes file events that the watcher could not track.
	WatchWarning string
	// IndexedAt is the end of the last update, and ScannedAt is the start of the last full scan, in Unix
	// nanoseconds, or 0 for never.
	IndexedAt, ScannedAt int64
	Checkout
	Remote Remote
}

// IsRemote reports whether the project comes from a git URL.
func (p Project) IsRemote() bool { return p.Remote.URL != "" }

// Root returns the prefix of the absolute paths of the project's files: Path, or /NAME if it has no directory.
func (p Project) Root() string { return cmp.Or(p.Path, "/"+p.Name) }

// FormatSource returns the location of the project's files, for display.
func (p Project) FormatSource() string {
	hostname, _, _ := strings.Cut(p.Host, "/")
	switch {
	case p.IsRemote():
		return p.Remote.URL
	case p.Path == "":
		return "a directory that now belongs to another project"
	case !p.OnOtherHost:
		return p.Path
	case hostname == "":
		return p.Path + " on another host"
	}
	return p.Path + " on " + hostname
}

// A Remote is the git repository from which workers update a project. It is zero for a directory.
type Remote struct {
	// URL contains no credential.
	URL string
	// Branch is "" for the default branch. FetchedBranch is the branch of the last fetch.
	Branch, FetchedBranch string
	// PollInterval is the interval between checks for a new commit.
	PollInterval time.Duration
	// CheckedAt is when the index last matched the remote, and FailedAt is when LastError occurred, in Unix
	// nanoseconds, or 0 for never.
	CheckedAt, FailedAt int64
	// FailureCount is the number of failed attempts since the last success.
	FailureCount int
	LastError    string
}

// A Checkout describes the git repository of a project's directory, as of the last scan. It is zero outside git.
type Checkout struct {
	// Repository is git's common directory, which all worktrees of a repository share.
	Repository string
	// Worktree is the git directory of a linked worktree, and empty in a main checkout.
	Worktree string
	// Origin identifies the same directory across all worktrees and clones of a repository.
	Origin string
	// CreatedAt is when git created the checkout, in Unix nanoseconds, or 0 if that is unknown.
	CreatedAt int64
}

// A Collection is a named set of projects.
type Collection struct {
	ID         int64   `json:"id"`
	Name       string  `json:"name"`
	ProjectIDs []int64 `json:"project_ids"`
}
