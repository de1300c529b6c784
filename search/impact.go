package search

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
)

const defaultDepth, maxDepth = 3, 10

// An ImpactQuery selects the dependents or the callees of one symbol. Its default limit is 50. The filter
// restricts the results; the traversal covers the whole view.
type ImpactQuery struct {
	Filter
	// Name may be qualified, as in Server.Close.
	Name string
	// Depth is the maximum traversal depth, up to 10. 0 selects 3.
	Depth int
}

// A Dependent is a symbol that uses another, directly or transitively. Code outside any symbol has the kind "file",
// and its path as its name.
type Dependent struct {
	Location
	Name          string `json:"name"`
	QualifiedName string `json:"qualified_name"`
	Kind          string `json:"kind"`
	StartLine     int    `json:"start_line"`
	EndLine       int    `json:"end_line"`
	// Depth is 1 for a direct dependent.
	Depth int `json:"depth"`
	// Via is the qualified name of the symbol that this one uses, on Line. That may be an interface or base class
	// method that can dispatch to the previous symbol in the chain.
	Via  string `json:"via"`
	Line int    `json:"line"`
	// Confidence is the lowest confidence of any edge in the chain.
	Confidence Confidence `json:"confidence"`
}

// FindDependents lists the symbols that depend on q.Name: those reached by resolved references first, then by
// ascending depth. It follows a name-only match only if the name is rare, and a note lists the names that it did not
// follow.
func (v *View) FindDependents(ctx context.Context, q ImpactQuery) (Page[Dependent], error) {
	name, err := parseSymbolName(q.Name)
	if err = cmp.Or(err, validateDepth(q.Depth)); err != nil {
		return Page[Dependent]{}, err
	}
	var subject graph.Subject
	var impact graph.Impact
	var unparsed graph.UnparsedFiles
	find := func(c corpus.Corpus, w pageRange) (_ []graph.Dependent, err error) {
		g := v.engine.graphCache.NewGraph(ctx, v.corpus)
		subject = g.FindSubject(name)
		w.omissions = newSymbolOmissionQuery(subject)
		impact, err = g.FindImpact(subject, graph.ImpactQuery{Depth: cmp.Or(q.Depth, defaultDepth), Filter: newMembershipFilter(c), Limit: w.computeFetchCount()})
		if err == nil {
			unparsed, err = g.FindUnparsedFiles(name.Last, newMembershipFilter(c))
		}
		return impact.Dependents, err
	}
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(d graph.Dependent) (Dependent, error) { return newDependent(d), nil })
	if err != nil {
		return page, err
	}
	page.Notes = append(page.Notes, v.explainRoots(ctx, q.Name, subject, "dependents", len(page.Results))...)
	if len(impact.SkippedUses) > 0 {
		page.Notes = append(page.Notes, formatOmittedUsesNote(impact.SkippedUses))
	}
	page.Notes = append(page.Notes, formatUnparsedNotes(name.Last, unparsed)...)
	return page, nil
}

func validateDepth(depth int) error {
	if depth < 0 || depth > maxDepth {
		return newInvalidError("depth must be from 1 to %d, but is %d", maxDepth, depth)
	}
	return nil
}

// explainRoots returns the notes for a traversal from a name that has no definition or several. relation names its results.
func (v *View) explainRoots(ctx context.Context, name string, s graph.Subject, relation string, resultCount int) []string {
	switch n := len(s.Definitions); {
	case n == 0:
		return v.explainUndefinedName(ctx, name, resultCount)
	case n > graph.MaxRoots:
		return []string{fmt.Sprintf("%q has %d definitions, so only their direct %s are listed. %s", name, n, relation, formatQualifyHint(s))}
	case n > 1:
		return []string{fmt.Sprintf("%q has %d definitions, and all are followed. %s", name, n, formatQualifyHint(s))}
	}
	return nil
}

func newDependent(d graph.Dependent) Dependent {
	r := Dependent{Location: newLocation(d.File.File), Depth: d.Depth, Via: d.Via, Line: d.Line, Confidence: newConfidence(d.IsResolved)}
	if d.Exists() {
		r.Name, r.QualifiedName, r.Kind, r.StartLine, r.EndLine = d.Name, d.QualifiedName(), d.Kind.String(), d.StartLine, d.EndLine
	} else {
		r.Name, r.QualifiedName, r.Kind, r.StartLine, r.EndLine = r.FilePath, r.FilePath, "file", 1, int(d.File.Info().LineCount)
	}
	return r
}

func formatOmittedUsesNote(uses map[string]int) string {
	return "Omitted uses, which match only by a common name or through an interface: " + formatNameCounts(uses) + ". The references tool lists them."
}

// formatNameCounts lists the most frequent names with their counts.
func formatNameCounts(uses map[string]int) string {
	var parts []string
	for _, name := range findMostFrequent(uses) {
		parts = append(parts, fmt.Sprintf("%s (%d)", name, uses[name]))
	}
	if omittedCount := len(uses) - len(parts); omittedCount > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", omittedCount))
	}
	return strings.Join(parts, ", ")
}

// findMostFrequent returns the names with the highest counts.
func findMostFrequent(counts map[string]int) []string {
	const maxNames = 5
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	return names[:min(maxNames, len(names))]
}
