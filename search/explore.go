package search

import (
	"cmp"
	"context"
	"encoding/json/jsontext"
	"encoding/json/v2"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/explore"
	"tessera/search/internal/graph"
	"tessera/search/internal/rank"
)

// The default and the minimum of [ExploreQuery.MaxBytes].
const (
	DefaultExploreBytes = 16_000
	MinExploreBytes     = 1_000
)

// An ExploreQuery selects the code that answers a question.
type ExploreQuery struct {
	// Filter selects the files that may be shown. Its Offset and Limit are ignored.
	Filter
	// Text is a question, symbol names, or a task as in a [SearchQuery]. If it is blank, the result is an overview.
	Text string
	// MaxBytes bounds the size of the result. 0 means [DefaultExploreBytes].
	MaxBytes int
	// Measure returns the size of a result in the caller's format. The default is the length of its JSON.
	Measure func(Exploration) int
}

// An Exploration contains what an engineer would read to answer a query. If the query is blank, it contains only
// an [Overview].
type Exploration struct {
	// Path contains the calls between two symbols that the query names. If it is broken, a note says where.
	Path []Call `json:"path,omitempty"`
	// Excerpts is in call order, and contains no line twice.
	Excerpts []Excerpt `json:"excerpts,omitempty"`
	// Types contains the types that the excerpts need, each with its signature.
	Types []SymbolRange `json:"types,omitempty"`
	// Tests contains the tests that use the most relevant functions, or that are named after the query.
	Tests []SymbolRange `json:"tests,omitempty"`
	// Omitted contains the most relevant definitions that did not fit.
	Omitted  []SymbolRange `json:"omitted,omitempty"`
	Overview Overview      `json:"overview,omitzero"`
	// IsPartial and Notes are as in a [Page].
	IsPartial bool     `json:"-"`
	Notes     []string `json:"-"`
}

// A SymbolRange locates a definition, or lines outside any definition. Its JSON omits the project's name, because a
// reply contains dozens of them within a fixed size.
type SymbolRange struct {
	ProjectID   int64  `json:"project_id"`
	ProjectName string `json:"-"`
	FilePath    string `json:"file_path"`
	// Symbol is the qualified name, if there is one.
	Symbol    string `json:"symbol,omitempty"`
	StartLine int    `json:"start_line"`
	EndLine   int    `json:"end_line"`
	// Signature is set for a type, and Covers for a test that uses a function of the excerpts.
	Signature string `json:"signature,omitempty"`
	Covers    string `json:"covers,omitempty"`
}

// GetLocation returns the file of r.
func (r SymbolRange) GetLocation() Location { return Location{r.ProjectID, r.ProjectName, r.FilePath} }

// FormatDescription returns the signature or name of r, and what it covers.
func (r SymbolRange) FormatDescription() string {
	if r.Covers != "" {
		return strings.TrimSpace(r.Symbol + " uses " + r.Covers)
	}
	return cmp.Or(r.Signature, r.Symbol)
}

// An Excerpt is the text of a definition or passage.
type Excerpt struct {
	SymbolRange
	// Code contains rows such as "12:text". A row such as "13-40:…" marks omitted lines: long documentation, lines
	// that another excerpt shows or, if IsCut is set, less relevant code.
	Code  string `json:"code"`
	IsCut bool   `json:"cut,omitempty"`
}

// A Section is one list of an [Exploration] that has no code.
type Section struct {
	Title  string
	Ranges []SymbolRange
}

// FormatStep describes c as a step of a path, with the evidence for it.
func (c Call) FormatStep() string {
	text := fmt.Sprintf("%s, called by %s on line %d", c.QualifiedName, c.Caller.QualifiedName, c.Caller.Line)
	switch {
	case c.Confidence == Resolved:
		return text + " (resolved)"
	case c.Via != "":
		return fmt.Sprintf("%s (unresolved: %s, via %s)", text, c.Edge, c.Via)
	}
	return fmt.Sprintf("%s (unresolved: %s)", text, c.Edge)
}

// ListSections returns the non-empty lists of x that follow its excerpts or directories, in display order.
func (x Exploration) ListSections() []Section {
	return slices.DeleteFunc([]Section{
		{"types", x.Types}, {"tests", x.Tests}, {"did not fit", x.Omitted},
		{"entry points", x.Overview.EntryPoints}, {"manifests", x.Overview.Manifests}, {"most used symbols", x.Overview.Symbols},
	}, func(s Section) bool { return len(s.Ranges) == 0 })
}

// CountResults returns the number of entries in all lists of x.
func (x Exploration) CountResults() int {
	o := x.Overview
	return len(x.Path) + len(x.Excerpts) + len(x.Types) + len(x.Tests) + len(x.Omitted) + len(o.Directories) + len(o.Manifests) + len(o.EntryPoints) + len(o.Symbols)
}

// Explore returns the functions that are most relevant to a query, with the code around them in the call graph.
func (v *View) Explore(ctx context.Context, q ExploreQuery) (x Exploration, err error) {
	if q.MaxBytes = cmp.Or(q.MaxBytes, DefaultExploreBytes); q.MaxBytes < MinExploreBytes {
		return x, newInvalidError("max_bytes must be at least %d, but is %d", MinExploreBytes, q.MaxBytes)
	}
	if q.Measure == nil {
		q.Measure = measureJSON
	}
	x.Notes = v.ListIndexWarnings()
	err = v.runGuarded(ctx, func() error {
		files, err := v.applyFilter(ctx, q.Filter)
		if err != nil {
			return err
		}
		if files.IsEmpty() && !v.corpus.IsEmpty() {
			x.Notes = append(x.Notes, noFileMatchesNote)
		}
		if files = files.DeduplicateCheckouts(v.findCurrentProjectID()); strings.TrimSpace(q.Text) == "" {
			return v.addOverview(ctx, &x, files, q)
		}
		return v.addExcerpts(ctx, &x, files, q)
	})
	if x.recordExceededLimit(err) != nil {
		return Exploration{}, err
	}
	return x, nil
}

// recordExceededLimit marks x as partial if err reports a limit. It returns any other error.
func (x *Exploration) recordExceededLimit(err error) error {
	limit := describeExceededLimit(err)
	if limit == "" {
		return err
	}
	if !x.IsPartial {
		x.IsPartial, x.Notes = true, append(x.Notes, limit+", so these results are partial. Narrow the query, or pass a path.")
	}
	return nil
}

func measureJSON(x Exploration) int {
	text, _ := json.Marshal(x, jsontext.AllowInvalidUTF8(true)) // every field type is encodable
	return len(text)
}

func (v *View) runExplorer(ctx context.Context, files corpus.Corpus, ranker *rank.Ranker, text string) (_ *explore.Explorer, err error) {
	q := explore.Query{Text: text, Ranker: ranker, Graph: v.engine.graphCache.NewGraph(ctx, v.corpus), Files: files, IsIncluded: newMembershipFilter(files)}
	q.CorpusFileCount = v.corpus.CountFiles()
	if q.SourceFiles, err = v.filterCache.FilterFiles(ctx, files, "source", explore.IsSource); err != nil {
		return nil, err
	}
	if q.TestFiles, err = v.filterCache.FilterFiles(ctx, files, "test code", explore.IsTestCode); err != nil {
		return nil, err
	}
	return explore.Run(ctx, q)
}

func (v *View) addExcerpts(ctx context.Context, x *Exploration, files corpus.Corpus, q ExploreQuery) error {
	ranker, err := rank.New(q.Text)
	if err != nil {
		return newInvalidError("query: %v", err)
	}
	explorer, err := v.runExplorer(ctx, files, ranker, q.Text)
	if explorer == nil || x.recordExceededLimit(err) != nil {
		return err
	}
	x.Notes = append(x.Notes, ranker.Notes...)
	if names := explorer.UndefinedNames; len(names) > 0 && !x.IsPartial {
		x.Notes = append(x.Notes, "No definition is in scope for "+strings.Join(names, ", ")+".")
	}
	x.addPath(explorer.Path)
	if !x.IsPartial {
		notes, err := v.explainOmissions(ctx, files, q.Filter, newTextOmissionQuery(q.Text), explorer.IsEmpty())
		if x.Notes = append(x.Notes, notes...); x.recordExceededLimit(err) != nil {
			return err
		}
	}
	// The packer estimates sizes, so each attempt corrects its budget by the previous error.
	entryBytes := q.Measure(Exploration{Excerpts: make([]Excerpt, 2)}) - q.Measure(Exploration{Excerpts: make([]Excerpt, 1)})
	var reader shard.TextReader
	for budget, attempt := q.MaxBytes, 1; budget > 0; attempt++ {
		selection, err := explorer.Pack(budget, entryBytes)
		if err = cmp.Or(x.recordExceededLimit(err), x.setSelection(&reader, selection)); err != nil {
			return err
		}
		excess := q.Measure(*x) - q.MaxBytes
		if excess <= 0 {
			return nil
		}
		budget -= max(min(excess, budget/2), attempt*attempt*q.MaxBytes/500)
	}
	*x = Exploration{IsPartial: true, Notes: append(x.Notes, fmt.Sprintf("No result fits in %d bytes; raise max_bytes.", q.MaxBytes))}
	return nil
}

func (x *Exploration) addPath(path explore.Path) {
	for i, call := range path.Calls {
		x.Path = append(x.Path, newCall(call, i+1, call.IsResolved()))
	}
	switch {
	case path.From == "" || path.IsComplete || x.IsPartial:
	case path.IsAbandoned:
		x.Notes = append(x.Notes, fmt.Sprintf("A quick search found no path from %q to %q. impact with to searches further, and says where a path breaks.", path.From, path.To))
	default:
		x.Notes = append(x.Notes, describeBrokenPath(PathQuery{From: path.From, To: path.To}, explore.MaxPathDepth, path.Path))
	}
}

func (x *Exploration) setSelection(reader *shard.TextReader, s explore.Selection) error {
	x.Excerpts, x.Types, x.Tests, x.Omitted = nil, nil, nil, nil
	for _, excerpt := range s.Excerpts {
		x.Excerpts = append(x.Excerpts, newExcerpt(excerpt))
	}
	for _, d := range s.Types {
		definition, err := newDefinition(reader, d.File.File, d.Symbol)
		if err != nil {
			return err
		}
		r := newSymbolRange(d)
		r.Signature = definition.Signature
		x.Types = append(x.Types, r)
	}
	for _, t := range s.Tests {
		r := newSymbolRange(t.Definition)
		if t.Subject.Exists() {
			r.Covers = t.Subject.QualifiedName()
		}
		x.Tests = append(x.Tests, r)
	}
	for _, d := range s.Omitted {
		x.Omitted = append(x.Omitted, newSymbolRange(d))
	}
	return nil
}

func newSymbolRange(d graph.Definition) SymbolRange { return newFileRange(d.File.File, d.Symbol) }

func newFileRange(f corpus.File, s *syntax.Symbol) SymbolRange {
	return SymbolRange{
		ProjectID: f.Part.Project.ID, ProjectName: f.Part.Project.Name, FilePath: f.Path(),
		Symbol: s.QualifiedName(), StartLine: s.StartLine, EndLine: s.EndLine,
	}
}

func newExcerpt(excerpt explore.Excerpt) Excerpt {
	r := newSymbolRange(excerpt.Definition)
	r.StartLine = min(r.StartLine, excerpt.Rows[0].Line)
	var code strings.Builder
	next := r.StartLine
	if r.Symbol == "" { // a passage has no bounds of its own
		next, r.StartLine, r.EndLine = excerpt.Rows[0].Line, excerpt.Rows[0].Line, excerpt.Rows[len(excerpt.Rows)-1].Line
	}
	writeGap := func(last int) {
		if next <= last {
			fmt.Fprintf(&code, "%d-%d:…\n", next, last)
		}
	}
	for _, row := range excerpt.Rows {
		writeGap(row.Line - 1)
		fmt.Fprintf(&code, "%d:%s\n", row.Line, row.Text)
		next = row.Line + 1
	}
	writeGap(r.EndLine)
	return Excerpt{r, code.String(), excerpt.IsCut}
}
