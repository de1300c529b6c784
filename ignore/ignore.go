// Package ignore decides which files of a project are indexed.
//
// The security tier takes precedence, and no ignore file can override it. Then come three layers: .tesseraignore
// files, git's rules and the built-in defaults. The first layer with a matching rule decides. As in git, git's rules
// do not apply to tracked files. A nested linked worktree is also excluded.
package ignore

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// A Layer is a source of ignore rules.
type Layer int

// The layers, in order of precedence.
const (
	None          Layer = iota // no rule matched
	Security                   // names that suggest credentials
	Tesseraignore              // .tesseraignore files
	Git                        // .gitignore files, info/exclude and the global excludes file
	Defaults                   // dependencies, build output and editor files
	Worktree                   // a linked git worktree below the root
	Tracked                    // git's index, which overrides git's rules and some defaults
)

// String returns the layer's name in lower case.
func (l Layer) String() string {
	names := [...]string{"none", "security", "tesseraignore", "git", "defaults", "worktree", "tracked"}
	if l < 0 || int(l) >= len(names) {
		return fmt.Sprintf("Layer(%d)", int(l))
	}
	return names[l]
}

// A Decision records whether a path is ignored, and the deciding rule. For a path that is not ignored, the rule is
// the matching negation, if any.
type Decision struct {
	Ignored bool
	// Descend is set for an ignored directory that a walk must still enter, because it contains tracked files or a
	// .tesseraignore negation can match a descendant.
	Descend bool
	Layer   Layer
	// File contains the rule. It is slash-separated and relative to the root for a regular file in the project,
	// absolute for any other file, and empty for a built-in rule.
	File    string
	Line    int    // 1-based; 0 for a built-in rule
	Pattern string // the rule's original text
}

// A Warning reports a negation that has no effect because it matches the security tier. The fields are as in
// [Decision].
type Warning struct {
	File    string
	Line    int
	Pattern string
}

// A Matcher evaluates ignore rules for the paths under one root. It is safe for concurrent use.
//
// It reads each ignore file lazily and only once. To pick up changes, create a new Matcher.
type Matcher struct {
	root string
	opts Options
	// mainWorktree applies the main worktree's .tesseraignore files. It is nil unless root is in a linked worktree.
	mainWorktree *Matcher
	// isExternal is set in such a Matcher, whose files are all outside the project.
	isExternal bool

	mu            sync.RWMutex
	directories   map[string]*directory // keyed by path relative to the root, which is ""
	warnings      []Warning
	externalFiles map[string]bool
	indexErr      error
}

// Options configure a Matcher. The zero value selects the defaults.
type Options struct {
	// ExcludesFile, if set, replaces the user's global excludes file. As in git, a per-repository setting overrides
	// it.
	ExcludesFile string
	// Encoding is the WHATWG name of the encoding of ignore files and file names that are not UTF-8, such as "shift_jis".
	// If it is empty, a rule that is not valid UTF-8 is an error.
	Encoding string
	// LookupEnv, if set, replaces [os.LookupEnv] for locating git's configuration.
	LookupEnv func(name string) (string, bool)
	// ReadTesseraignore, if set, replaces file system reads of .tesseraignore files, for evaluating an old commit.
	// It returns nil if there is no file at rel, which is relative to the root.
	ReadTesseraignore func(rel string) ([]byte, error)
	// AllowSecretNames exempts source files, such as secretary.py, from the patterns *secret* and *credentials*. The
	// rest of the security tier still applies.
	AllowSecretNames bool
	// TrackedPaths, if not nil, replaces git's index, for evaluating an old commit. The
	// paths are slash-separated and relative to the top-level directory of the working tree.
	TrackedPaths []string
	// OnlyLayer, if it is Git or Tesseraignore, disables every other layer, including the security tier.
	OnlyLayer Layer
}

// New is [NewWithOptions] with the default options.
func New(root string) (*Matcher, error) { return NewWithOptions(root, Options{}) }

// NewWithOptions returns a Matcher for the project at root, an absolute path without symbolic links. It starts no
// process.
func NewWithOptions(root string, opts Options) (*Matcher, error) {
	if !filepath.IsAbs(root) {
		return nil, fmt.Errorf("project root %q is not an absolute path: %w", root, fs.ErrInvalid)
	}
	m := &Matcher{root: filepath.Clean(root), opts: opts, externalFiles: map[string]bool{}}
	rootDir, err := m.newRootDirectory()
	if err != nil {
		return nil, err
	}
	m.directories = map[string]*directory{"": rootDir}
	if rootDir.repo != nil && rootDir.repo.IsLinked && m.isEnabled(Tesseraignore) {
		m.mainWorktree, err = newMainWorktreeMatcher(rootDir.repo, m.root, opts.Encoding)
	}
	return m, err
}

func (m *Matcher) isEnabled(layer Layer) bool {
	return m.opts.OnlyLayer == None || m.opts.OnlyLayer == layer
}

// Check evaluates rel and its ancestor directories. rel need not exist. It must be clean, slash-separated, relative
// to the root and free of symbolic links; "." is the root, which is never ignored.
//
// Check fails if an applicable ignore file cannot be read. For a malformed rel, the error matches [fs.ErrInvalid].
func (m *Matcher) Check(rel string, isDir bool) (Decision, error) {
	if rel == "." {
		return Decision{}, nil
	}
	checkEntry := m.checkFile
	if isDir {
		checkEntry = m.checkDirectory
	}
	decision, err := checkEntry(rel)
	if err == nil && m.mainWorktree != nil {
		decision, err = m.applyMainWorktree(decision, rel, isDir)
	}
	if err != nil {
		return Decision{Ignored: true}, err
	}
	return decision, nil
}

// Warnings returns the negations of the security tier in the ignore files read so far, sorted by file and line.
func (m *Matcher) Warnings() []Warning {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return slices.SortedFunc(slices.Values(m.warnings), func(a, b Warning) int {
		return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line)
	})
}

// ListExternalFiles returns the rule sources that watching the project's directories does not cover: .gitignore
// files above the root, info/exclude, the global excludes file, git's configuration and index, symlinked ignore
// files, and the main worktree's .tesseraignore files. The paths are absolute and sorted, and need not exist. Calls
// to Check can add paths.
func (m *Matcher) ListExternalFiles() []string {
	m.mu.RLock()
	defer m.mu.RUnlock()
	files := slices.Collect(maps.Keys(m.externalFiles))
	if m.mainWorktree != nil {
		files = append(files, m.mainWorktree.ListExternalFiles()...)
	}
	slices.Sort(files)
	return files
}

// IndexError returns the error, if any, from reading git's index. After such an error, all files are treated as
// untracked.
func (m *Matcher) IndexError() error {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.indexErr
}

func (m *Matcher) recordIndexError(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.indexErr = err
}

func (m *Matcher) addExternalFile(path string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.externalFiles[path] = true
}

func (m *Matcher) addWarning(w Warning) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.warnings = append(m.warnings, w)
}
