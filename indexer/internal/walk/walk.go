// Package walk lists and reads a project's files. It follows no symbolic link, opens no FIFO or device, and cannot
// escape the project root.
package walk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"sync"
	"syscall"

	"tessera/ignore"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
)

// ErrRootMissing reports that a project's root directory does not exist.
var ErrRootMissing = errors.New("is missing")

// A Tree is a project's directory tree, filtered by its ignore rules.
type Tree struct {
	Rules *ignore.Matcher
	// OnEnterDir, if set, is called concurrently with each directory's absolute path before that directory is read.
	OnEnterDir func(dir string)

	dir, dataDir string
	root         *os.Root
	rootFile     *os.File // the root, for system calls that take a file descriptor
}

// Open opens the project at dir, a path without symbolic links. dataDir is excluded from the tree.
func Open(dir, dataDir string, opts ignore.Options) (*Tree, error) {
	if IsRootMissing(dir) {
		return nil, fmt.Errorf("project directory %s %w; restore it, or use `tessera project move` or `remove`", dir, ErrRootMissing)
	}
	rules, err := ignore.NewWithOptions(dir, opts)
	if err != nil {
		return nil, err
	}
	t := &Tree{Rules: rules, dir: dir, dataDir: dataDir}
	if err := t.openRoot(); err != nil {
		return nil, fmt.Errorf("cannot read the project directory: %w; check its permissions", err)
	}
	return t, nil
}

func (t *Tree) openRoot() (err error) {
	t.root, err = os.OpenRoot(t.dir)
	if err != nil {
		return err
	}
	t.rootFile, err = t.root.Open(".")
	if err != nil {
		return errors.Join(err, t.root.Close())
	}
	return nil
}

// openFile opens a file or directory read-only.
func (t *Tree) openFile(rel string) (*os.File, error) {
	if file := openBeneath(t.rootFile, rel); file != nil {
		return file, nil
	}
	return t.root.OpenFile(rel, os.O_RDONLY|nonblockFlag, 0)
}

// IsRootMissing reports whether the project root dir no longer exists. A symbolic link at that path counts as
// missing, because its target was never registered.
func IsRootMissing(dir string) bool {
	info, err := os.Lstat(dir)
	return isNotExist(err) || err == nil && (!info.IsDir() || !isCanonicalPath(dir))
}

// Close closes the tree's file descriptors.
func (t *Tree) Close() error { return errors.Join(t.rootFile.Close(), t.root.Close()) }

// ListExternalFiles returns the files whose changes can invalidate result without a file event in its directories.
func (t *Tree) ListExternalFiles(result ScanResult) []string {
	// Git's rules apply once a repository is fully initialized, and git creates the objects directory last.
	files := t.Rules.ListExternalFiles()
	for dir := t.dir; dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		files = append(files, filepath.Join(dir, ".git", "objects"))
	}
	for _, skip := range result.Skips {
		if strings.HasSuffix("/"+skip.Path, "/.git/") {
			files = append(files, t.toAbsPath(skip.Path+"objects"))
		}
	}
	for i := range result.Files {
		if f := &result.Files[i]; f.hasHardLinks { // a write through another hard link causes no event in this directory
			files = append(files, t.toAbsPath(f.rel))
		}
	}
	return files
}

func (t *Tree) toAbsPath(rel string) string { return filepath.Join(t.dir, filepath.FromSlash(rel)) }

func isCanonicalPath(absPath string) bool {
	resolved, err := filepath.EvalSymlinks(absPath)
	return err == nil && resolved == absPath
}

func isNotExist(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// isResourceExhausted reports whether err is a process-wide resource error. Treating the file as unreadable would
// remove it from the index.
func isResourceExhausted(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) || errors.Is(err, syscall.ENOMEM)
}

// A ScanResult contains the files and skipped paths that a scan found.
type ScanResult struct {
	// Files are sorted by path.
	Files []File
	Skips []catalog.Skip
}

type walker struct {
	*Tree
	queue *workQueue
	limit int

	mu    sync.Mutex
	skips []catalog.Skip
	// Each run is a contiguous range of the final sorted order, so the workers do nearly all of the sorting.
	runs      [][]File
	fileCount int
}

var errLimitReached = errors.New("file limit reached")

// Scan walks startPaths, which must not contain one another; "." is the root. If limit is positive, the scan stops
// after finding more than limit files.
func (t *Tree) Scan(ctx context.Context, startPaths []string, limit int) (ScanResult, error) {
	w := &walker{Tree: t, queue: newWorkQueue(), limit: limit}
	for _, rel := range startPaths {
		w.queue.enqueueJob(func() error { return w.visitStartPath(ctx, rel) })
	}
	if err := w.queue.runJobs(); err != nil && !errors.Is(err, errLimitReached) {
		return ScanResult{}, err
	}
	slices.SortFunc(w.runs, func(a, b []File) int { return strings.Compare(a[0].Path, b[0].Path) })
	result := ScanResult{Files: slices.Concat(w.runs...), Skips: w.skips}
	result.sortFiles()
	return result, nil
}

// sortFiles sorts the files by path. If an escaped name collides with another file's literal name, only the latter
// is retained.
func (l *ScanResult) sortFiles() {
	slices.SortFunc(l.Files, func(a, b File) int {
		if order := strings.Compare(a.Path, b.Path); order != 0 {
			return order
		}
		return strings.Compare(a.rel, b.rel)
	})
	l.Files = slices.CompactFunc(l.Files, func(a, b File) bool {
		if a.Path == b.Path {
			l.Skips = append(l.Skips, catalog.Skip{Path: a.Path, Reason: catalog.Unreadable})
		}
		return a.Path == b.Path
	})
}

// visitStartPath visits rel, unless a scan from the root would not reach it.
func (w *walker) visitStartPath(ctx context.Context, rel string) error {
	if parent := path.Dir(rel); parent != "." {
		decision, err := w.Rules.Check(parent, true)
		if err != nil || decision.Ignored && !decision.Descend || !isCanonicalPath(w.toAbsPath(parent)) {
			return err
		}
	}
	info, err := w.root.Lstat(rel)
	switch {
	case rel == "." && err == nil:
		return w.scanDirectory(ctx, rel, info)
	case err != nil:
		return w.handleError(rel, pathutil.EscapeInvalidUTF8(rel), err)
	}
	return w.visitEntries(ctx, path.Dir(rel), []fs.FileInfo{info})
}

func (w *walker) scanDirectory(ctx context.Context, rel string, info fs.FileInfo) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if w.OnEnterDir != nil {
		w.OnEnterDir(w.toAbsPath(rel))
	}
	entries, err := w.readDir(rel, info)
	if err != nil {
		return w.handleError(rel, pathutil.EscapeInvalidUTF8(rel)+"/", err)
	}
	return w.visitEntries(ctx, rel, entries)
}

func (t *Tree) readDir(rel string, listedInfo fs.FileInfo) ([]fs.FileInfo, error) {
	dir, err := t.openFile(rel)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	opened, err := dir.Stat()
	if err != nil {
		return nil, err
	}
	if !os.SameFile(listedInfo, opened) && !t.isSameFile(rel, opened) {
		return nil, fs.ErrNotExist
	}
	return dir.Readdir(-1)
}

// isSameFile reports whether opened describes the file at rel, with no symbolic link in the path. A link may have
// been created since the directory was read.
func (t *Tree) isSameFile(rel string, opened fs.FileInfo) bool {
	currentInfo, err := t.root.Lstat(rel)
	return err == nil && os.SameFile(currentInfo, opened) && isCanonicalPath(t.toAbsPath(rel))
}

func (w *walker) handleError(rel, skipPath string, err error) error {
	switch {
	case rel == "." || isResourceExhausted(err):
		return fmt.Errorf("listing %s: %w", w.toAbsPath(rel), err)
	case isNotExist(err):
		return nil
	}
	return w.addResults(nil, catalog.Skip{Path: skipPath, Reason: catalog.Unreadable})
}

func (w *walker) visitEntries(ctx context.Context, dir string, entries []fs.FileInfo) error {
	slices.SortFunc(entries, func(a, b fs.FileInfo) int { return strings.Compare(a.Name(), b.Name()) })
	files := make([]File, 0, len(entries))
	var skips []catalog.Skip
	var subdirs []string
	for _, info := range entries {
		rel := info.Name()
		if dir != "." {
			rel = dir + "/" + rel
		}
		reason, err := w.findSkipReason(rel, info)
		switch {
		case err != nil:
			return err
		case reason != "" && info.IsDir():
			skips = append(skips, catalog.Skip{Path: pathutil.EscapeInvalidUTF8(rel) + "/", Reason: reason})
		case reason != "":
			skips = append(skips, catalog.Skip{Path: pathutil.EscapeInvalidUTF8(rel), Reason: reason})
		case !info.IsDir():
			files = append(files, newFile(rel, info))
		default:
			subdirs = append(subdirs, rel+"/")
			w.queue.enqueueJob(func() error { return w.scanDirectory(ctx, rel, info) })
		}
	}
	return w.addResults(splitIntoRuns(files, subdirs), skips...)
}

// splitIntoRuns splits one directory's sorted files at the sort positions of its subdirectories.
func splitIntoRuns(files []File, subdirs []string) (runs [][]File) {
	for _, subdir := range subdirs {
		n := sort.Search(len(files), func(i int) bool { return files[i].rel > subdir })
		runs, files = append(runs, files[:n]), files[n:]
	}
	return slices.DeleteFunc(append(runs, files), func(run []File) bool { return len(run) == 0 })
}

// findSkipReason returns the reason to skip the entry at rel, or "".
func (t *Tree) findSkipReason(rel string, info fs.FileInfo) (reason string, err error) {
	decision, err := t.Rules.Check(rel, info.IsDir())
	switch {
	case err != nil:
		return "", err
	case decision.Layer == ignore.Security:
		return catalog.Security, nil
	case decision.Ignored && !decision.Descend, info.IsDir() && t.toAbsPath(rel) == t.dataDir:
		return catalog.Ignored, nil
	case info.Mode()&fs.ModeSymlink != 0:
		return catalog.Link, nil
	case !info.IsDir() && !info.Mode().IsRegular():
		return catalog.Special, nil
	}
	return "", nil
}

func (w *walker) addResults(runs [][]File, skips ...catalog.Skip) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.runs, w.skips = append(w.runs, runs...), append(w.skips, skips...)
	for _, run := range runs {
		w.fileCount += len(run)
	}
	if w.limit > 0 && w.fileCount > w.limit {
		return errLimitReached
	}
	return nil
}
