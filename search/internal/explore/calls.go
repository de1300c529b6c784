package explore

import (
	"slices"

	"tessera/search/internal/graph"
)

// MaxPathDepth is the number of calls up to which a path is searched.
const MaxPathDepth = 6

// A Path is the result of searching for calls between two functions that a query names.
type Path struct {
	graph.Path
	// From and To are the names, as in the query. They are empty if no path was searched.
	From, To string
	// IsAbandoned reports that the quick search found nothing, and the corpus is too large for a full one.
	IsAbandoned bool
}

// isLikelyReal reports whether p is complete, or breaks only at a call of a name that leads to its destination.
func (p Path) isLikelyReal() bool {
	return p.IsComplete || p.Break != nil && len(p.Tail) > 0 && p.Break.Name == p.Tail[0].Caller.Name
}

// findPath returns a path between a and b, in either direction unless the query gives one. Only if isRequested is
// set does it search beyond maxNearbyFunctions, and return a path that is broken.
func (e *Explorer) findPath(a, b endpoint, isRequested bool) Path {
	directions := [][2]endpoint{{a, b}}
	if a.kind != endpointMention {
		directions = append(directions, [2]endpoint{b, a})
	}
	isLarge, maxVisited := e.CorpusFileCount > maxFullSearchFiles, maxNearbyFunctions
	if isLarge && isRequested {
		maxVisited = maxRequestedFunctions / len(directions)
	}
	for _, ends := range directions {
		path, err := e.Graph.FindNearbyPath(ends[0].Subject, ends[1].Subject, MaxPathDepth, maxVisited)
		if e.recordError(err); path.IsComplete {
			return Path{Path: path, From: ends[0].text, To: ends[1].text}
		}
	}
	if !isRequested {
		return Path{}
	}
	if isLarge {
		return Path{From: a.text, To: b.text, IsAbandoned: true}
	}
	var forward Path
	for i, ends := range directions {
		path, err := e.Graph.FindPath(ends[0].Subject, ends[1].Subject, MaxPathDepth)
		if e.recordError(err); path.IsComplete {
			return Path{Path: path, From: ends[0].text, To: ends[1].text}
		}
		if i == 0 {
			forward = Path{Path: path, From: a.text, To: b.text}
		}
	}
	return forward
}

// addPath sets e.Path, and makes its functions required if it is likely real.
func (e *Explorer) addPath(from, to endpoint, isRequested bool) {
	e.Path = e.findPath(from, to, isRequested)
	if e.Path.IsComplete {
		// The path determines which of several same-named functions the query means.
		for _, c := range e.candidates {
			if c.isRequired && (c.Name == from.Name.Last || c.Name == to.Name.Last) {
				c.isRequired = false
			}
		}
	}
	for _, call := range slices.Concat(e.Path.Calls, e.Path.Tail) {
		e.addEdge(call.Caller, call.Callee, call.Line, true)
		if !e.Path.isLikelyReal() {
			continue // its functions compete with all others
		}
		for _, d := range [...]graph.Definition{call.Caller, call.Callee} {
			if !d.File.IsStub && e.IsIncluded(d.File.File) {
				c := e.getCandidate(d)
				c.isRequired, e.pathCandidates = true, append(e.pathCandidates, c)
			}
		}
	}
}

// addCallees adds an edge for each function that c calls or uses as a value.
func (e *Explorer) addCallees(c *candidate) {
	if !hasBody(c.Symbol) {
		uses, err := e.Graph.ResolveUses(c.File, listWords(c.lines), c.StartLine, c.EndLine)
		e.recordError(err)
		for _, u := range uses {
			if u.Target.Exists() {
				e.addEdge(c.Definition, u.Target, u.Line, true)
			}
		}
		return
	}
	var known []graph.Definition
	for _, other := range e.candidates {
		if hasBody(other.Symbol) && e.fileScores[other.File] > 0 {
			known = append(known, other.Definition)
		}
	}
	var calls []graph.Call
	for functions := []graph.Definition{c.Definition}; len(functions) > 0 && e.err == nil; functions = functions[1:] {
		own, err := e.Graph.FindCallees(functions[0], known)
		e.recordError(err)
		for _, call := range own {
			// A closure is shown as a part of c, so its calls are those of c.
			d := call.Callee
			if isNested := d.File == c.File && d.StartLine > functions[0].StartLine && d.EndLine <= functions[0].EndLine; isNested &&
				call.Line == d.StartLine && findEnclosingFunction(d.File, d.StartLine) == c.Definition {
				functions = append(functions, d)
			}
		}
		calls = append(calls, own...)
	}
	// A call with many possible targets says little about each, so only those in a file with a hit are added.
	const maxTargets = 3
	type callSite struct {
		line int
		name string
	}
	targetCounts := map[callSite]int{}
	for _, call := range calls {
		targetCounts[callSite{call.Line, call.Callee.Name}]++
	}
	for _, call := range calls {
		if targetCounts[callSite{call.Line, call.Callee.Name}] <= maxTargets || e.fileScores[call.Callee.File] > 0 {
			e.addEdge(c.Definition, call.Callee, call.Line, call.IsResolved() || call.Kind == graph.ValueCall)
		}
	}
}
