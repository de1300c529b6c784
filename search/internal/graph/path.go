package graph

import (
	"cmp"
	"slices"
	"strings"

	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// A Path is a chain of calls between two subjects.
type Path struct {
	// Calls starts at the source. If the path is incomplete, it ends at Break.Caller.
	Calls      []Call
	IsComplete bool
	// Break is the call that most likely continues an incomplete path. It is nil if every call was followed.
	Break *UnresolvedCall
	// Tail is a chain of calls that ends at the destination of an incomplete path.
	Tail []Call
	// VisitedCount is the number of functions whose calls were read.
	VisitedCount int
	// IsTruncated reports whether the depth limit, or MaxVisitedFunctions, left functions unread.
	IsTruncated bool
}

// MaxVisitedFunctions limits the functions that one path search reads.
const MaxVisitedFunctions = 20_000

// callCosts make a path of resolved calls preferable to a slightly shorter one of less certain calls.
var callCosts = [...]int{DirectCall: 1, VirtualCall: 4, ValueCall: 3, NameCall: 6}

// testCallCost is added for a call from main code into a test.
const testCallCost = 10

// A pathNode is a function with a chain that reaches it.
type pathNode struct {
	Call        // only Callee is set for a source
	previous    *pathNode
	depth, cost int
}

func (n *pathNode) listCalls() (calls []Call) {
	for ; n.previous != nil; n = n.previous {
		calls = append(calls, n.Call)
	}
	slices.Reverse(calls)
	return calls
}

type visitedFunction struct {
	cheapest *pathNode
	minDepth int
	calls    []Call
}

// A pathSearch is Dijkstra's algorithm over the call graph, with one bucket for each cost.
type pathSearch struct {
	callFinder
	maxDepth, maxVisited int
	isDestination        map[resolve.Identity]bool

	buckets    [][]*pathNode
	visited    map[Definition]*visitedFunction
	unresolved []UnresolvedCall
	best       *pathNode
	path       Path
}

// FindPath returns the cheapest chain of at most maxDepth calls from one subject to another, or where it breaks.
// A type stands for its methods.
func (g *Graph) FindPath(from, to Subject, maxDepth int) (Path, error) {
	destinations := g.listBodies(to)
	search := g.searchPath(g.listBodies(from), destinations, maxDepth, MaxVisitedFunctions)
	if search.best == nil && g.getError() == nil {
		search.locateBreak(to)
	}
	return search.path, g.getError()
}

// FindNearbyPath is a quick [Graph.FindPath]: it reads the calls of at most maxVisited functions as [Graph.FindCallees]
// does, and does not locate a break.
func (g *Graph) FindNearbyPath(from, to Subject, maxDepth, maxVisited int) (Path, error) {
	return g.searchPath(g.listBodies(from), g.listBodies(to), maxDepth, maxVisited).path, g.getError()
}

func (g *Graph) searchPath(sources, destinations []Definition, maxDepth, maxVisited int) *pathSearch {
	s := &pathSearch{
		Graph: g, destinations: destinations, maxOverrides: maxVisited, isQuick: maxVisited < MaxVisitedFunctions, maxDepth: maxDepth, maxVisited: maxVisited,
		isDestination: map[resolve.Identity]bool{}, visited: map[Definition]*visitedFunction{},
	}
	for _, d := range destinations {
		s.isDestination[d.GetIdentity()] = true
	}
	for _, d := range sources {
		s.enqueueNode(&pathNode{Callee: d})
	}
	for cost := 0; cost < len(s.buckets) && len(destinations) > 0; cost++ {
		for _, n := range s.buckets[cost] {
			if s.best != nil && s.best.cost <= cost+callCosts[DirectCall] || g.getError() != nil {
				break
			}
			s.visitNode(n)
		}
	}
	s.path.VisitedCount = len(s.visited)
	if s.best != nil {
		s.path.Calls, s.path.IsComplete = s.best.listCalls(), true
	}
	return s
}

func (s *pathSearch) enqueueNode(n *pathNode) {
	if s.isDominated(n) {
		return
	}
	for len(s.buckets) <= n.cost {
		s.buckets = append(s.buckets, nil)
	}
	s.buckets[n.cost] = append(s.buckets[n.cost], n)
}

// isDominated reports whether a cheaper chain to the function of n is no longer. A shorter one may still be needed to stay within maxDepth.
func (s *pathSearch) isDominated(n *pathNode) bool {
	v := s.visited[n.Callee]
	return v != nil && v.minDepth <= n.depth
}

func (s *pathSearch) visitNode(n *pathNode) {
	v := s.visited[n.Callee]
	switch {
	case s.isDominated(n):
		return
	case v == nil && (n.depth == s.maxDepth || len(s.visited) == s.maxVisited):
		s.path.IsTruncated = true
		return
	case v == nil:
		list := s.listCalls(n.Callee)
		v = &visitedFunction{cheapest: n, calls: list.calls}
		s.visited[n.Callee], s.unresolved = v, append(s.unresolved, list.unresolved...)
	}
	v.minDepth = n.depth
	for _, call := range v.calls {
		next := &pathNode{call, n, n.depth + 1, n.cost + callCosts[call.Kind]}
		if !call.IsResolved() && isTestOnly(call.Callee, call.Caller.File) {
			next.cost += testCallCost
		}
		if !s.isDestination[call.Callee.GetIdentity()] {
			s.enqueueNode(next)
		} else if s.best == nil || next.cost < s.best.cost {
			s.best = next
		}
	}
}

// locateBreak selects the unresolved call that most likely leads to the destination: one that has the name of a
// transitive caller of the destination, or else the one whose file is nearest to it.
func (s *pathSearch) locateBreak(to Subject) {
	const maxTailDepth, maxCallers = 3, 100
	if len(s.destinations) == 0 {
		return
	}
	impact, _ := s.FindImpact(to, ImpactQuery{Depth: maxTailDepth, Filter: source.MatchAny, Limit: maxCallers}) // the Graph retains the error
	destination := s.destinations[0]
	callersByName, tailStart := map[string]Definition{destination.Name: destination}, Definition{}
	for _, d := range impact.Dependents {
		if d.Exists() && d.Kind.IsCallable() && !isTestOnly(d.Definition, destination.File) {
			callersByName[d.Name] = cmp.Or(callersByName[d.Name], d.Definition)
			if d.IsResolved {
				tailStart = d.Definition
			}
		}
	}
	if len(s.unresolved) > 0 {
		computeScore := func(call UnresolvedCall) int {
			const nameScore = 1 << 16
			if callersByName[call.Name].Exists() {
				return nameScore
			}
			return countSharedSegments(call.Caller.File.Path(), destination.File.Path())
		}
		// Calls are in order of cost, and MaxFunc returns the first maximum.
		s.path.Break = new(slices.MaxFunc(s.unresolved, func(a, b UnresolvedCall) int { return computeScore(a) - computeScore(b) }))
		s.path.Calls, tailStart = s.visited[s.path.Break.Caller].cheapest.listCalls(), cmp.Or(callersByName[s.path.Break.Name], tailStart)
	}
	if tailStart.Exists() && tailStart != destination {
		s.path.Tail = s.searchPath([]Definition{tailStart}, s.destinations, maxTailDepth, s.maxVisited).path.Calls
	}
}

// countSharedSegments returns the number of leading segments that two paths have in common.
func countSharedSegments(a, b string) (count int) {
	segmentsA, segmentsB := strings.Split(a, "/"), strings.Split(b, "/")
	for count < min(len(segmentsA), len(segmentsB)) && segmentsA[count] == segmentsB[count] {
		count++
	}
	return count
}
