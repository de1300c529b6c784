package graph

import (
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// maxQuickFiles is the number of files that [Graph.FindCallees] reads to follow one name beyond its target.
const maxQuickFiles = 8

// FindCallees returns the functions that d most likely calls directly, each once, in order of their first use. Its
// work does not grow with the corpus: of the many functions that an unresolved or virtual call of a common name may
// run, it considers only those in preferred.
func (g *Graph) FindCallees(d Definition, preferred []Definition) ([]Call, error) {
	finder := callFinder{Graph: g, destinations: preferred, maxOverrides: maxCandidates, isQuick: true}
	return finder.listCalls(d).calls, g.getError()
}

func (c *callFinder) addLikelyCallees(list *callList, ref *resolve.Reference) {
	r, target, isCall := c.resolver, ref.Target, ref.Kind == syntax.Call
	switch {
	case !target.Exists():
		if !isCall || ref.Selection.IsOutsideCorpus() {
			return
		}
	case isCall && !target.Kind.IsCallable() && !target.Kind.IsType() && len(r.Files.FindReferring(ref.Name, source.MatchAny)) > maxQuickFiles:
		return // any of those files may assign a function to the variable
	default:
		if c.addTarget(list, ref, target); !target.Kind.IsCallable() || !target.MayOverride() {
			return
		}
	}
	candidates := c.destinations
	if len(r.Files.FindDefining(ref.Name)) <= maxQuickFiles {
		candidates = r.Symbols.FindDefinitions(ref.Name, func(f corpus.File) bool { return r.IsInFamily(f, ref.File.Spec) })
	}
	var byName []Definition
	for _, d := range candidates {
		switch {
		case d.Name != ref.Name || d == target || !d.Kind.IsCallable() || d.Declaration || isTestOnly(d, ref.File):
		case !target.Exists():
			if ref.MayReferTo(d) {
				byName = append(byName, d)
			}
		case r.Dispatch.IsOverriddenBy(ref, d):
			list.addCalls(ref.Line, VirtualCall, target.QualifiedName(), d)
		}
	}
	if len(byName) <= maxNameCandidates {
		list.addCalls(ref.Line, NameCall, "", byName...)
	}
}
