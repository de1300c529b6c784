package search

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/store/shard"
	"tessera/internal/util/pathutil"
	"tessera/search/internal/corpus"
)

// A ReadQuery selects lines of one file.
type ReadQuery struct {
	// FilePath is relative to the project root, or absolute.
	FilePath string
	// ProjectID may be 0 if the file is in only one project of the view, or only in checkouts of the project that
	// contains [Scope.WorkDir].
	ProjectID int64
	// StartLine and EndLine are 1-based and inclusive. 0 selects the start or the end of the file.
	StartLine, EndLine int
}

// Content contains lines of a file in stored form: UTF-8 with LF line endings, and with credentials masked.
type Content struct {
	Location
	Content    string `json:"content"`
	StartLine  int    `json:"start_line"`
	EndLine    int    `json:"end_line"`
	TotalLines int    `json:"total_lines"`
	// EncodingNote is set if the file has bytes that could not be decoded.
	EncodingNote string `json:"-"`
}

// ReadFile returns lines of a file from the index.
func (v *View) ReadFile(ctx context.Context, q ReadQuery) (c Content, err error) {
	err = v.runGuarded(ctx, func() error {
		f, err := v.findFile(q.FilePath, q.ProjectID)
		if err != nil {
			return err
		}
		lineCount := int(f.Info().LineCount)
		switch {
		case q.StartLine < 0 || q.EndLine < 0:
			return newInvalidError("start_line and end_line are 1-based, but are %d and %d", q.StartLine, q.EndLine)
		case q.StartLine > max(lineCount, 1):
			return newInvalidError("start_line %d is past the end of the file, which has %d lines", q.StartLine, lineCount)
		case q.EndLine != 0 && q.EndLine < q.StartLine:
			return newInvalidError("end_line %d is before start_line %d", q.EndLine, q.StartLine)
		}
		c, err = readLines(f, cmp.Or(q.StartLine, 1), cmp.Or(q.EndLine, lineCount))
		return err
	})
	return c, err
}

func readLines(f corpus.File, first, last int) (Content, error) {
	lineCount := int(f.Info().LineCount)
	text, err := new(shard.TextReader).ReadLines(f.Part.Shard, f.Index, first, last)
	if len(text) > 0 && last >= lineCount && f.Part.IsMissingFinalNewline(f.Index) {
		text = text[:len(text)-1]
	}
	c := Content{Location: newLocation(f), Content: string(text), StartLine: first, EndLine: min(last, lineCount), TotalLines: lineCount}
	if f.Info().Flags&shard.InvalidBytes != 0 {
		c.EncodingNote = formatEncodingNote("This file has", c.ProjectID)
	}
	return c, err
}

// relativizePath returns abs relative to the project root, and reports whether it is inside that root.
func relativizePath(p *corpus.Project, abs string) (string, bool) {
	return pathutil.RelativeTo(filepath.FromSlash(p.Root()), filepath.FromSlash(abs))
}

// findFile returns the unique visible file that name identifies.
func (v *View) findFile(name string, projectID int64) (corpus.File, error) {
	if name == "" {
		return corpus.File{}, newInvalidError("file_path is empty; pass a path relative to the project root")
	}
	clean := path.Clean(filepath.ToSlash(name))
	isAbsolute := path.IsAbs(clean) || filepath.IsAbs(name)
	var found []corpus.File
	missing := &missingFileError{name: name}
	isInsideProject, hasExternalLink := !isAbsolute && !escapesRoot(clean), false
	for _, p := range v.corpus {
		rel, ok := clean, !escapesRoot(clean)
		if isAbsolute {
			rel, ok = relativizePath(p, clean)
		}
		if !ok || projectID != 0 && p.ID != projectID {
			continue
		}
		isInsideProject = true
		missing.searchedPaths = append(missing.searchedPaths, projectPath{p, rel})
		f, ok := findNormalizedPath(p, rel)
		if !ok && v.isInScope(rel) && !p.OnOtherHost {
			var isContained bool
			rel, isContained = followLinks(p, rel)
			if isContained {
				f, ok = p.FindFile(rel)
			}
			hasExternalLink = hasExternalLink || !isContained
		}
		if ok {
			found = append(found, f)
		}
	}
	found = preferCurrentCheckout(v, found, func(f corpus.File) *corpus.Project { return f.Part.Project })
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		names := make([]string, len(found))
		for i, f := range found {
			names[i] = fmt.Sprintf("%d (%s)", f.Part.Project.ID, f.Part.Project.Name)
		}
		return corpus.File{}, newInvalidError("%s is in several projects; pass project_id: %s", name, strings.Join(names, ", "))
	case !isInsideProject || hasExternalLink:
		return corpus.File{}, ErrPathEscapes
	}
	return corpus.File{}, missing
}

// findNormalizedPath also tries rel in Unicode NFC and NFD, and with Windows separators replaced.
func findNormalizedPath(p *corpus.Project, rel string) (corpus.File, bool) {
	for _, form := range slices.Compact([]string{rel, norm.NFC.String(rel), norm.NFD.String(rel), strings.ReplaceAll(rel, `\`, "/")}) {
		if f, ok := p.FindFile(form); ok {
			return f, true
		}
	}
	return corpus.File{}, false
}

// followLinks returns the resolved path of rel, under which its file would be indexed. It returns false at the first
// symbolic link that leaves the project, so the result reveals nothing about that link's target.
func followLinks(p *corpus.Project, rel string) (_ string, isContained bool) {
	const maxLinks = 8
	resolved, linkCount, names := ".", 0, strings.Split(rel, "/")
	for i, name := range names {
		next := filepath.Join(p.Path, resolved, name)
		info, err := os.Lstat(next)
		// EvalSymlinks examines every parent directory, which is too slow to repeat for each component of a deep
		// path.
		if err == nil && (info.Mode().Type() != fs.ModeDir || i == len(names)-1) {
			next, err = filepath.EvalSymlinks(next)
			linkCount++
		}
		if err != nil || linkCount > maxLinks {
			return rel, true
		}
		resolved, isContained = relativizePath(p, next)
		if !isContained {
			return rel, false
		}
	}
	return resolved, true
}
