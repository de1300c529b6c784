package change

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"

	"tessera/internal/gitrepo"
	"tessera/internal/gitrepo/history"
	"tessera/internal/util/filetime"
)

// maxHashedSize is the size of the largest working tree file that is read and hashed.
const maxHashedSize = 8 << 20

// A fileState is the result of comparing a working tree file with its version in the base commit.
type fileState int

const (
	stateUnchanged fileState = iota
	stateModified
	stateModeChanged // only the executable bit differs
	stateMissing
	stateFiltered   // unknown without running a clean filter
	stateUnreadable // unknown because the file is unreadable or exceeds maxHashedSize
)

// A worktree compares a project's files with blobs as "git status" does, but without running git.
// Its paths are slash-separated and relative to the project root.
type worktree struct {
	root    *os.Root
	repo    *gitrepo.Repo
	history *history.Repository
	subdir  string // the project root, relative to the top-level directory
	// entries contains the project's part of git's index, keyed by normalized path.
	entries        map[string]gitrepo.IndexEntry
	indexModTime   int64
	tracksFileMode bool // core.fileMode
	attributes     attributeCache
	nestedRepos    map[string]string // caches findNestedRepo
	symlinkedDirs  map[string]bool   // caches isBehindSymlink
}

// loadIndex reads git's index and core.fileMode.
func (w *worktree) loadIndex(ctx context.Context) error {
	w.entries, w.nestedRepos, w.symlinkedDirs = map[string]gitrepo.IndexEntry{}, map[string]string{".": ""}, map[string]bool{".": false}
	w.attributes, w.tracksFileMode = attributeCache{}, true
	config, _ := gitrepo.ReadFile(filepath.Join(w.repo.CommonDir, "config")) // the ignore rules report the error
	for setting := range gitrepo.ParseConfig(string(config)) {
		if setting.HasName("core.filemode") {
			w.tracksFileMode = gitrepo.IsTrue(setting.Value)
		}
	}
	if info, err := os.Stat(w.repo.GetIndexPath()); err == nil {
		w.indexModTime = info.ModTime().UnixNano()
	}
	entries, err := gitrepo.ReadIndexEntries(w.repo.GetIndexPath())
	if err != nil {
		return errors.New("git's index is unreadable or corrupt; check it with git status")
	}
	for _, entry := range entries {
		if !entry.Mode.IsDir() {
			w.addEntry(entry)
			continue
		}
		// A sparse index has one entry for a directory outside the checkout.
		files, err := w.history.ListTree(ctx, history.ID(entry.ObjectID), ".")
		if err != nil {
			return err
		}
		for _, file := range files {
			w.addEntry(gitrepo.IndexEntry{Path: entry.Path + file.Path, Mode: file.Mode, ObjectID: string(file.ID), SkipWorktree: true})
		}
	}
	return nil
}

func (w *worktree) addEntry(entry gitrepo.IndexEntry) {
	isInProject := true
	if w.subdir != "." {
		entry.Path, isInProject = strings.CutPrefix(entry.Path, w.subdir+"/")
	}
	// The index is untrusted, and its paths are used to access files.
	if isInProject && filepath.IsLocal(entry.Path) && path.Clean(entry.Path) == entry.Path {
		w.entries[normalizePath(entry.Path)] = entry
	}
}

func (w *worktree) toAbsPath(name string) string { return filepath.Join(w.root.Name(), name) }

// compareFile compares the file at base.Path with base.
func (w *worktree) compareFile(base history.File) fileState {
	info, err := os.Lstat(w.toAbsPath(base.Path)) // os.Root would take a system call for each path component
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), err == nil && info.Mode().Type()&^fs.ModeSymlink != 0:
		return stateMissing
	case err != nil:
		return stateUnreadable
	case base.ID == "":
		return stateModified
	}
	entry := w.entries[normalizePath(base.Path)]
	isExecutable := entry.Mode.IsExecutable()
	if w.tracksFileMode {
		isExecutable = info.Mode().IsRegular() && info.Mode()&0o100 != 0
	}
	state := w.compareContent(base, entry, info)
	if state == stateUnchanged && isExecutable != base.Mode.IsExecutable() {
		return stateModeChanged
	}
	return state
}

var expandedIdentRegexp = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$Id:[^$\n]*\$`) })

func (w *worktree) compareContent(base history.File, entry gitrepo.IndexEntry, info fs.FileInfo) fileState {
	isStaged, isSameSize := history.ID(entry.ObjectID) != base.ID, entry.Size == uint32(info.Size())
	// An entry as new as the index is "racily clean": a later write could have the same timestamps.
	isRacy := entry.ModTime >= w.indexModTime
	if isSameSize && !isRacy && entry.ModTime == info.ModTime().UnixNano() && entry.ChangeTime == filetime.ChangeTime(info) {
		if isStaged {
			return stateModified
		}
		return stateUnchanged
	}
	content, err := w.readContent(base.Path, info)
	switch {
	case err == nil && w.history.HashBlob(content) == base.ID:
		return stateUnchanged
	case isStaged, !isSameSize && entry.Size != 0: // a size of 0 means that git has no stat data
		return stateModified
	case err != nil:
		return stateUnreadable
	}
	// Reverse the conversions of core.autocrlf, and of the eol and ident attributes.
	for _, converted := range [][]byte{content, bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))} {
		if w.history.HashBlob(converted) == base.ID || w.history.HashBlob(expandedIdentRegexp().ReplaceAllLiteral(converted, []byte("$Id$"))) == base.ID {
			return stateUnchanged
		}
	}
	if w.attributes.hasFilter(w.repo, path.Join(w.subdir, base.Path)) {
		return stateFiltered
	}
	return stateModified
}

// readContent returns the content of a regular file, or the target of a symbolic link.
func (w *worktree) readContent(name string, info fs.FileInfo) ([]byte, error) {
	if !info.Mode().IsRegular() {
		target, err := w.root.Readlink(name)
		return []byte(filepath.ToSlash(target)), err
	}
	if info.Size() > maxHashedSize {
		return nil, history.ErrObjectTooLarge
	}
	file, err := w.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxHashedSize))
}

// findNestedRepo returns the outermost submodule or nested repository that is or contains dir, or "".
func (w *worktree) findNestedRepo(dir string) string {
	repoDir, isCached := w.nestedRepos[dir]
	if !isCached {
		repoDir = w.findNestedRepo(path.Dir(dir))
		if repoDir == "" && gitrepo.FindAt(w.toAbsPath(dir)) != nil {
			repoDir = dir
		}
		w.nestedRepos[dir] = repoDir
	}
	return repoDir
}

// isBehindSymlink reports whether an ancestor directory of name is a symbolic link. Git treats such a file as deleted.
func (w *worktree) isBehindSymlink(name string) bool {
	dir := path.Dir(name)
	isSymlinked, isCached := w.symlinkedDirs[dir]
	if !isCached {
		info, err := os.Lstat(w.toAbsPath(dir))
		isSymlinked = w.isBehindSymlink(dir) || err == nil && info.Mode()&fs.ModeSymlink != 0
		w.symlinkedDirs[dir] = isSymlinked
	}
	return isSymlinked
}
