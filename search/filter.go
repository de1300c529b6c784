package search

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/glob"
	"tessera/internal/lang"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
)

// A Filter restricts a query to some files, and selects a page of its results.
type Filter struct {
	// Path is a directory, file or glob, relative to the project root. Without a slash it matches a name at any
	// depth, unless it is a directory at the root. An absolute path applies to the project that contains it.
	Path string
	// Language is a name such as "go", or a common file extension. Separate several with commas.
	Language string
	// SourceType is "code", "docs" or "config".
	SourceType string
	// Globs follow ripgrep's -g: a leading "!" excludes, and the last matching glob takes precedence.
	Globs []string
	// Limit is 0 for the query's default, and negative for no limit.
	Offset, Limit int
	// Paths contains additional values of Path. A file must match at least one.
	Paths []string
	// Tests is "include" (the default), "exclude" or "only". Tests are identified by path, and include fixtures,
	// mocks and benchmarks.
	Tests string
	// Generated is "include" (the default), "exclude" or "only". Generated files are identified by their header
	// comment or path, and include minified and vendored code.
	Generated string
}

// A filePredicate implements one condition of a filter. Predicates with equal cache keys must be equivalent.
type filePredicate struct {
	cacheKey string
	matches  func(path, language string) bool
	// matchesIndexed, if not nil, replaces matches for an indexed file, whose content it may consider.
	matchesIndexed func(corpus.File) bool
}

func (t filePredicate) matchesFile(f corpus.File) bool {
	if t.matchesIndexed != nil {
		return t.matchesIndexed(f)
	}
	return t.matches(f.Path(), f.Language())
}

// matchesLocation evaluates t for the file at l, which may have been deleted from c.
func (t filePredicate) matchesLocation(c corpus.Corpus, l Location) bool {
	for _, p := range c {
		if p.ID != l.ProjectID {
			continue
		}
		if f, ok := p.FindFile(l.FilePath); ok {
			return t.matchesFile(f)
		}
	}
	return t.matches(l.FilePath, lang.Detect(l.FilePath).Name)
}

func (v *View) applyFilter(ctx context.Context, f Filter) (corpus.Corpus, error) {
	f.Paths, f.Globs = removeEmpty(append([]string{f.Path}, f.Paths...)), removeEmpty(f.Globs)
	predicates, err := f.compilePredicates(ctx)
	if err != nil {
		return nil, err
	}
	c := v.corpus
	if len(f.Paths) > 0 {
		c, err = v.filterByPaths(ctx, f.Paths)
	}
	for i := 0; i < len(predicates) && err == nil; i++ {
		c, err = v.filterCache.FilterFiles(ctx, c, predicates[i].cacheKey, predicates[i].matchesFile)
	}
	return c, err
}

// compilePredicates returns the conditions of f that are the same in every project.
func (f Filter) compilePredicates(ctx context.Context) (predicates []filePredicate, err error) {
	if f.Language != "" {
		predicate, err := newLanguagePredicate(f.Language)
		if err != nil {
			return nil, err
		}
		predicates = append(predicates, predicate)
	}
	switch kind := strings.ToLower(f.SourceType); kind {
	case "":
	case lang.Code, lang.Docs, lang.Config:
		predicates = append(predicates, filePredicate{cacheKey: "type " + kind, matches: func(_, language string) bool { return lang.Lookup(language).SourceType == kind }})
	default:
		return nil, newInvalidError("unknown source_type %q; choose code, docs or config", f.SourceType)
	}
	switch choice := strings.ToLower(f.Tests); choice {
	case "", "include":
	case "exclude", "only":
		predicates = append(predicates, filePredicate{cacheKey: "tests " + choice, matches: func(path, language string) bool { return role.IsTest(path, language) == (choice == "only") }})
	default:
		return nil, newInvalidError("unknown value %q for tests; choose include, exclude or only", f.Tests)
	}
	switch choice := strings.ToLower(f.Generated); choice {
	case "", "include":
	case "exclude", "only":
		predicates = append(predicates, filePredicate{
			cacheKey:       "generated " + choice,
			matches:        func(path, _ string) bool { return role.IsGeneratedPath(path) == (choice == "only") },
			matchesIndexed: func(f corpus.File) bool { return role.IsGenerated(f) == (choice == "only") },
		})
	default:
		return nil, newInvalidError("unknown value %q for generated; choose include, exclude or only", f.Generated)
	}
	if len(f.Globs) > 0 {
		predicate, err := newGlobsPredicate(ctx, f.Globs)
		return append(predicates, predicate), err
	}
	return predicates, nil
}

func removeEmpty(texts []string) []string {
	return slices.DeleteFunc(slices.Clone(texts), func(text string) bool { return text == "" })
}

func newLanguagePredicate(names string) (filePredicate, error) {
	var languages []*lang.Language
	for name := range strings.SplitSeq(names, ",") {
		language := lang.Lookup(strings.TrimSpace(name))
		if language == nil {
			return filePredicate{}, newInvalidError("unknown language %q; choose from %s", name, strings.Join(lang.ListNames(), ", "))
		}
		if !slices.Contains(languages, language) {
			languages = append(languages, language)
		}
	}
	return filePredicate{cacheKey: "language " + names, matches: func(_, language string) bool {
		return slices.ContainsFunc(languages, func(l *lang.Language) bool { return l.Covers(language) })
	}}, nil
}

func newGlobsPredicate(ctx context.Context, texts []string) (filePredicate, error) {
	isExclusion := func(text string) bool { return strings.HasPrefix(text, "!") }
	globs := make([]glob.Glob, len(texts))
	for i, text := range texts {
		g, err := glob.New(strings.Trim(strings.TrimPrefix(text, "!"), "/"))
		if err != nil {
			return filePredicate{}, newInvalidError("glob %q is %v", text, err)
		}
		globs[i] = g
	}
	hasOnlyExclusions := !slices.ContainsFunc(texts, func(text string) bool { return !isExclusion(text) })
	return filePredicate{cacheKey: fmt.Sprintf("globs %q", texts), matches: func(path, _ string) bool {
		for i, g := range slices.Backward(globs) {
			if ctx.Err() != nil || g.MatchAtAnyDepth(path) {
				return !isExclusion(texts[i])
			}
		}
		return hasOnlyExclusions
	}}, nil
}
