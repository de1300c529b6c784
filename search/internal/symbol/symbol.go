// Package symbol finds definitions by name.
package symbol

import (
	"cmp"
	"context"
	"iter"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
	"tessera/search/internal/role"
	"tessera/search/internal/scan"
)

// A Name is a parsed symbol query, such as Close, Server.Close, http.Server.Close or Serve*.
type Name struct {
	// Last is the unqualified name. Qualifier contains the preceding components, joined by dots.
	Last, Qualifier string
	original        string
}

var separatorReplacer = strings.NewReplacer("::", ".", "#", ".", "->", ".", `\`, ".", "(*", "", "(", "", ")", "")

// ParseName parses a name that is qualified in the syntax of any language.
func ParseName(text string) Name {
	text = norm.NFC.String(strings.TrimSpace(text))
	dotted := separatorReplacer.Replace(text)
	if i := strings.LastIndexByte(dotted, '.'); i > 0 && i < len(dotted)-1 {
		return Name{dotted[i+1:], dotted[:i], text}
	}
	return Name{Last: cmp.Or(strings.TrimSuffix(text, "()"), text), original: text}
}

func (n Name) hasWildcard() bool {
	return strings.Contains(n.original, "*") && !strings.HasPrefix(n.original, "(*")
}

// A Definition is a symbol in a file.
type Definition struct {
	File corpus.File
	syntax.Symbol
	// IsSecondary is true if the file only declares the name, or is not the project's main code.
	IsSecondary bool
}

// MatchesQualifier reports whether qualifier is a suffix of the containers of s, prefixed by the package or module
// path of f.
func MatchesQualifier(qualifier string, f corpus.File, o *syntax.Outline, s *syntax.Symbol) bool {
	if qualifier == "" {
		return true
	}
	module := strings.ReplaceAll(strings.TrimSuffix(f.Path(), path.Ext(f.Path())), "/", ".")
	return slices.ContainsFunc([]string{separatorReplacer.Replace(o.Package), module}, func(outer string) bool {
		return strings.HasSuffix(strings.TrimSuffix("."+outer+"."+s.Container, "."), "."+qualifier)
	})
}

// A Query selects definitions.
type Query struct {
	Name Name
	// AcceptsKind, if not nil, filters the definitions by kind.
	AcceptsKind func(syntax.Kind) bool
	// IgnoreCase ignores letter case and underscores.
	IgnoreCase bool
}

// ForEachDefinition yields definitions until yield returns false: main code before tests and examples, then in order
// of project, path and line. If ctx is done, it returns ctx.Err() after yielding a prefix of them.
func ForEachDefinition(ctx context.Context, c corpus.Corpus, q Query, yield func(Definition) bool) error {
	files, matches := q.findCandidates(ctx, c)
	for _, f := range files {
		outline, err := f.Part.ReadOutline(f.Index)
		err = cmp.Or(err, ctx.Err())
		if err != nil {
			return err
		}
		for i := range outline.Symbols {
			s := &outline.Symbols[i]
			if (q.AcceptsKind == nil || q.AcceptsKind(s.Kind)) && matches(f.File, &outline, s) && !yield(Definition{f.File, *s, f.isSecondary}) {
				return nil
			}
		}
	}
	return ctx.Err()
}

type candidate struct {
	corpus.File
	// isSecondary is true if the file has only declarations of the name, or is not the project's main code.
	isSecondary bool
}

type matcher func(corpus.File, *syntax.Outline, *syntax.Symbol) bool

func (q *Query) findCandidates(ctx context.Context, c corpus.Corpus) (files []candidate, matches matcher) {
	if q.Name.hasWildcard() {
		files, matches = q.findWildcardCandidates(ctx, c)
	} else {
		files, matches = q.findExactCandidates(c)
	}
	for i := range files {
		files[i].isSecondary = files[i].isSecondary || role.Classify(files[i].File) > role.Docs
	}
	slices.SortFunc(files, func(a, b candidate) int {
		switch {
		case a.isSecondary == b.isSecondary:
			return a.Compare(b.File)
		case a.isSecondary:
			return 1
		}
		return -1
	})
	return files, matches
}

func (q *Query) findExactCandidates(c corpus.Corpus) (files []candidate, _ matcher) {
	indexByFile := map[corpus.File]int{}
	for part := range c.Parts() {
		// The name of a heading or an operator may contain a qualifier separator.
		for _, name := range slices.Compact([]string{q.Name.Last, q.Name.original}) {
			for f, d := range lookUpDefinitions(part, name) {
				if q.AcceptsKind != nil && !q.AcceptsKind(d.Kind()) {
					continue
				}
				if _, ok := indexByFile[f]; !ok {
					indexByFile[f], files = len(files), append(files, candidate{f, true})
				}
				files[indexByFile[f]].isSecondary = files[indexByFile[f]].isSecondary && (d.IsDeclaration() || d.Kind() == syntax.Heading)
			}
		}
	}
	return files, func(f corpus.File, o *syntax.Outline, s *syntax.Symbol) bool {
		return q.equalNames(s.Name, q.Name.original) || q.equalNames(s.Name, q.Name.Last) && MatchesQualifier(q.Name.Qualifier, f, o, s)
	}
}

// lookUpDefinitions yields the visible files that may define name, once for each definition.
func lookUpDefinitions(part *corpus.Part, name string) iter.Seq2[corpus.File, shard.Definition] {
	return func(yield func(corpus.File, shard.Definition) bool) {
		for _, d := range part.FindDefinitions(name) {
			f := corpus.File{Part: part, Index: int(part.Chunks[d.Chunk()].File)}
			if part.Visible.Has(f.Index) && !yield(f, d) {
				return
			}
		}
	}
}

func (q *Query) equalNames(a, b string) bool { return a == b || q.IgnoreCase && EqualNormalized(a, b) }

// EqualNormalized reports whether a and b differ at most in letter case, underscores and dollar signs.
func EqualNormalized(a, b string) bool {
	return strings.EqualFold(sigilRemover.Replace(a), sigilRemover.Replace(b))
}

// NormalizeName returns name in lower case, without underscores and dollar signs.
func NormalizeName(name string) string { return strings.ToLower(sigilRemover.Replace(name)) }

var sigilRemover = strings.NewReplacer("_", "", "$", "")

// findWildcardCandidates relies on each symbol's name occurring in its file's text.
func (q *Query) findWildcardCandidates(ctx context.Context, c corpus.Corpus) (files []candidate, _ matcher) {
	textPattern, err := pattern.Compile(strings.ReplaceAll(regexp.QuoteMeta(q.Name.Last), `\*`, ".*"), pattern.Options{IgnoreCase: q.IgnoreCase})
	if err != nil {
		return nil, nil // the name is not valid UTF-8, or is longer than any symbol's
	}
	for _, f := range scan.ListCandidateFiles(ctx, c, textPattern) {
		files = append(files, candidate{File: f})
	}
	matchesName, matchesContainer := q.compileWildcard(q.Name.Last), q.compileWildcard("*."+q.Name.Qualifier)
	return files, func(f corpus.File, o *syntax.Outline, s *syntax.Symbol) bool {
		return matchesName(s.Name) && (MatchesQualifier(q.Name.Qualifier, f, o, s) || matchesContainer("."+s.Container))
	}
}

// compileWildcard returns a predicate for text, in which * matches any characters.
func (q *Query) compileWildcard(text string) func(string) bool {
	normalize := func(text string) string {
		if q.IgnoreCase {
			return strings.ToLower(text)
		}
		return text
	}
	segments := strings.Split(normalize(text), "*")
	first, last := segments[0], segments[len(segments)-1]
	if len(segments) == 1 {
		return func(name string) bool { return normalize(name) == first }
	}
	inner := slices.DeleteFunc(segments[1:len(segments)-1], func(segment string) bool { return segment == "" })
	return func(name string) bool {
		rest, ok := strings.CutPrefix(normalize(name), first)
		for i := 0; ok && i < len(inner); i++ {
			_, rest, ok = strings.Cut(rest, inner[i])
		}
		return ok && strings.HasSuffix(rest, last)
	}
}

// SplitByKind splits q into a query for code symbols and a query for configuration keys and selectors.
func (q Query) SplitByKind() (code, data Query) {
	code, data = q, q
	code.AcceptsKind = func(k syntax.Kind) bool { return !k.IsData() && (q.AcceptsKind == nil || q.AcceptsKind(k)) }
	data.AcceptsKind = func(k syntax.Kind) bool { return k.IsData() && (q.AcceptsKind == nil || q.AcceptsKind(k)) }
	data.Name.Last = cmp.Or(strings.TrimLeft(q.Name.Last, ".#"), q.Name.Last) // the prefix of a CSS class or ID selector
	return code, data
}

// HasDefinition reports whether q matches a definition. It returns false for a wildcard name, which would require
// reading every outline again.
func HasDefinition(ctx context.Context, c corpus.Corpus, q Query) (found bool) {
	if q.Name.hasWildcard() {
		return false
	}
	err := ForEachDefinition(ctx, c, q, func(Definition) bool {
		found = true
		return false
	})
	return found && err == nil
}
