package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"tessera/internal/gitrepo/history"
	"tessera/internal/lang"
	"tessera/search/internal/change"
	"tessera/search/internal/corpus"
	"tessera/search/internal/omission"
)

// A ChangesQuery selects the changes since a commit. Its default limit is 200.
type ChangesQuery struct {
	// Revision is a commit, tag or branch, with optional suffixes such as ~2. It must be an ancestor of the
	// project's HEAD. The default is the merge base with the default branch.
	Revision string
	// Path is as in [Filter]. It selects the changed files; their dependents may be anywhere in the view.
	Path string
	// Language, Tests and Generated are as in [Filter], and filter the results by file.
	Language, Tests, Generated string
	// Only, if set, restricts the results to one type.
	Only ChangeType
	// Depth is the maximum distance to a dependent, up to 10. 0 means 3. Tests are searched to a depth of at least
	// 6.
	Depth         int
	Offset, Limit int
}

// A ChangeType is the category of a [Change].
type ChangeType string

// The change types, in result order.
const (
	ChangedFile   ChangeType = "file"
	ChangedSymbol ChangeType = "symbol"
	// AffectedTest is test code that changed or that depends on a changed symbol.
	AffectedTest ChangeType = "test"
	// AffectedSymbol is other code that depends on a changed symbol.
	AffectedSymbol ChangeType = "dependent"
)

var changeTypes = []ChangeType{ChangedFile, ChangedSymbol, AffectedTest, AffectedSymbol}

// A Change is a changed file or symbol, or code that a change may affect.
type Change struct {
	Type ChangeType `json:"type"`
	Location
	// Status is "added", "modified", "deleted" or, for a file with an OldPath, "renamed". It is empty for affected
	// code that did not change.
	Status  string `json:"status,omitempty"`
	OldPath string `json:"old_path,omitempty"`
	// These are empty for a changed file. A deleted symbol has its line numbers in the base commit.
	QualifiedName string `json:"qualified_name,omitempty"`
	Kind          string `json:"kind,omitempty"`
	StartLine     int    `json:"start_line,omitempty"`
	EndLine       int    `json:"end_line,omitempty"`
	// These are as in [Dependent], and are set for affected code that did not change.
	Depth      int        `json:"depth,omitempty"`
	Via        string     `json:"via,omitempty"`
	Line       int        `json:"line,omitempty"`
	Confidence Confidence `json:"confidence,omitempty"`
}

// Changes lists the files and symbols that differ from a commit, including uncommitted and untracked ones, then the
// tests and other code that depend on them. It does not run git.
func (v *View) Changes(ctx context.Context, q ChangesQuery) (Page[Change], error) {
	switch {
	case q.Depth < 0 || q.Depth > maxDepth:
		return Page[Change]{}, newInvalidError("depth must be from 1 to %d", maxDepth)
	case q.Only != "" && !slices.Contains(changeTypes, q.Only):
		return Page[Change]{}, newInvalidError("unknown type %q; choose file, symbol, test or dependent", q.Only)
	}
	predicates, err := Filter{Language: q.Language, Tests: q.Tests, Generated: q.Generated}.compilePredicates(ctx)
	if err != nil {
		return Page[Change]{}, err
	}
	isFilteredOut := func(c Change) bool {
		rejectsFile := func(t filePredicate) bool { return !t.matchesLocation(v.corpus, c.Location) }
		return q.Only != "" && c.Type != q.Only || slices.ContainsFunc(predicates, rejectsFile)
	}
	report := changeReport{view: v, query: q}
	findChanges := func(_ corpus.Corpus, w pageRange) ([]Change, error) {
		err := report.compareProjects(ctx)
		w.omissions.Target = omission.Symbols // excluded source may depend on a changed symbol
		for _, f := range report.files {
			if language := lang.Detect(f.Path); len(f.Symbols) > 0 && !slices.Contains(w.omissions.Languages, language) {
				w.omissions.Languages = append(w.omissions.Languages, language)
			}
		}
		w.skipsOmissionNotes = w.omissions.Languages == nil || q.Only == ChangedFile || q.Only == ChangedSymbol
		return recordTotal(w, slices.DeleteFunc(slices.Clone(report.changes), isFilteredOut)), err
	}
	page, err := runQuery(ctx, v, Filter{Offset: q.Offset, Limit: q.Limit}, 200, findChanges, func(c Change) (Change, error) { return c, nil })
	if err == nil {
		page.Notes = append(page.Notes, report.notes...)
		page.OmittedCount = report.omittedCount
		if len(page.Results) == 0 && len(report.files) > 0 {
			page.OmittedCount += len(report.files)
			page.Notes = append(page.Notes, fmt.Sprintf("Changed files: %d, but nothing passes the filters or offset.", len(report.files)))
		}
	}
	if page.HasMore && q.Only == "" {
		page.Notes = append(page.Notes, formatChangeCounts(report.changes))
	}
	return page, err
}

// formatChangeCounts returns a note with the number of results of each type, for a truncated page.
func formatChangeCounts(changes []Change) string {
	counts := map[ChangeType]int{}
	for _, c := range changes {
		counts[c.Type]++
	}
	return fmt.Sprintf("Files: %d, symbols: %d, tests: %d, dependents: %d; the argument `only` lists one type.",
		counts[ChangedFile], counts[ChangedSymbol], counts[AffectedTest], counts[AffectedSymbol])
}

// A changeReport accumulates the results of one query.
type changeReport struct {
	view         *View
	query        ChangesQuery
	files        []*change.File
	removedPaths []projectPath // the old paths of deleted and renamed files
	changes      []Change
	notes        []string
	// omittedCount is the number of files that were not compared.
	omittedCount int
}

// compareProjects adds a note for each project that cannot be compared. It fails if no project can be compared and
// at least one is in git.
func (r *changeReport) compareProjects(ctx context.Context) (err error) {
	var failures []string
	errorCount := 0
	for _, p := range r.view.corpus {
		err = r.compareProject(ctx, p)
		if failure, ok := errors.AsType[comparisonError](err); ok {
			if !errors.Is(failure.error, change.ErrNotInGit) {
				errorCount++
			}
			failures, err = append(failures, fmt.Sprintf("Project %q cannot be compared: %v.", p.Name, failure)), nil
		}
		if err != nil {
			break
		}
	}
	reportedFailures := failures[:min(len(failures), maxExplanations)]
	if errorCount > 0 && len(failures) == len(r.view.corpus) {
		return newInvalidError("%s", strings.Join(reportedFailures, " "))
	}
	r.notes = append(r.notes, reportedFailures...)
	if unreportedCount := len(failures) - len(reportedFailures); unreportedCount > 0 {
		r.notes = append(r.notes, fmt.Sprintf("%d more projects cannot be compared.", unreportedCount))
	}
	if err == nil && r.query.Only != ChangedFile && r.query.Only != ChangedSymbol {
		err = r.addAffectedSymbols(ctx)
	}
	slices.SortStableFunc(r.changes, func(a, b Change) int { return slices.Index(changeTypes, a.Type) - slices.Index(changeTypes, b.Type) })
	return err
}

// A comparisonError is caused by one project's repository, not by the query or the store.
type comparisonError struct{ error }

func (r *changeReport) compareProject(ctx context.Context, p *corpus.Project) error {
	q, err := r.newProjectQuery(ctx, p)
	if err != nil {
		return err
	}
	result, err := change.Compare(ctx, p, q)
	switch {
	case errors.Is(err, history.ErrUnknownRevision):
		return comparisonError{fmt.Errorf("%w %q; pass HEAD or one of its ancestors, or omit revision to use the merge base with the default branch", err, q.Revision)}
	case err == nil || errors.Is(err, ErrDamaged):
	case ctx.Err() != nil:
		err = ctx.Err()
	default:
		return comparisonError{err}
	}
	for _, f := range result.Files {
		location := Location{p.ID, p.Name, f.Path}
		r.changes = append(r.changes, Change{Type: ChangedFile, Location: location, Status: string(f.Status), OldPath: f.OldPath})
		for _, s := range f.Symbols {
			r.changes = append(r.changes, newSymbolChange(ChangedSymbol, location, s))
		}
		if f.Status == change.Deleted || f.OldPath != "" {
			r.removedPaths = append(r.removedPaths, projectPath{p, cmp.Or(f.OldPath, f.Path)})
		}
	}
	r.files = append(r.files, result.Files...)
	r.omittedCount += result.OmittedCount
	if result.Base.Commit != "" || err == nil {
		r.notes = append(r.notes, fmt.Sprintf("Project %q is compared with %s.", p.Name, describeBase(result.Base, q.Revision)))
	}
	r.notes = append(r.notes, result.Notes...)
	return err
}

func (r *changeReport) newProjectQuery(ctx context.Context, p *corpus.Project) (q change.Query, err error) {
	text := cmp.Or(r.query.Path, ".")
	rel, ok := relativizePath(p, path.Clean(text))
	if !ok {
		rel = strings.TrimPrefix(path.Clean(text), "/")
	}
	_, matches, err := compilePathMatcher(corpus.Corpus{p}, text, rel)
	if err != nil {
		return q, err
	}
	q = change.Query{Revision: r.query.Revision, IsAllowed: r.view.isInScope, MatchesPath: matches}
	q.Rules, err = r.view.loadIgnoreOptions(ctx, p)
	if err == nil {
		q.Skips, err = r.view.engine.store.Catalog.ListSkips(ctx, p.ID, "")
	}
	return q, err
}

func newSymbolChange(t ChangeType, location Location, s change.Symbol) Change {
	return Change{
		Type: t, Location: location, Status: string(s.Status),
		QualifiedName: s.QualifiedName(), Kind: s.Kind.String(), StartLine: s.StartLine, EndLine: s.EndLine,
	}
}

func describeBase(base history.Base, revision string) string {
	switch id := base.Commit.String(); {
	case id == "":
		return "an empty tree, because it has no commit yet"
	case revision != "":
		return "commit " + id[:12]
	case base.Branch == "":
		return fmt.Sprintf("HEAD, commit %s, because it has no merge base with a default branch; pass a revision to compare with an older commit", id[:12])
	default:
		return fmt.Sprintf("commit %s, its merge base with %s", id[:12], base.Branch)
	}
}
