package clone

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"tessera/ignore"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
)

// A Selection determines which of a commit's files an update reads.
type Selection struct {
	// BaseCommit, if set, is the indexed commit. Only files that differ from it are exported.
	BaseCommit string
	Rules      ignore.Options
	SizeLimit  func(path string) int64
}

// An Export is a directory that the walker treats like a checkout. Ignored and oversized files are empty
// placeholders in it, so a private key or a .env file is never written to disk.
type Export struct {
	Dir string
	// Paths lists the files and directories that differ from [Selection.BaseCommit]; others may be absent. Nil means
	// all.
	Paths []string
	// Skips lists symbolic links, submodules, and files whose names this file system rejects.
	Skips []catalog.Skip

	clone      *Clone
	root       *os.Root
	created    map[string]bool // paths of files and directories
	totalBytes int64
}

// Export writes the files of commit, or none if it is "". The caller must close the result.
func (c *Clone) Export(ctx context.Context, commit string, s Selection) (*Export, error) {
	x := &Export{Dir: filepath.Join(c.dir, "files"), clone: c, created: map[string]bool{}}
	err := os.MkdirAll(x.Dir, 0o700)
	if err == nil {
		x.root, err = os.OpenRoot(x.Dir)
	}
	if err != nil {
		return nil, err
	}
	// This marks the root of a work tree, so that the rules of a repository that contains the data directory do not
	// apply.
	err = x.createFile(".git/HEAD", nil, 0)
	if err == nil && commit != "" {
		err = x.writeCommit(ctx, commit, s)
	}
	if err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return x, nil
}

// Close deletes the files.
func (x *Export) Close() error { return errors.Join(x.root.Close(), os.RemoveAll(x.Dir)) }

// Verify returns an error if an exported file was deleted, as when the data directory is wiped. The index would
// otherwise be silently incomplete.
func (x *Export) Verify() error {
	for rel := range x.created {
		if _, err := os.Lstat(filepath.Join(x.Dir, rel)); err != nil {
			return fmt.Errorf("the worker's exported files were modified during indexing: %w", err)
		}
	}
	return nil
}

func (x *Export) writeCommit(ctx context.Context, commit string, s Selection) error {
	entries, err := x.clone.listEntries(ctx, commit)
	if err != nil {
		return err
	}
	if err := x.writeRules(ctx, commit, entries); err != nil {
		return err
	}
	// An edit of a symbolic link's target can change the rules for every file.
	if s.BaseCommit != "" && !slices.ContainsFunc(entries, isSymlinkedTesseraignore) {
		x.Paths = x.clone.listChangedPaths(ctx, s.BaseCommit, commit)
		slices.Sort(x.Paths)
	}
	rules, err := ignore.NewWithOptions(x.Dir, s.Rules)
	if err != nil {
		return err
	}
	var selected []treeEntry
	for _, e := range entries {
		if _, isChanged := slices.BinarySearch(x.Paths, e.path); !isChanged && x.Paths != nil || isIgnoreFile(e.path) && e.isFile() || isSymlinkedTesseraignore(e) {
			continue
		}
		match, err := rules.Check(e.path, e.mode == submoduleMode)
		switch limit := s.SizeLimit(e.path); {
		case err != nil:
		case match.Ignored && e.mode == submoduleMode:
			err = x.createDirectory(e.path)
		case match.Ignored:
			err = x.createFile(e.path, nil, 0)
		case e.mode == submoduleMode:
			x.addSkip(e.path+"/", catalog.Submodule)
		case e.mode == linkMode:
			x.addSkip(e.path, catalog.Link)
		case e.size > limit:
			err = x.createFile(e.path, nil, limit+1)
		default:
			selected = append(selected, e)
		}
		if err := errors.Join(err, context.Cause(ctx)); err != nil {
			return err
		}
	}
	return x.writeBlobs(ctx, selected)
}

// writeRules writes every file that the ignore rules read. Git's read-tree rejects paths that contain .git or "..".
func (x *Export) writeRules(ctx context.Context, commit string, entries []treeEntry) error {
	const index = ".git/index"
	_, err := x.clone.git.readOutput(ctx, command{
		gitDir: x.clone.getGitDir(), args: []string{"read-tree", commit}, env: []string{"GIT_INDEX_FILE=" + filepath.Join(x.Dir, index)},
	})
	if err != nil {
		return err
	}
	x.created[index] = true
	var files []treeEntry
	for _, e := range entries {
		switch {
		case isSymlinkedTesseraignore(e):
			if err := x.linkTesseraignore(ctx, commit, e, entries); err != nil {
				return err
			}
		case !e.isFile():
		case isIgnoreFile(e.path):
			files = append(files, e)
		case isManifest(e.path):
			if err := x.createFile(e.path, nil, 0); err != nil {
				return err
			}
		}
	}
	return x.writeBlobs(ctx, files)
}

// writeBlobs writes the content of files exactly as the repository stores it.
func (x *Export) writeBlobs(ctx context.Context, files []treeEntry) error {
	if len(files) == 0 {
		return nil
	}
	var ids strings.Builder
	for _, e := range files {
		x.totalBytes += e.size
		ids.WriteString(e.id + "\n")
	}
	if x.totalBytes > x.clone.maxBytes {
		return x.clone.newSizeError()
	}
	batch := command{gitDir: x.clone.getGitDir(), args: []string{"cat-file", "--batch", "--buffer"}, stdin: strings.NewReader(ids.String())}
	return x.clone.git.runStreaming(ctx, batch, func(stdout io.Reader) error {
		r := bufio.NewReaderSize(stdout, 64<<10)
		for _, e := range files {
			if header, _ := r.ReadString('\n'); header != fmt.Sprintf("%s blob %d\n", e.id, e.size) {
				return fmt.Errorf("git object %s not found in the worker's clone", e.id)
			}
			content := &io.LimitedReader{R: r, N: e.size}
			if err := x.createFile(e.path, content, e.size); err != nil {
				return err
			}
			if _, err := r.Discard(int(content.N) + len("\n")); err != nil {
				return err
			}
		}
		return nil
	})
}

// createFile creates a file of the given size. If content is nil, the file is sparse.
func (x *Export) createFile(rel string, content io.Reader, size int64) error {
	flags := os.O_WRONLY | os.O_CREATE | os.O_EXCL // on a case-insensitive file system, two names can collide
	if x.created[rel] {
		flags = os.O_WRONLY | os.O_TRUNC
	}
	var file *os.File
	err := x.createDirectory(path.Dir(rel))
	if err == nil {
		file, err = x.root.OpenFile(rel, flags, 0o600)
	}
	if isInvalidNameError(err) && !isIgnoreFile(rel) {
		x.addSkip(rel, catalog.Unreadable)
		return nil
	}
	if err != nil {
		return err
	}
	x.created[rel] = true
	if content == nil {
		err = file.Truncate(size)
	} else {
		_, err = io.CopyN(file, content, size)
	}
	return errors.Join(err, file.Close())
}

func isInvalidNameError(err error) bool {
	return errors.Is(err, fs.ErrExist) || errors.Is(err, syscall.ENAMETOOLONG) || errors.Is(err, syscall.EILSEQ)
}

func (x *Export) createDirectory(rel string) error {
	if rel == "." || x.created[rel] {
		return nil
	}
	err := x.root.MkdirAll(rel, 0o700)
	if err == nil {
		x.created[rel] = true
	}
	return err
}

func (x *Export) addSkip(rel, reason string) {
	x.Skips = append(x.Skips, catalog.Skip{Path: pathutil.EscapeInvalidUTF8(rel), Reason: reason})
}
