package change

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"tessera/ignore"
	"tessera/internal/gitrepo"
)

// maxSymlinkHops limits a chain of symbolic links in the base commit.
const maxSymlinkHops = 8

// loadRules creates the comparison's ignore matchers.
func (c *comparison) loadRules(ctx context.Context) error {
	gitOptions, deletedOptions, baseOptions := c.Rules, c.Rules, c.Rules
	gitOptions.OnlyLayer = ignore.Git
	for _, file := range c.baseFiles {
		deletedOptions.TrackedPaths = append(deletedOptions.TrackedPaths, path.Join(c.worktree.subdir, file.Path))
	}
	baseOptions.OnlyLayer = ignore.Tesseraignore
	baseOptions.ReadTesseraignore = func(rel string) ([]byte, error) { return c.readBaseIgnoreFile(ctx, rel) }
	for matcher, options := range map[**ignore.Matcher]ignore.Options{
		&c.rules: c.Rules, &c.gitRules: gitOptions, &c.deletedRules: deletedOptions, &c.baseRules: baseOptions,
	} {
		var err error
		if *matcher, err = ignore.NewWithOptions(c.project.Path, options); err != nil {
			return errors.New("its ignore rules cannot be read; `tessera status` shows the owner the cause")
		}
	}
	return nil
}

// readBaseIgnoreFile returns the base commit's file at rel, or nil. It follows symbolic
// links, and reads a target that the commit does not contain from the file system.
func (c *comparison) readBaseIgnoreFile(ctx context.Context, rel string) ([]byte, error) {
	for hop := range maxSymlinkHops {
		file, ok := c.baseFiles[normalizePath(rel)]
		if !ok && hop == 0 {
			return nil, nil
		}
		if !ok {
			if !filepath.IsAbs(rel) {
				rel = c.worktree.toAbsPath(rel)
			}
			content, err := gitrepo.ReadFile(rel)
			if content == nil && err == nil {
				err = fs.ErrNotExist
			}
			return content, err
		}
		content, err := c.history.ReadBlob(ctx, file.ID)
		if err != nil || !file.Mode.IsSymlink() {
			return content, err
		}
		if target := string(content); filepath.IsAbs(target) {
			rel = target
		} else {
			rel = path.Join(path.Dir(rel), target)
		}
	}
	return nil, errors.New("too many levels of symbolic links")
}

// checkPath returns matcher's decision for name, which is to ignore it if the rules are unreadable.
func checkPath(matcher *ignore.Matcher, name string, isDir bool) ignore.Decision {
	decision, _ := matcher.Check(name, isDir)
	return decision
}

// isHiddenInBase reports whether the base commit's .tesseraignore files exclude name. Deleting
// a directory also deletes its .tesseraignore, which must not expose the files that it excluded.
func (c *comparison) isHiddenInBase(name string) bool {
	return checkPath(c.baseRules, name, false).Ignored
}

// checkDeletedPath evaluates a deleted file as if git still tracked it. If a .gitignore pattern that is
// newer than the base commit matches it, the owner has untracked it on purpose, and it stays excluded.
func (c *comparison) checkDeletedPath(ctx context.Context, name string) ignore.Decision {
	if decision := checkPath(c.deletedRules, name, false); decision.Layer == ignore.Security {
		return decision
	} else if c.isHiddenInBase(name) {
		return ignore.Decision{Ignored: true, Layer: ignore.Tesseraignore}
	} else if decision.Ignored {
		return decision
	}
	decision := checkPath(c.rules, name, false)
	if !decision.Ignored || decision.Layer != ignore.Git || filepath.IsAbs(decision.File) {
		return ignore.Decision{}
	}
	basePatterns, _ := c.readBaseIgnoreFile(ctx, decision.File) // an unreadable file has no patterns
	for line := range strings.Lines(strings.TrimPrefix(string(basePatterns), "\uFEFF")) {
		if strings.TrimSpace(line) == strings.TrimSpace(decision.Pattern) {
			return ignore.Decision{}
		}
	}
	return decision
}
