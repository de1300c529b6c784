package explore

import (
	"cmp"
	"math"
	"path"
	"slices"

	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/overview"
)

// expandCandidates adds the callees and callers of the best candidates, and computes every score.
func (e *Explorer) expandCandidates() {
	var bestTextScore float64
	for _, c := range e.candidates {
		bestTextScore = max(bestTextScore, c.textScore)
	}
	e.propagateScores(bestTextScore)
	for round := range expansionRounds {
		var batch []*candidate
		for _, c := range e.candidates {
			if !c.isExpanded && len(batch) < expansionsPerRound && c.score >= 2*minScore {
				c.isExpanded, batch = true, append(batch, c)
			}
		}
		for _, c := range batch {
			if e.err == nil {
				e.addCallees(c)
			}
			if e.err == nil && hasBody(c.Symbol) && round < expansionRounds-1 {
				e.addCallers(c, round == 0)
			}
		}
		e.propagateScores(bestTextScore)
	}
}

// addCallers adds the callers of c in its own file and, if searchesOtherFiles is set, in the most relevant others.
func (e *Explorer) addCallers(c *candidate, searchesOtherFiles bool) {
	files := []*graph.File{c.File}
	if searchesOtherFiles {
		for _, f := range e.selectCallerFiles(c) {
			files = append(files, e.Graph.OpenFile(f))
		}
	}
	for _, f := range files {
		uses, err := e.Graph.ResolveUses(f, []string{c.Name}, 1, math.MaxInt)
		e.recordError(err)
		for _, u := range uses[:min(len(uses), maxEdges)] {
			if caller := findEnclosingFunction(f, u.Line); caller.Exists() && refersTo(&u, c.Definition) {
				e.addEdge(caller, c.Definition, u.Line, true)
			}
		}
	}
}

// refersTo reports whether u resolves to d. Overloads in one file are distinct.
func refersTo(u *graph.Use, d graph.Definition) bool {
	return u.Target.Exists() && (u.Target == d || u.Target.File != d.File && u.Target.GetIdentity() == d.GetIdentity())
}

// selectCallerFiles returns the other source files that may call c: those with a hit first, then its neighbours. For
// a name that many files use, it returns only those with a hit.
func (e *Explorer) selectCallerFiles(c *candidate) []corpus.File {
	scoresByPath := map[string]float64{}
	for f, score := range e.fileScores {
		scoresByPath[f.Path()] = max(scoresByPath[f.Path()], score)
	}
	isCommon := e.countReferrers(c.Name) > 2*maxCallerFiles
	var files []corpus.File
	for f := range overview.ListReferrers(e.SourceFiles, c.Name) {
		if f.Compare(c.File.File) != 0 && (!isCommon || scoresByPath[f.Path()] > 0) {
			files = append(files, f)
		}
	}
	computePriority := func(f corpus.File) float64 {
		const siblingBonus = 0.1
		if path.Dir(f.Path()) == path.Dir(c.File.Path()) {
			return scoresByPath[f.Path()] + siblingBonus
		}
		return scoresByPath[f.Path()]
	}
	slices.SortFunc(files, func(a, b corpus.File) int {
		return cmp.Or(cmp.Compare(computePriority(b), computePriority(a)), a.Compare(b))
	})
	return files[:min(len(files), maxCallerFiles)]
}

// countReferrers returns the number of source files that refer to name.
func (e *Explorer) countReferrers(name string) int {
	return e.referrerCounts.Get(name, func() (count int) {
		for range overview.ListReferrers(e.SourceFiles, name) {
			count++
		}
		return count
	})
}

// addEdge records that from uses to on a line, unless to is not a function that may be shown.
func (e *Explorer) addEdge(from, to graph.Definition, number int, isResolved bool) {
	if !hasBody(to.Symbol) || to.File.IsStub || !e.IsIncluded(to.File.File) || !e.IsIncluded(from.File.File) {
		return
	}
	caller := e.getCandidate(from)
	if len(caller.callees) == maxEdges {
		return
	}
	callee := e.getCandidate(findEnclosingFunction(to.File, to.StartLine))
	if caller == callee || slices.ContainsFunc(caller.callees, func(other *edge) bool { return other.callee == callee }) {
		return
	}
	// A function that many files call is a utility.
	call := &edge{caller, callee, number, 1 / (1 + math.Log2(max(1, float64(e.countReferrers(to.Name))/2))/3)}
	if from.File == to.File {
		call.weight = math.Sqrt(call.weight) // the other files may mean another function of that name
	} else {
		call.weight *= otherFileFactor
	}
	if !isResolved {
		call.weight *= unresolvedFactor
	}
	caller.callees, callee.callers = append(caller.callees, call), append(callee.callers, call)
	slices.SortStableFunc(caller.callees, func(a, b *edge) int { return a.line - b.line })
}

// propagateScores sets the score of each candidate to its text score, relative to bestTextScore, plus what it
// inherits along chains of up to three calls. It then sorts the candidates.
func (e *Explorer) propagateScores(bestTextScore float64) {
	const maxChainLength = 3
	factor := 1.0
	if slices.ContainsFunc(e.candidates, func(c *candidate) bool { return c.isRequired && hasBody(c.Symbol) }) {
		factor = unnamedFactor
	}
	ownScores := map[*candidate]float64{}
	for _, c := range e.candidates {
		if c.isRequired {
			ownScores[c] = requiredScore
		} else if bestTextScore > 0 {
			ownScores[c] = factor * math.Pow(min(1, c.textScore/bestTextScore), textExponent)
		}
	}
	// Scores flow down to callees and up to callers separately, so that none returns to its origin.
	downward, upward := ownScores, ownScores
	for range maxChainLength {
		nextDownward, nextUpward := map[*candidate]float64{}, map[*candidate]float64{}
		for _, c := range e.candidates {
			nextDownward[c] = ownScores[c] + calleeWeight*combineInherited(c.callers, func(call *edge) float64 {
				return downward[call.caller] * call.weight * computeFanOutFactor(call.caller.callees)
			})
			nextUpward[c] = ownScores[c] + callerWeight*combineInherited(c.callees, func(call *edge) float64 {
				return upward[call.callee] * call.weight * computeFanOutFactor(call.callee.callers)
			})
		}
		downward, upward = nextDownward, nextUpward
	}
	for _, c := range e.candidates {
		c.score = ownScores[c] + (downward[c]+upward[c]-2*ownScores[c])*e.getRoleFactor(c.Definition)
		if !c.isRequired && len(c.callees) == 0 && c.EndLine-c.StartLine < maxTrivialLines {
			c.score *= trivialFactor
		}
	}
	e.sortCandidates()
}

// combineInherited returns the largest value of edges plus half of the second largest, so that a utility gains
// little from its many callers.
func combineInherited(edges []*edge, computeValue func(*edge) float64) float64 {
	var largest, second float64
	for _, call := range edges {
		value := computeValue(call)
		largest, second = max(largest, value), max(second, min(largest, value))
	}
	return largest + second/2
}

func computeFanOutFactor(edges []*edge) float64 {
	return min(1, math.Sqrt(typicalFanOut/float64(len(edges))))
}
