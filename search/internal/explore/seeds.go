package explore

import (
	"cmp"
	"context"
	"math"
	"slices"

	"tessera/internal/analyze"
	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/rank"
	"tessera/search/internal/role"
	"tessera/search/internal/task"
)

// IsSource reports whether f is code or configuration that is neither a test nor generated.
func IsSource(f corpus.File) bool {
	r := role.Classify(f)
	return r != role.Test && r != role.Generated && lang.Lookup(f.Language()).SourceType != lang.Docs
}

// rankFiles ranks only the source files for a question, so that no number of other files can displace them. A task
// needs all files, because its stack trace may name a test.
func (e *Explorer) rankFiles(ctx context.Context) (hits []*rank.Hit, err error) {
	if !task.IsTask(e.Text) && !e.Ranker.RequestsRole(role.Test) && !e.Ranker.RequestsRole(role.Docs) {
		hits, err = e.Ranker.Rank(ctx, e.SourceFiles, maxHits)
	}
	if len(hits) == 0 && err == nil {
		hits, err = e.Ranker.Rank(ctx, e.Files, maxHits)
	}
	return hits[:min(len(hits), maxHits)], err
}

// addRankedCandidates adds what the ranker's hits contain, and functions of the best files.
func (e *Explorer) addRankedCandidates(ctx context.Context) {
	hits, err := e.rankFiles(ctx)
	e.recordError(err)
	var files []*graph.File
	getScore := func(h *rank.Hit) float64 { return float64(h.Score / max(hits[0].Score, math.SmallestNonzeroFloat32)) }
	for _, h := range hits {
		if f := e.Graph.OpenFile(h.File); !slices.Contains(files, f) {
			files, e.fileScores[f] = append(files, f), getScore(h)
		}
	}
	hitScores := map[*candidate]float64{}
	for _, h := range hits {
		first, last := h.GetScoredLines()
		contained := e.listCandidatesIn(e.Graph.OpenFile(h.File), first, last)
		var bestScore float64
		for _, c := range contained {
			bestScore = max(bestScore, c.textScore)
		}
		for _, c := range contained { // a chunk may contain several functions, of which only one matches
			share := 1.0
			if bestScore > 0 {
				share = c.textScore / bestScore
			}
			hitScores[c] = max(hitScores[c], getScore(h)*share)
		}
	}
	weight := hitWeight
	if task.IsTask(e.Text) {
		weight = taskHitWeight
	}
	for c, score := range hitScores {
		c.textScore += weight * score * e.computeKindFactor(c)
	}
	for fileIndex, f := range files[:min(len(files), maxSeedFiles)] {
		isReadWhole := fileIndex < maxWholeFiles && f.Info().Size <= maxWholeFileBytes
		for i := range f.Symbols[:min(len(f.Symbols), maxSymbolsPerFile)] {
			if s := &f.Symbols[i]; hasBody(s) && (isReadWhole || e.Ranker.MatchConcepts([]byte(s.Name)) != 0) {
				e.getCandidate(findEnclosingFunction(f, s.StartLine))
			}
		}
	}
}

// listCandidatesIn returns the functions that overlap a range of lines, or else one passage for the whole range.
func (e *Explorer) listCandidatesIn(f *graph.File, first, last int) (contained []*candidate) {
	for i, visitedCount := 0, 0; i < len(f.Symbols) && visitedCount < maxFunctionsPerHit; i++ { // one minified line may define thousands
		s := &f.Symbols[i]
		if !hasBody(s) || s.EndLine < first || cmp.Or(s.DocLine, s.StartLine) > last {
			continue
		}
		visitedCount++
		if c := e.getCandidate(findEnclosingFunction(f, s.StartLine)); !slices.Contains(contained, c) {
			contained = append(contained, c)
		}
	}
	if contained != nil || last < first {
		return contained
	}
	passage := &syntax.Symbol{Kind: syntax.Heading, DocLine: first, StartLine: first, EndLine: last}
	return []*candidate{e.getCandidate(graph.Definition{File: f, Symbol: passage})}
}

// computeTextScore returns the relevance of c by the query's words that occur in it.
func (e *Explorer) computeTextScore(c *candidate) float64 {
	const typicalLineCount = 40
	name, container := e.Ranker.MatchConcepts([]byte(c.Name)), e.Ranker.MatchConcepts([]byte(c.Container+" "+c.File.GetStem()))
	all := name | container | e.matchTypeDoc(c)
	for _, l := range c.lines {
		all |= l.concepts
	}
	// A long body contains many words by chance.
	lengthFactor := min(1, math.Pow(typicalLineCount/float64(len(c.lines)+1), 0.25))
	coverage := e.Ranker.ComputeCoverage
	// A word of the type's name does not distinguish its methods, and a constructor repeats them all.
	nameCoverage := coverage(name&^container) + repeatedNameFactor*coverage(name&container)
	score := nameWeight*nameCoverage*(1+e.computeNamePrecision(c.Name))/2 + containerWeight*coverage(container) +
		bodyWeight*coverage(all)*coverage(all)*lengthFactor
	return score * (minFileFactor + (1-minFileFactor)*e.fileScores[c.File]) * e.computeKindFactor(c)
}

// matchTypeDoc returns the query's concepts in the documentation of the type that contains the function c.
func (e *Explorer) matchTypeDoc(c *candidate) rank.ConceptSet {
	const maxDocstringLines = 8
	owner := c.File.FindEnclosingType(c.Container)
	if !owner.Exists() || !hasBody(c.Symbol) {
		return 0
	}
	return e.docConcepts.Get(owner, func() rank.ConceptSet {
		text, err := e.reader.ReadLines(owner.File.Part.Shard, owner.File.Index, cmp.Or(owner.DocLine, owner.StartLine), min(owner.EndLine, owner.StartLine+maxDocstringLines))
		e.recordError(err)
		return e.Ranker.MatchConcepts(text)
	})
}

// computeNamePrecision returns the fraction of the parts of name that the query contains.
func (e *Explorer) computeNamePrecision(name string) float64 {
	word, matchCount := analyze.Split(name), 0
	for part := range word.Parts() {
		if e.Ranker.MatchConcepts(part) != 0 {
			matchCount++
		}
	}
	return float64(matchCount) / float64(max(1, word.Len()))
}

func (e *Explorer) computeKindFactor(c *candidate) float64 {
	if !hasBody(c.Symbol) {
		return passageFactor * e.getRoleFactor(c.Definition)
	}
	return e.getRoleFactor(c.Definition)
}

func (e *Explorer) getRoleFactor(d graph.Definition) float64 {
	r := role.Classify(d.File.File)
	if role.IsInlineTest(d.Symbol) {
		r = role.Test
	}
	if e.Ranker.RequestsRole(r) {
		return 1
	}
	return roleFactors[r]
}
