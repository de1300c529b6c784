package search

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"tessera/internal/glob"
	"tessera/internal/lang"
	"tessera/internal/outline"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/omission"
	"tessera/search/internal/pattern"
	"tessera/search/internal/scan"
	"tessera/search/internal/symbol"
)

// An omissionQuery selects the excluded content that may make a reply incomplete.
type omissionQuery struct {
	omission.Query
	// namePattern is the pattern of a [FilesQuery], and matchesName its predicate.
	namePattern string
	matchesName func(path string) bool
	// searchesValues is set if the query can match a masked value. mayMatchCredential reports masked values even if the result is not empty.
	searchesValues, mayMatchCredential bool
}

// newSymbolOmissionQuery returns the omissionQuery for the uses of subject.
func newSymbolOmissionQuery(subject graph.Subject) (q omissionQuery) {
	q.Target, q.IsEmpty = omission.Symbols, len(subject.Definitions) == 0
	for _, d := range subject.Definitions {
		if language := lang.Lookup(d.File.Language()); !slices.Contains(q.Languages, language) {
			q.Languages = append(q.Languages, language)
		}
	}
	return q
}

// newTextOmissionQuery returns the omissionQuery for a search of file contents for text.
func newTextOmissionQuery(text string) omissionQuery {
	return omissionQuery{searchesValues: true, mayMatchCredential: !strings.Contains(text, "\n") && credentialLikeText().MatchString(text)}
}

// credentialLikeText matches a run of letters and digits that is more typical of a generated secret than of an identifier.
var credentialLikeText = lazy.Regexp(`[[:alpha:]]{6}\d|\d[[:alpha:]]+\d|[[:alpha:]]\d{4}`)

// explainOmissions returns the notes about excluded content for a list query. isEmpty reports whether it found nothing.
func (v *View) explainOmissions(ctx context.Context, searched corpus.Corpus, filter Filter, q omissionQuery, isEmpty bool) (notes []string, _ error) {
	q.IsEmpty = q.IsEmpty || isEmpty
	if isEmpty && (searched.IsEmpty() || q.namePattern != "") {
		if hints := v.explainDirectoryGlobs(ctx, filter, q.namePattern); hints != nil {
			return hints, nil
		}
	}
	if isEmpty {
		requestedPaths := slices.Concat([]string{filter.Path, q.namePattern}, filter.Paths, filter.Globs)
		requestedPaths = slices.DeleteFunc(requestedPaths, func(text string) bool { return text == "" || text[0] == '!' })
		notes = v.explainEmptyResult(ctx, requestedPaths)
		if len(notes) > 0 && len(requestedPaths) == 1 && (searched.IsEmpty() || q.namePattern != "") {
			return notes, nil // a count would repeat the note
		}
	}
	counts, err := v.reportOmissions(ctx, searched, filter, q)
	notes = append(notes, counts...)
	if isEmpty && v.paths != nil && len(notes) == 0 {
		notes = append(notes, "Only the token's paths were searched, and no file that an ignore rule excludes.")
	}
	return notes, err
}

// reportOmissions returns at most one note, which counts the content that passes filter and that q could not search.
// searched contains the indexed files that pass filter.
func (v *View) reportOmissions(ctx context.Context, searched corpus.Corpus, filter Filter, q omissionQuery) ([]string, error) {
	q.HasTypeFilter = filter.Language != "" || filter.SourceType != ""
	var report omission.Report
	matcher := omissionMatcher{view: v, filter: filter, query: q}
	counted := map[[2]string]bool{} // by origin and path, so that worktrees do not multiply the counts
	for i, p := range v.corpus {
		entries, err := v.loadOmissions(ctx, p)
		if err != nil {
			return nil, err
		}
		for j := range entries {
			e := &entries[j]
			if counted[[2]string{p.Origin, e.Path}] || !matcher.matches(ctx, i, e) {
				continue
			}
			if p.Origin != "" && len(v.corpus) > 1 {
				counted[[2]string{p.Origin, e.Path}] = true
			}
			switch {
			case v.hidesName(e):
				report.Add(e, "")
			case len(v.corpus) > 1:
				report.Add(e, p.Name+"/"+e.Path)
			default:
				report.Add(e, e.Path)
			}
		}
	}
	if q.searchesValues && (q.IsEmpty || q.mayMatchCredential) {
		masked, err := v.filterCache.FilterFiles(ctx, searched, "masked", func(f corpus.File) bool { return f.Info().Flags&shard.Masked != 0 })
		if err != nil {
			return nil, err
		}
		report.MaskedFileCount = masked.DeduplicateCheckouts(0).CountFiles()
	}
	return report.FormatNotes(), ctx.Err()
}

// hidesName reports whether notes must not reveal the name of e.
func (v *View) hidesName(e *omission.Entry) bool {
	return e.Reason == catalog.Security || e.Reason == catalog.Ignored && v.paths != nil
}

// loadOmissions returns a project's excluded paths. It caches them until the project's next update.
func (v *View) loadOmissions(ctx context.Context, p *corpus.Project) ([]omission.Entry, error) {
	e := v.engine
	e.mu.Lock()
	project := cmp.Or(e.openProjects[p.ID], new(openProject))
	entries, indexedAt := project.omissions, project.omissionsIndexedAt
	e.mu.Unlock()
	if indexedAt == p.IndexedAt && indexedAt != 0 {
		return entries, nil
	}
	skips, err := e.store.Catalog.ListSkips(ctx, p.ID, "")
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	root := p.Path
	if p.OnOtherHost {
		root = ""
	}
	entries = omission.NewEntries(root, skips)
	e.mu.Lock()
	defer e.mu.Unlock()
	project.omissions, project.omissionsIndexedAt = entries, p.IndexedAt
	return entries, nil
}

// An omissionMatcher applies a view's scope and a query's filter to excluded paths.
type omissionMatcher struct {
	view   *View
	filter Filter
	query  omissionQuery

	// These are compiled on first use, as most queries have no relevant entry.
	isCompiled                            bool
	typePredicates                        []filePredicate
	pathPredicates, widenedPathPredicates [][]filePredicate // by project index
}

func (m *omissionMatcher) matches(ctx context.Context, projectIndex int, e *omission.Entry) bool {
	return ctx.Err() == nil && slices.ContainsFunc(e.FindSamples(m.query.Query), func(s omission.Sample) bool {
		subject, isMasked := e.FormatGlobSubject(s, m.view.hidesName(e))
		if !m.view.isInScope(subject) || !m.matchesNamePattern(s, subject, isMasked) {
			return false
		}
		m.compilePredicates(ctx)
		pathPredicates := m.pathPredicates
		if isMasked {
			pathPredicates = m.widenedPathPredicates
		}
		return (s.Language == nil || matchesAll(m.typePredicates, s.Path, s.Language.Name)) && matchesAll(pathPredicates[projectIndex], subject, "")
	})
}

func (m *omissionMatcher) matchesNamePattern(s omission.Sample, subject string, isMasked bool) bool {
	switch text := m.query.namePattern; {
	case text == "" || m.query.matchesName(subject):
		return true
	case !isMasked:
		return false
	case glob.HasMeta(text):
		widened, err := glob.New(omission.WidenGlob(text))
		return err != nil || widened.MatchFile(subject)
	default:
		return m.query.IsEmpty && (path.Ext(text) == "" || s.Language == nil || s.Language == lang.Detect(text))
	}
}

func (m *omissionMatcher) compilePredicates(ctx context.Context) {
	if m.isCompiled {
		return
	}
	m.isCompiled = true
	m.typePredicates, _ = Filter{Language: m.filter.Language, SourceType: m.filter.SourceType, Tests: m.filter.Tests, Generated: m.filter.Generated}.compilePredicates(ctx) // the query validated them
	paths, globs := removeEmpty(append([]string{m.filter.Path}, m.filter.Paths...)), removeEmpty(m.filter.Globs)
	m.pathPredicates = m.compilePathPredicates(ctx, paths, globs)
	for _, texts := range [][]string{paths, globs} {
		for i := range texts {
			texts[i] = omission.WidenGlob(texts[i])
		}
	}
	m.widenedPathPredicates = m.compilePathPredicates(ctx, paths, globs)
}

// compilePathPredicates returns each project's predicates. It omits one that widening made invalid, which can only raise a count.
func (m *omissionMatcher) compilePathPredicates(ctx context.Context, paths, globs []string) [][]filePredicate {
	globPredicates, err := Filter{Globs: slices.Clone(globs)}.compilePredicates(ctx)
	if err != nil {
		globPredicates = nil
	}
	predicates := slices.Repeat([][]filePredicate{slices.Clip(globPredicates)}, len(m.view.corpus))
	if len(paths) > 0 {
		pathPredicates, _ := m.view.compilePaths(ctx, paths)
		for i, predicate := range pathPredicates {
			predicates[i] = append(predicates[i], predicate)
		}
	}
	return predicates
}

func matchesAll(predicates []filePredicate, path, language string) bool {
	return !slices.ContainsFunc(predicates, func(t filePredicate) bool { return !t.matches(path, language) })
}

var outlinedLanguages = sync.OnceValue(outline.ListLanguages)

// explainIncompleteOutline returns the reason why the outline of f may lack definitions, or "".
func explainIncompleteOutline(f corpus.File) string {
	_, isOutlined := slices.BinarySearch(outlinedLanguages(), f.Language())
	switch info := f.Info(); {
	case info.Flags&shard.Unparsed != 0:
		return "syntax error"
	case info.Flags&shard.ParseTimedOut != 0:
		return "parser timeout"
	case !isOutlined && !info.HasOutline():
		return "language " + f.Language() + " has no outline"
	}
	return ""
}

// reportUnoutlinedFiles returns a note about the source files in c that contain name and may define it outside their outline.
// If the query has results, it omits templates and partially parsed files, which usually only use the name.
func (v *View) reportUnoutlinedFiles(ctx context.Context, c corpus.Corpus, name symbol.Name, isEmpty bool) ([]string, error) {
	const maxExamples = 2
	c, err := v.filterCache.FilterFiles(ctx, c, fmt.Sprint("unoutlined ", isEmpty), func(f corpus.File) bool {
		isSecondary := f.Language() == "html" || f.Info().Flags&(shard.Unparsed|shard.ParseTimedOut) != 0
		return (isEmpty || !isSecondary) && explainIncompleteOutline(f) != "" && lang.Lookup(f.Language()).SourceType == lang.Code
	})
	if err != nil || c.IsEmpty() {
		return nil, err
	}
	nameInText, compileErr := pattern.Compile(strings.ReplaceAll(regexp.QuoteMeta(name.Last), `\*`, `\w*`), pattern.Options{Word: true, IgnoreCase: isEmpty})
	if compileErr != nil {
		return nil, ctx.Err() // no file contains a name that is too long or not UTF-8
	}
	lines, err := scan.CollectLines(ctx, c, scan.Query{Pattern: nameInText, FirstOnly: true, MaxLines: maxExamples + 1})
	if len(lines) == 0 {
		return nil, err
	}
	var examples []string
	for _, line := range lines[:min(len(lines), maxExamples)] {
		examples = append(examples, fmt.Sprintf("%s (%s)", line.File.Path(), explainIncompleteOutline(line.File)))
	}
	if len(lines) > len(examples) {
		examples = append(examples, "other such files")
	}
	return []string{fmt.Sprintf("Definitions may be missing: %q occurs in %s. grep finds those lines.", name.Last, strings.Join(examples, ", "))}, err
}
