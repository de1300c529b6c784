package change

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"tessera/internal/decode"
	"tessera/internal/gitrepo/history"
	"tessera/internal/redact"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
	"tessera/search/internal/corpus"
)

// compareIndexedFiles finds the indexed files that were added or modified.
func (c *comparison) compareIndexedFiles(ctx context.Context) error {
	for file := range (corpus.Corpus{c.project}).Files() {
		if err := ctx.Err(); err != nil {
			return err
		}
		key := normalizePath(file.Path())
		c.visited[key] = true
		if !c.MatchesPath(file.Path()) {
			continue
		}
		if base, ok := c.baseFiles[key]; !ok || base.Mode.IsSubmodule() {
			c.addNewFile(file.Path(), file)
		} else if err := c.compareIndexedFile(ctx, file, base); err != nil {
			return err
		}
	}
	return nil
}

func (c *comparison) compareIndexedFile(ctx context.Context, file corpus.File, base history.File) error {
	state := c.worktree.compareFile(base)
	if state == stateUnchanged {
		return nil
	}
	text, err := file.Part.ReadText(file.Index)
	if err != nil {
		return err
	}
	baseText, err := c.readBaseText(ctx, file.Path(), base.ID)
	if err != nil {
		return err
	}
	isSameText := baseText != nil && bytes.Equal(baseText, text)
	if state == stateFiltered {
		c.recordOmission(reasonFilter, file.Path(), file.Path())
		// The file has the size that git recorded. If the blob does not, the filter explains the difference in the text.
		if isSameText || len(baseText) != len(text) {
			return nil
		}
	}
	switch {
	case isSameText && state == stateModified:
		c.recordOmission(reasonNormalized, file.Path(), file.Path())
	case isSameText && state != stateModeChanged:
	case c.isHiddenInBase(base.Path):
		c.addNewFile(file.Path(), file)
	default:
		c.Files = append(c.Files, &File{Path: file.Path(), Status: Modified, Indexed: file, baseBlob: base.ID, hasSameContent: state == stateModeChanged})
	}
	return nil
}

// addNewFile records name as added, unless it belongs to a nested repository. file is zero if it is not indexed.
func (c *comparison) addNewFile(name string, file corpus.File) {
	if dir := c.worktree.findNestedRepo(path.Dir(name)); dir != "" {
		c.recordOmission(reasonNestedRepo, dir, "")
		return
	}
	c.Files = append(c.Files, &File{Path: name, Status: Added, Indexed: file})
}

// readBaseText returns blob decoded and masked as the indexer would store it at name, or nil if it is binary or unavailable.
func (c *comparison) readBaseText(ctx context.Context, name string, blob history.ID) ([]byte, error) {
	if blob == "" {
		return nil, nil
	}
	raw, err := c.history.ReadBlob(ctx, blob)
	if errors.Is(err, history.ErrObjectNotFound) || errors.Is(err, history.ErrObjectTooLarge) {
		c.addNote("The base version of some files could not be read, so all their symbols count as changed: %v.", err)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	text, err := decode.Encoding(c.Rules.Encoding).DecodeFile(name, raw)
	if err != nil {
		return nil, nil
	}
	return redact.MaskFile(name, text.Bytes), nil
}

// compareUnindexedFiles compares the files that are in the base commit or git's index but not in the project's index.
func (c *comparison) compareUnindexedFiles(ctx context.Context) error {
	for _, key := range slices.Concat(slices.Collect(maps.Keys(c.baseFiles)), slices.Collect(maps.Keys(c.worktree.entries))) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if !c.visited[key] {
			c.visited[key] = true
			c.compareUnindexedFile(ctx, key)
		}
	}
	return nil
}

func (c *comparison) compareUnindexedFile(ctx context.Context, key string) {
	base, isInBase := c.baseFiles[key]
	entry, isTracked := c.worktree.entries[key]
	if !isInBase {
		base.Path = entry.Path
	}
	name, isStaged := pathutil.EscapeInvalidUTF8(base.Path), history.ID(entry.ObjectID) != base.ID
	if !c.IsAllowed(name) {
		return
	}
	if base.Mode.IsSubmodule() || entry.Mode.IsSubmodule() {
		isPopulated := c.worktree.findNestedRepo(base.Path) != ""
		if decision := checkPath(c.rules, base.Path, true); decision.Ignored && isStaged {
			c.recordExcludedChange(name, decision)
		} else if !decision.Ignored && (isStaged || isPopulated) && c.MatchesPath(name) {
			c.recordOmission(reasonNestedRepo, name, "")
		}
		return
	}
	state := c.worktree.compareFile(base)
	if c.worktree.isBehindSymlink(base.Path) {
		state = stateMissing
	}
	switch {
	case state == stateMissing && entry.SkipWorktree:
		if isStaged {
			c.recordOmission(reasonSparse, name, "")
		}
		return
	case state == stateMissing && !isInBase, state == stateUnchanged && isTracked:
		return
	}
	decision := checkPath(c.rules, base.Path, false)
	if state == stateMissing {
		decision = c.checkDeletedPath(ctx, base.Path)
	}
	switch {
	case decision.Ignored:
		c.recordExcludedChange(name, decision)
	case state == stateUnchanged || !c.MatchesPath(name):
	case state == stateMissing:
		c.Files = append(c.Files, &File{Path: name, Status: Deleted, baseBlob: base.ID})
	case !isInBase:
		c.addNewFile(name, corpus.File{})
	case state == stateFiltered:
		c.recordOmission(reasonFilter, name, name)
	case state == stateUnreadable:
		c.recordOmission(reasonUnreadable, name, name)
	default:
		c.Files = append(c.Files, &File{Path: name, Status: Modified})
	}
}

// compareUntrackedFiles finds the files that the indexer skipped and that "git status" lists as untracked.
func (c *comparison) compareUntrackedFiles(ctx context.Context) error {
	for _, skip := range c.Skips {
		name, isDir := strings.CutSuffix(skip.Path, "/")
		switch {
		case c.visited[normalizePath(name)] && !isDir, skip.Reason == catalog.Special:
		case skip.Reason == catalog.Ignored || skip.Reason == catalog.Security:
			if isDir {
				_ = fs.WalkDir(c.worktree.root.FS(), name, func(name string, entry fs.DirEntry, err error) error {
					if ctx.Err() != nil {
						return fs.SkipAll
					}
					if err == nil && !c.countUntrackedExcluded(name, entry.IsDir()) && entry.IsDir() {
						return fs.SkipDir
					}
					return nil
				})
			} else {
				c.countUntrackedExcluded(name, false)
			}
		case !c.IsAllowed(name) || !c.MatchesPath(name):
		case isDir:
			c.recordOmission(reasonUnreadable, name, skip.Path)
		default:
			c.addNewFile(name, corpus.File{})
		}
	}
	return ctx.Err()
}

// countUntrackedExcluded counts the excluded file name if it is untracked. It reports whether git would examine name.
func (c *comparison) countUntrackedExcluded(name string, isDir bool) bool {
	if !isDir && c.visited[normalizePath(name)] {
		return true
	}
	if path.Base(name) == ".git" || checkPath(c.gitRules, name, isDir).Ignored || c.worktree.findNestedRepo(path.Dir(name)) != "" {
		return false
	}
	if !isDir && c.IsAllowed(name) {
		if decision := checkPath(c.rules, name, false); decision.Ignored {
			c.recordExcludedChange(name, decision)
		}
	}
	return true
}
