package ignore

import (
	"os"
	"slices"
	"sort"
	"strings"
	"sync"

	"tessera/internal/gitrepo"
	"tessera/internal/lang"
)

// trackedFiles looks up paths in git's index, which it reads only when a rule would exclude a file. An unreadable
// index counts as empty.
type trackedFiles struct {
	baseLength int // the length of the prefix of an entry's path that is the top-level directory
	ignoreCase bool
	encoding   string
	getPaths   func() []string // sorted, and normalized like entries
}

func (m *Matcher) newTrackedFiles(f *directory) *trackedFiles {
	t := &trackedFiles{baseLength: len(f.matchPath), ignoreCase: f.ignoreCase, encoding: f.encoding}
	t.getPaths = sync.OnceValue(func() []string {
		var index *gitrepo.Index
		if f.rel == "" && m.opts.TrackedPaths != nil {
			index = &gitrepo.Index{Paths: slices.Sorted(slices.Values(m.opts.TrackedPaths))}
		} else {
			index = m.readIndex(f.repo)
		}
		if !slices.ContainsFunc(index.Paths, func(path string) bool { return t.normalizePath(path) != path }) {
			return index.Paths
		}
		paths := make([]string, len(index.Paths))
		for i, path := range index.Paths {
			paths[i] = t.normalizePath(path)
		}
		slices.Sort(paths)
		return paths
	})
	return t
}

// readIndex returns an empty index, and records the error, if the index of repo is unreadable.
func (m *Matcher) readIndex(repo *gitrepo.Repo) *gitrepo.Index {
	m.addExternalFile(repo.GetIndexPath())
	index, err := gitrepo.ReadIndex(repo.GetIndexPath())
	if err != nil {
		m.recordIndexError(err)
		return new(gitrepo.Index)
	}
	return index
}

func (t *trackedFiles) normalizePath(path string) string {
	if t.ignoreCase {
		return toLowerASCII(normalizeName(path, t.encoding))
	}
	return normalizeName(path, t.encoding)
}

// contains reports whether git tracks e itself, as a file or a submodule.
func (t *trackedFiles) contains(e entry) bool {
	return t != nil && t.containsPath(t.normalizePath(e.path[t.baseLength:]))
}

func (t *trackedFiles) containsPath(path string) bool {
	_, found := slices.BinarySearch(t.getPaths(), path)
	return found
}

// listWithPrefix returns the tracked paths that start with prefix.
func (t *trackedFiles) listWithPrefix(prefix string) []string {
	start, _ := slices.BinarySearch(t.getPaths(), prefix)
	paths := t.getPaths()[start:]
	return paths[:sort.Search(len(paths), func(i int) bool { return !strings.HasPrefix(paths[i], prefix) })]
}

// containsDescendant reports whether git tracks any descendant of the directory e.
func (t *trackedFiles) containsDescendant(e entry) bool {
	return t != nil && e.isDir && len(t.listWithPrefix(t.normalizePath(e.path[t.baseLength:])+"/")) > 0
}

// isSourceDir reports whether the subdirectory e contains source code although it is named like build output or
// dependencies. Tools create those directories at the root of a package.
func (f *directory) isSourceDir(e entry) bool {
	return slices.Contains([]string{"vendor", "build", "dist", "coverage"}, e.name) &&
		f.rel != "" && f.repo == nil && f.tracked.containsDescendant(e) && !hasManifest(f.absPath)
}

func hasManifest(dir string) bool {
	entries, _ := os.ReadDir(dir) // an unreadable directory is not indexed
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool { return lang.IsManifest(e.Name()) })
}
