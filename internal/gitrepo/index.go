package gitrepo

import (
	"fmt"
	"hash/maphash"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// maxIndexSize is enough for about a million entries.
const maxIndexSize = 128 << 20

// An Index lists the files that git tracks in one worktree. Callers must not modify it.
type Index struct {
	// Paths are sorted, slash-separated and relative to the top-level directory. They include submodules, and the
	// directory entries of a sparse index.
	Paths []string
	// Symlinks is the subset of Paths that are symbolic links.
	Symlinks map[string]bool
	// Digest changes only when Paths does, whereas "git status" rewrites the file.
	Digest uint64
}

// GetIndexPath returns the path of the worktree's index file.
func (r *Repo) GetIndexPath() string { return filepath.Join(r.GitDir, "index") }

// IsIndexFile reports whether path is the index file of a worktree.
func IsIndexFile(path string) bool {
	return filepath.Base(path) == "index" && readLine(filepath.Join(filepath.Dir(path), "HEAD")) != ""
}

// indexCache avoids decoding a large index again for each edit that a watcher sees.
var indexCache struct {
	sync.Mutex
	list []cachedIndex
}

type cachedIndex struct {
	fileInfo fs.FileInfo
	index    *Index
}

// ReadIndex reads the index at path. A missing file yields an empty Index.
func ReadIndex(path string) (*Index, error) {
	const maxCacheEntries = 16
	info, err := os.Stat(path)
	if err != nil {
		return &Index{}, nil
	}
	indexCache.Lock()
	defer indexCache.Unlock()
	for _, c := range indexCache.list {
		if os.SameFile(c.fileInfo, info) && c.fileInfo.ModTime().Equal(info.ModTime()) && c.fileInfo.Size() == info.Size() {
			return c.index, nil
		}
	}
	entries, err := ReadIndexEntries(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read git's index %s: %w", path, err)
	}
	idx := newIndex(entries)
	retained := indexCache.list[:min(len(indexCache.list), maxCacheEntries-1)]
	indexCache.list = append([]cachedIndex{{info, idx}}, retained...)
	return idx, nil
}

var digestSeed = maphash.MakeSeed()

func newIndex(entries []IndexEntry) *Index {
	idx := &Index{Paths: make([]string, 0, len(entries)), Symlinks: map[string]bool{}}
	for _, e := range entries {
		name := strings.TrimSuffix(e.Path, "/")
		idx.Paths = append(idx.Paths, name)
		if e.Mode.IsSymlink() {
			idx.Symlinks[name] = true
		}
	}
	slices.Sort(idx.Paths)
	idx.Paths = slices.Compact(idx.Paths) // a merge conflict has up to three entries
	for _, name := range idx.Paths {
		idx.Digest += maphash.String(digestSeed, name)
	}
	return idx
}
