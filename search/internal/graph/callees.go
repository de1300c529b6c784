package graph

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/source"
)

// A Callee is a function that a subject may call, directly or transitively.
type Callee struct {
	// Call is the last edge of the chain from the subject.
	Call
	Depth int
	// IsChainResolved reports whether every edge of the chain is resolved.
	IsChainResolved bool
}

// Callees lists what a subject calls.
type Callees struct {
	Callees []Callee
	// UnresolvedCalls counts the calls that were not followed, by name.
	UnresolvedCalls map[string]int
}

// FindTransitiveCallees returns the functions that s may call, in the order of [Graph.FindImpact].
func (g *Graph) FindTransitiveCallees(s Subject, q ImpactQuery) (Callees, error) {
	if len(s.Definitions) > MaxRoots {
		q.Depth = 1
	}
	finder, result := callFinder{Graph: g, maxOverrides: maxCandidates}, Callees{UnresolvedCalls: map[string]int{}}
	isListed, queues := map[Definition]bool{}, map[queueKey][]Call{}
	expandCaller := func(caller Definition, next queueKey) {
		list := finder.listCalls(caller)
		for _, call := range list.calls {
			key := queueKey{next.isResolved && call.IsResolved(), next.depth}
			queues[key] = append(queues[key], call)
		}
		for _, call := range list.unresolved {
			result.UnresolvedCalls[call.Name]++
		}
	}
	for _, root := range g.listBodies(s) {
		if !isListed[root] {
			isListed[root] = true
			expandCaller(root, queueKey{true, 1})
		}
	}
	for _, isResolved := range [...]bool{true, false} {
		for depth := 1; depth <= q.Depth; depth++ {
			for _, call := range queues[queueKey{isResolved, depth}] {
				if len(result.Callees) >= q.Limit || g.getError() != nil {
					return result, g.getError()
				}
				if isListed[call.Callee] {
					continue
				}
				isListed[call.Callee] = true
				if q.Filter(call.Callee.File.File) {
					result.Callees = append(result.Callees, Callee{call, depth, isResolved})
				}
				if depth < q.Depth {
					expandCaller(call.Callee, queueKey{isResolved, depth + 1})
				}
			}
		}
	}
	return result, g.getError()
}

// listBodies returns the code that s stands for: every overload of a function, the implementations of an abstract
// method, and the methods in the file of a type.
func (g *Graph) listBodies(s Subject) (bodies []Definition) {
	if len(s.Definitions) == 0 {
		return nil
	}
	r := g.resolver
	for _, d := range r.Symbols.FindDefinitions(s.Definitions[0].Name, source.MatchAny) {
		switch {
		case !s.identities[d.GetIdentity()]:
		case d.Kind.IsType() || d.Kind == syntax.Module:
			bodies = append(bodies, listNestedFunctions(d)...)
			bodies = append(bodies, slices.DeleteFunc(d.ListMethods(), func(m Definition) bool { return d.StartLine <= m.StartLine && m.EndLine <= d.EndLine })...)
		case d.Declaration && d.MayOverride() && len(s.Definitions) <= MaxRoots:
			bodies = append(bodies, d)
			for _, impl := range r.Dispatch.FindOverrides(r.Scopes.FindOwner(d), d.Name, []Definition{d}) {
				bodies = append(bodies, Definition{File: impl.File, Symbol: impl.Symbol})
			}
		default:
			bodies = append(bodies, d)
		}
	}
	return bodies
}
