package explore

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/overview"
	"tessera/search/internal/role"
)

// listTypes returns up to limit types: those that the query names, then those that the best of shown need.
func (e *Explorer) listTypes(shown []*candidate, limit int) []graph.Definition {
	const maxUsers = 8
	types := slices.Clone(e.namedTypes)
	for _, c := range shown[:min(len(shown), maxUsers)] {
		if len(types) >= limit {
			break
		}
		for _, d := range e.typesByUser.Get(c, func() []graph.Definition { return e.findTypes(c) }) {
			if !slices.Contains(types, d) {
				types = append(types, d)
			}
		}
	}
	return types[:min(len(types), limit)]
}

// findTypes returns the type that contains the function c, and the types in its signature.
func (e *Explorer) findTypes(c *candidate) (types []graph.Definition) {
	if !hasBody(c.Symbol) {
		return nil
	}
	if owner := c.File.FindEnclosingType(c.Container); owner.Exists() && owner.Kind.IsType() {
		types = append(types, owner)
	}
	var signature []line
	size := 0
	for _, l := range c.lines {
		if l.number >= c.StartLine && size < c.Signature.End-c.Signature.Start {
			signature, size = append(signature, l), size+len(l.text)+1
		}
	}
	uses, err := e.Graph.ResolveUses(c.File, listWords(signature), c.StartLine, c.StartLine+len(signature)-1)
	e.recordError(err)
	for _, u := range uses {
		if d := u.Target; d.Exists() && d.Kind.IsType() && !d.File.IsStub && e.IsIncluded(d.File.File) {
			types = append(types, d)
		}
	}
	return types
}

// A Test is test code that uses a relevant function, or that is named after the query in the test file of one. Its
// Symbol has no name if the use is outside any function, as in a callback of it("…").
type Test struct {
	graph.Definition
	// Subject is the function that it uses, if any.
	Subject graph.Definition

	score float64
}

// findTests finds the tests of the best candidates, best first.
func (e *Explorer) findTests() {
	const maxSubjects = 8
	var subjects []*candidate
	var names []string
	for _, c := range e.candidates {
		if hasBody(c.Symbol) && len(subjects) < maxSubjects && c.score >= e.candidates[0].score/3 && !isTest(c.Definition) {
			subjects, names = append(subjects, c), append(names, c.Name)
		}
	}
	for _, f := range e.selectTestFiles(subjects) {
		if e.err != nil {
			break
		}
		uses, err := e.Graph.ResolveUses(f, names, 1, math.MaxInt)
		e.recordError(err)
		tests := map[int]Test{} // by start line
		for _, u := range uses[:min(len(uses), maxSymbolsPerFile)] {
			i := slices.IndexFunc(subjects, func(c *candidate) bool { return refersTo(&u, c.Definition) })
			d := findEnclosingFunction(f, u.Line)
			if !d.Exists() {
				d = graph.Definition{File: f, Symbol: &syntax.Symbol{Kind: syntax.Heading, StartLine: u.Line, EndLine: u.Line}}
			}
			if i >= 0 && isTest(d) && subjects[i].score > tests[d.StartLine].score {
				tests[d.StartLine] = Test{d, subjects[i].Definition, subjects[i].score / subjects[0].score / 2}
			}
		}
		for i := range f.Symbols {
			const minNameCoverage = 0.3
			d := graph.Definition{File: f, Symbol: &f.Symbols[i]}
			if !hasBody(d.Symbol) || !isTest(d) {
				continue
			}
			coverage := e.Ranker.ComputeCoverage(e.Ranker.MatchConcepts([]byte(d.Name)))
			if t, ok := tests[d.StartLine]; ok || coverage >= minNameCoverage && (role.IsInlineTest(d.Symbol) || strings.Contains(strings.ToLower(d.QualifiedName()), "test")) {
				tests[d.StartLine] = Test{d, t.Subject, t.score + coverage}
			}
		}
		for _, t := range tests {
			e.tests = append(e.tests, t)
		}
	}
	slices.SortFunc(e.tests, func(a, b Test) int {
		return cmp.Or(cmp.Compare(b.score, a.score), a.File.Compare(b.File.File), a.StartLine-b.StartLine)
	})
}

// IsTestCode reports whether f is a test in a language whose references are indexed.
func IsTestCode(f corpus.File) bool {
	return lang.Lookup(f.Language()).Family != "" && role.IsTest(f.Path(), f.Language())
}

func isTest(d graph.Definition) bool {
	return role.IsTest(d.File.Path(), d.File.Language()) || role.IsInlineTest(d.Symbol)
}

// selectTestFiles returns the files that most likely test subjects: those that refer to their rarer names, those
// that are named after their files, and their own files if they have inline tests.
func (e *Explorer) selectTestFiles(subjects []*candidate) (files []*graph.File) {
	scores, scoresByStem := map[corpus.File]float64{}, map[string]float64{}
	for _, c := range subjects {
		referrers := slices.Collect(overview.ListReferrers(e.TestFiles, c.Name))
		for _, f := range referrers {
			scores[f] += c.score / float64(len(referrers))
		}
		stem := strings.ToLower(c.File.GetStem())
		scoresByStem[stem] = max(scoresByStem[stem], c.score)
		if !slices.Contains(files, c.File) && slices.ContainsFunc(c.File.Symbols, func(s syntax.Symbol) bool { return role.IsInlineTest(&s) }) {
			files = append(files, c.File)
		}
	}
	var ranked []corpus.File
	for f := range e.TestFiles.Files() {
		if score := scores[f] + scoresByStem[strings.ToLower(role.FindTestSubject(f))]; score > 0 {
			scores[f], ranked = score, append(ranked, f)
		}
	}
	slices.SortStableFunc(ranked, func(a, b corpus.File) int { return cmp.Compare(scores[b], scores[a]) })
	for _, f := range ranked[:min(len(ranked), maxTestFiles)] {
		if file := e.Graph.OpenFile(f); !slices.Contains(files, file) {
			files = append(files, file)
		}
	}
	return files
}
