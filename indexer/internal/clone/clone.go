package clone

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"tessera/internal/lang"
)

// A Clone is a shallow bare repository that contains only the fetched tip commits. It is not safe for concurrent
// use.
type Clone struct {
	git *Git
	dir string
	// maxBytes limits the size of the clone, and of an export.
	maxBytes int64
	// FetchCount is the number of fetches so far.
	FetchCount int
}

// NewClone returns a clone that its first fetch creates at dir.
func (g *Git) NewClone(dir string, maxBytes int64) *Clone {
	return &Clone{git: g, dir: dir, maxBytes: maxBytes}
}

func (c *Clone) getGitDir() string { return filepath.Join(c.dir, "git") }

func (c *Clone) runGit(ctx context.Context, args ...string) (string, error) {
	return c.git.readOutput(ctx, command{gitDir: c.getGitDir(), args: args})
}

// Fetch fetches the branch's current commit, even after a force push. It may be newer than tip.Commit.
func (c *Clone) Fetch(ctx context.Context, url string, tip Tip) (commit string, err error) {
	if tip.Commit == "" {
		return "", nil
	}
	if c.FetchCount == 0 {
		if err := c.initRepository(ctx, tip); err != nil {
			return "", err
		}
	}
	c.FetchCount++
	limitedCtx, stop := c.limitSize(ctx)
	defer stop()
	const localRef = branchPrefix + "tip"
	_, err = c.runGit(limitedCtx, "fetch", "--quiet", "--depth=1", "--no-tags", "--no-prune", "--no-recurse-submodules", "--", url, "+"+tip.formatRef()+":"+localRef)
	if err != nil {
		return "", err
	}
	if c.MeasureSize() > c.maxBytes {
		return "", c.newSizeError()
	}
	commit, err = c.runGit(ctx, "rev-parse", "--verify", localRef+"^{commit}")
	return strings.TrimSpace(commit), err
}

func (c *Clone) initRepository(ctx context.Context, tip Tip) error {
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return err
	}
	const sha256Digits = 64
	format := "sha1"
	if len(tip.Commit) == sha256Digits {
		format = "sha256"
	}
	_, err := c.runGit(ctx, "init", "--quiet", "--bare", "--template=", "--object-format="+format)
	return err
}

// limitSize returns a context that is cancelled if the clone exceeds maxBytes. Git has no such limit for a fetch.
func (c *Clone) limitSize(ctx context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(250 * time.Millisecond):
			}
			if c.MeasureSize() > c.maxBytes {
				cancel(c.newSizeError())
			}
		}
	}()
	return ctx, func() { cancel(nil) }
}

func (c *Clone) newSizeError() error {
	return fmt.Errorf("the repository needs more than %s of disk; increase the workers' --clone-size", humanize.IBytes(uint64(c.maxBytes)))
}

// MeasureSize returns the repository's size on disk, in bytes.
func (c *Clone) MeasureSize() (size int64) {
	_ = filepath.WalkDir(c.getGitDir(), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil // git renames files concurrently
		}
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
		return nil
	})
	return size
}

// Remove deletes the clone.
func (c *Clone) Remove() error { return os.RemoveAll(c.dir) }

// A treeEntry is a file, symbolic link or submodule of a commit.
type treeEntry struct {
	mode, id, path string
	size           int64
}

// The modes of entries other than regular files.
const (
	linkMode      = "120000"
	submoduleMode = "160000"
	treeMode      = "040000"
)

func (e treeEntry) isFile() bool { return e.mode != linkMode && e.mode != submoduleMode }

func (c *Clone) listEntries(ctx context.Context, commit string) (entries []treeEntry, err error) {
	out, err := c.runGit(ctx, "ls-tree", "-r", "-z", "--long", "--full-tree", commit)
	if err != nil {
		return nil, err
	}
	for line := range strings.FieldsFuncSeq(out, isNUL) {
		metadata, rel, _ := strings.Cut(line, "\t")
		fields := strings.Fields(metadata) // mode, type, id and size
		if len(fields) != 4 {
			return nil, fmt.Errorf("unexpected output from git ls-tree: %q", metadata)
		}
		size, _ := strconv.ParseInt(fields[3], 10, 64) // a submodule has none
		entries = append(entries, treeEntry{fields[0], fields[2], rel, size})
	}
	return entries, nil
}

func isNUL(r rune) bool { return r == 0 }

// listChangedPaths returns the files that differ between two commits, and the directories that exist in only one. It
// returns nil if a full scan is required: the clone lacks oldCommit, or the ignore rules may differ.
func (c *Clone) listChangedPaths(ctx context.Context, oldCommit, commit string) []string {
	out, err := c.runGit(ctx, "diff-tree", "-r", "-t", "-z", "--no-renames", "--ignore-submodules=none", "--end-of-options", oldCommit, commit)
	if err != nil {
		return nil
	}
	changed := []string{}
	for pair := range slices.Chunk(strings.FieldsFunc(out, isNUL), 2) {
		// The first is ":OLDMODE NEWMODE OLDID NEWID STATUS".
		metadata, rel := pair[0], pair[len(pair)-1]
		isEdit := strings.HasSuffix(metadata, " M")
		switch {
		case isIgnoreFile(rel), isManifest(rel) && !isEdit:
			return nil
		case !isEdit || !strings.HasPrefix(metadata, ":"+treeMode):
			changed = append(changed, rel)
		}
	}
	return changed
}

func isIgnoreFile(rel string) bool {
	return path.Base(rel) == ".gitignore" || path.Base(rel) == ".tesseraignore"
}

// isManifest reports whether the existence of rel affects the default ignore rules.
func isManifest(rel string) bool { return lang.IsManifest(path.Base(rel)) }
