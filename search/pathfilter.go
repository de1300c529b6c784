package search

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/glob"
	"tessera/search/internal/corpus"
)

func escapesRoot(clean string) bool { return clean == ".." || strings.HasPrefix(clean, "../") }

// filterByPaths returns the files that match at least one of texts.
func (v *View) filterByPaths(ctx context.Context, texts []string) (corpus.Corpus, error) {
	predicates, err := v.compilePaths(ctx, texts)
	var filtered corpus.Corpus
	for i, predicate := range predicates {
		project, err := v.filterCache.FilterFiles(ctx, v.corpus[i:i+1], predicate.cacheKey, predicate.matchesFile)
		if err != nil {
			return nil, err
		}
		filtered = append(filtered, project...)
	}
	return filtered, err
}

// compilePaths returns one predicate for each project. A file satisfies it if it matches at least one of texts.
func (v *View) compilePaths(ctx context.Context, texts []string) ([]filePredicate, error) {
	sharedPaths, pathsByProject := pathSet{}, make([]pathSet, len(v.corpus))
	for i := range pathsByProject {
		pathsByProject[i] = pathSet{}
	}
	for _, text := range texts {
		clean, isInProject, err := path.Clean(text), false, ctx.Err()
		for i := 0; i < len(pathsByProject) && err == nil; i++ {
			if rel, ok := relativizePath(v.corpus[i], clean); ok {
				isInProject, err = true, pathsByProject[i].addPath(v.corpus[i:i+1], text, rel)
			}
		}
		if !isInProject && err == nil {
			err = sharedPaths.addPath(v.corpus, text, strings.TrimPrefix(clean, "/"))
		}
		if err != nil {
			return nil, err
		}
	}
	predicates := slices.Repeat([]filePredicate{sharedPaths.toPredicate(ctx)}, len(v.corpus))
	for i := range predicates {
		if len(pathsByProject[i]) > 0 {
			maps.Copy(pathsByProject[i], sharedPaths)
			predicates[i] = pathsByProject[i].toPredicate(ctx)
		}
	}
	return predicates, nil
}

// A pathSet maps the keys that [compilePathMatcher] returns to their matchers.
type pathSet map[string]func(string) bool

func (s pathSet) addPath(c corpus.Corpus, text, rel string) error {
	name, matches, err := compilePathMatcher(c, text, rel)
	s[name] = matches
	return err
}

// toPredicate uses a map lookup for literal files and directories, because a shell's * may expand to thousands of
// them.
func (s pathSet) toPredicate(ctx context.Context) filePredicate {
	literalPaths := map[string]bool{}
	var globMatchers []func(string) bool
	for name, matches := range s {
		if rel, ok := strings.CutPrefix(name, rootedKeyPrefix); ok && !glob.HasMeta(rel) {
			literalPaths[norm.NFC.String(rel)] = true
		} else {
			globMatchers = append(globMatchers, matches)
		}
	}
	return filePredicate{cacheKey: fmt.Sprintf("any of %q", slices.Sorted(maps.Keys(s))), matches: func(file, _ string) bool {
		for rel := norm.NFC.String(file); rel != "."; rel = path.Dir(rel) {
			if literalPaths[rel] {
				return true
			}
		}
		return slices.ContainsFunc(globMatchers, func(matches func(string) bool) bool { return ctx.Err() != nil || matches(file) })
	}}
}

// rootedKeyPrefix starts the key of a matcher for a path that is relative to the project root.
const rootedKeyPrefix = "below "

// compilePathMatcher compiles the path argument text. rel is text relative to the roots of c's projects.
func compilePathMatcher(c corpus.Corpus, text, rel string) (name string, matches func(string) bool, _ error) {
	if escapesRoot(rel) {
		return "", nil, ErrPathEscapes
	}
	if rel == "." || rel == "" {
		return "all", func(string) bool { return true }, nil
	}
	g, err := glob.New(rel)
	isDir := c.HasDirectory(rel)
	if err != nil && !isDir {
		return "", nil, newInvalidError("path %q is %v", text, err)
	}
	if isDir || strings.Contains(text, "/") && !glob.HasMeta(rel) {
		return rootedKeyPrefix + rel, g.MatchFromRoot, nil
	}
	return "path " + rel, g.MatchAtAnyDepth, nil
}
