// Package explore selects the code that answers a query, within a byte budget.
//
// It works in three stages. The ranker's hits and the symbols that the query names become candidates (seeds.go).
// The call graph around the best candidates adds more, and propagates their scores (expand.go). The candidates with
// the most score for their size are then cut to fit, and put in call order (pack.go).
package explore

import (
	"cmp"
	"context"
	"slices"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/rank"
)

// A Query contains the inputs of [Run].
type Query struct {
	Text   string
	Ranker *rank.Ranker
	Graph  *graph.Graph
	// CorpusFileCount is the number of files in Graph.
	CorpusFileCount int
	// Files contains the files that may be shown, and IsIncluded tests a file of Graph for membership in it.
	Files      corpus.Corpus
	IsIncluded func(corpus.File) bool
	// SourceFiles and TestFiles contain those of Files that pass [IsSource] and [IsTestCode].
	SourceFiles, TestFiles corpus.Corpus
}

// A candidate is a definition, or a passage outside any definition, that may be shown.
type candidate struct {
	// The Symbol of a passage has only a line range.
	graph.Definition
	// lines contains the text from DocLine to EndLine.
	lines []line
	// textScore is the relevance of its own text, and score includes that of its callers and callees.
	textScore, score float64
	// isRequired marks a candidate that the query names, or that is on the call path.
	isRequired, isExpanded bool
	// callees is in order of call line.
	callees, callers []*edge
}

// An edge is a call, or a use of a function as a value.
type edge struct {
	caller, callee *candidate
	line           int
	// weight is the confidence that callee is a step of what caller does, and not a general utility.
	weight float64
}

type candidateKey struct {
	file               *graph.File
	startLine, endLine int
}

// An Explorer contains the scored candidates of one query. It is not safe for concurrent use.
type Explorer struct {
	Query
	// Path is the call path between two symbols that the query names, if there are any.
	Path Path
	// UndefinedNames contains the identifiers of the query that have no definition.
	UndefinedNames []string

	// candidates is sorted by descending score after each stage.
	candidates []*candidate
	byKey      map[candidateKey]*candidate
	// fileScores contains the score of each file's best hit, relative to the best of all.
	fileScores map[*graph.File]float64
	// namedTypes contains the types that the query names.
	namedTypes []graph.Definition
	// pathCandidates contains the functions of a likely real Path, in order.
	pathCandidates []*candidate
	docConcepts    lazy.Map[graph.Definition, rank.ConceptSet]
	tests          []Test
	typesByUser    lazy.Map[*candidate, []graph.Definition]
	referrerCounts lazy.Map[string, int]
	reader         shard.TextReader
	err            error
}

// Run finds and scores the candidates for q. After an error, such as a deadline, the Explorer contains those found
// so far.
func Run(ctx context.Context, q Query) (*Explorer, error) {
	e := &Explorer{Query: q, byKey: map[candidateKey]*candidate{}, fileScores: map[*graph.File]float64{}}
	e.addRankedCandidates(ctx)
	e.addNamedCandidates(ctx)
	e.expandCandidates()
	e.findTests()
	return e, cmp.Or(e.err, ctx.Err())
}

// IsEmpty reports whether nothing matches the query.
func (e *Explorer) IsEmpty() bool { return len(e.candidates) == 0 }

func (e *Explorer) recordError(err error) { e.err = cmp.Or(e.err, err) }

// getCandidate returns the candidate for d, which it creates at the first call.
func (e *Explorer) getCandidate(d graph.Definition) *candidate {
	key := candidateKey{d.File, d.StartLine, d.EndLine}
	if c := e.byKey[key]; c != nil {
		return c
	}
	c := &candidate{Definition: d, lines: e.readLines(d)}
	c.textScore = e.computeTextScore(c)
	e.byKey[key], e.candidates = c, append(e.candidates, c)
	return c
}

// findEnclosingFunction returns the function to show for a line of f: the outermost one, unless that is so long
// that it serves as a module.
func findEnclosingFunction(f *graph.File, number int) (d graph.Definition) {
	const maxOuterLines = 120
	for i := range f.Symbols {
		s := &f.Symbols[i]
		if s.StartLine > number {
			break
		}
		if number <= s.EndLine && hasBody(s) && (!d.Exists() || d.EndLine-d.StartLine > maxOuterLines) {
			d = graph.Definition{File: f, Symbol: s}
		}
	}
	return d
}

func hasBody(s *syntax.Symbol) bool {
	return (s.Kind.IsCallable() || s.Kind == syntax.Macro) && !s.Declaration
}

func (e *Explorer) sortCandidates() {
	slices.SortStableFunc(e.candidates, func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(b.score, a.score), a.File.Compare(b.File.File), a.StartLine-b.StartLine)
	})
}
