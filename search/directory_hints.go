package search

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"tessera/internal/glob"
	"tessera/search/internal/corpus"
)

// explainDirectory returns a hint if the missing path is a directory that contains a visible file, and otherwise "".
func explainDirectory(searched projectPath) string {
	switch {
	case searched.rel == ".":
		return "It is a project's root directory; find_files lists its files."
	case corpus.Corpus{searched.project}.HasDirectory(searched.rel):
		return fmt.Sprintf("It is a directory; find_files with path %q lists its files.", searched.rel)
	}
	return ""
}

// explainDirectoryGlobs returns a hint for the first glob of an empty query that matches directories but no file.
// namePattern is that of a [FilesQuery].
func (v *View) explainDirectoryGlobs(ctx context.Context, filter Filter, namePattern string) []string {
	const maxGlobs = 4 // each costs a pass over the paths
	texts := slices.Concat([]string{namePattern, filter.Path}, filter.Paths, filter.Globs)
	texts = slices.DeleteFunc(texts, func(text string) bool { return !glob.HasMeta(text) || strings.HasPrefix(text, "!") })
	for _, text := range texts[:min(len(texts), maxGlobs)] {
		pattern := strings.Trim(path.Clean(text), "/")
		g, err := glob.New(pattern)
		if err != nil {
			continue
		}
		matchesFile := g.MatchAtAnyDepth
		if text == namePattern {
			matchesFile = g.MatchFile
		}
		if dir := v.findMatchingDirectory(ctx, g, matchesFile); dir != "" {
			if !strings.Contains(pattern, "/") {
				pattern = "**/" + pattern
			}
			return []string{fmt.Sprintf("%q matches only directories, such as %s; pass %q for the files in them.", text, dir, pattern+"/**")}
		}
	}
	return nil
}

// findMatchingDirectory returns the first visible directory that g matches, or "" if there is none or any visible
// file satisfies matchesFile.
func (v *View) findMatchingDirectory(ctx context.Context, g glob.Glob, matchesFile func(string) bool) (match string) {
	visited := map[string]bool{".": true}
	for f := range v.corpus.Files() {
		if ctx.Err() != nil || matchesFile(f.Path()) {
			return ""
		}
		for dir := path.Dir(f.Path()); match == "" && !visited[dir]; dir = path.Dir(dir) {
			if visited[dir] = true; g.MatchFile(dir) {
				match = dir
			}
		}
	}
	return match
}
