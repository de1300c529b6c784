package graph

import (
	"cmp"
	"maps"
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

const (
	// MaxRoots is the maximum number of definitions whose dependents are followed together.
	// With more, the traversal would merge unrelated code, so only direct dependents are returned.
	MaxRoots = 5
	// maxUnresolvedUses limits the uses of one name that are followed by name alone and, past depth 1, through dynamic dispatch.
	maxUnresolvedUses = 25
)

// A Dependent is a symbol that uses another. For code outside any symbol, only File is set.
type Dependent struct {
	Definition
	Depth int
	// Via is the qualified name of the symbol that it uses on Line.
	Via  string
	Line int
	// IsResolved reports whether every edge from the subject is a resolved reference.
	IsResolved bool
}

func newDependent(f *resolve.File, line, depth int, via string, isResolved bool) Dependent {
	return Dependent{Definition{File: f, Symbol: f.FindEnclosingSymbol(line)}, depth, via, line, isResolved}
}

// An Impact lists the dependents of a subject.
type Impact struct {
	Dependents []Dependent
	// SkippedUses counts the uses that were not followed, for each name that is too common.
	SkippedUses map[string]int
}

// An ImpactQuery limits a traversal.
type ImpactQuery struct {
	Depth int
	// Filter selects the files whose symbols are listed. The traversal also passes through other files.
	Filter source.Filter
	// Limit is the number of dependents at which the traversal may stop.
	Limit int
	// HasIndependentRoots marks the definitions as separate subjects, not candidates for one name.
	HasIndependentRoots bool
}

type traversal struct {
	graph *Graph
	ImpactQuery
	Impact
	isListed   map[Definition]bool
	isExpanded map[resolve.Identity]bool
	queues     map[queueKey][]Dependent
}

type queueKey struct {
	isResolved bool
	depth      int
}

// FindImpact returns the transitive dependents of s. Paths of resolved references precede all others, and short paths precede long ones.
func (g *Graph) FindImpact(s Subject, q ImpactQuery) (Impact, error) {
	if len(s.Definitions) > MaxRoots && !q.HasIndependentRoots {
		q.Depth = 1
	}
	t := traversal{g, q, Impact{SkippedUses: map[string]int{}}, map[Definition]bool{}, map[resolve.Identity]bool{}, map[queueKey][]Dependent{}}
	for _, d := range s.Definitions {
		t.isListed[d] = true
	}
	t.expandDefinitions(s.Definitions, queueKey{true, 1})
	for _, isResolved := range [...]bool{true, false} {
		for depth := 1; depth <= q.Depth && len(t.Dependents) < q.Limit; depth++ {
			if reached := t.listDependents(t.queues[queueKey{isResolved, depth}]); depth < q.Depth && len(t.Dependents) < q.Limit {
				t.expandDefinitions(reached, queueKey{isResolved, depth + 1})
			}
		}
	}
	return t.Impact, g.getError()
}

// listDependents adds the new entries of queue to the result, and returns their symbols.
func (t *traversal) listDependents(queue []Dependent) (reached []Definition) {
	slices.SortStableFunc(queue, func(a, b Dependent) int { return cmp.Or(a.File.Compare(b.File.File), a.Line-b.Line) })
	for _, d := range queue {
		if t.isListed[d.Definition] {
			continue
		}
		t.isListed[d.Definition] = true
		if t.Filter(d.File.File) {
			t.Dependents = append(t.Dependents, d)
		}
		if d.Exists() {
			reached = append(reached, d.Definition)
		}
	}
	return reached
}

// expandDefinitions enqueues the direct dependents of definitions. next is the queue for resolved uses.
func (t *traversal) expandDefinitions(definitions []Definition, next queueKey) {
	byName := map[string][]Definition{}
	for _, d := range definitions {
		if d.IsConstructor() {
			d = d.File.FindEnclosingType(d.Container)
		}
		if d.Exists() && !t.isExpanded[d.GetIdentity()] {
			t.isExpanded[d.GetIdentity()], byName[d.Name] = true, append(byName[d.Name], d)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if t.graph.getError() == nil {
			t.expandName(name, byName[name], next)
		}
	}
}

func (t *traversal) expandName(name string, targets []Definition, next queueKey) {
	r, isTarget := t.graph.resolver, map[resolve.Identity]bool{}
	for _, d := range targets {
		isTarget[d.GetIdentity()] = true
	}
	var byName, virtual []Dependent
	t.graph.visitUses(name, targets, func(f corpus.File) bool { return t.graph.mayReach(f, targets) }, func(u Use) {
		if u.Kind == syntax.Imported {
			return
		}
		if u.Target.Exists() && isTarget[u.Target.GetIdentity()] {
			t.queues[next] = append(t.queues[next], newDependent(u.File, u.Line, next.depth, u.Target.QualifiedName(), next.isResolved))
		} else if via := r.Dispatch.FindVirtualMethod(&u.Reference, targets); via != "" {
			virtual = append(virtual, newDependent(u.File, u.Line, next.depth, via, false))
		} else if !u.Target.Exists() {
			if i := slices.IndexFunc(targets, u.MayReferTo); i >= 0 {
				byName = append(byName, newDependent(u.File, u.Line, next.depth, targets[i].QualifiedName(), false))
			}
		}
	})
	enqueueUnless := func(isTooCommon bool, dependents []Dependent) {
		if key := (queueKey{false, next.depth}); isTooCommon {
			t.SkippedUses[name] += len(dependents)
		} else {
			t.queues[key] = append(t.queues[key], dependents...)
		}
	}
	enqueueUnless(next.depth > 1 && len(virtual) > maxUnresolvedUses, virtual)
	if len(byName) > 0 {
		// An interface method does not make the name ambiguous, because a call of it may run a target.
		isOtherSymbol := func(d Definition) bool { return !d.Declaration && !isTarget[d.GetIdentity()] }
		mayUse := func(f corpus.File) bool {
			return slices.ContainsFunc(targets, func(d Definition) bool { return r.MayUse(f, d) })
		}
		enqueueUnless(len(byName) > maxUnresolvedUses || len(targets) > MaxRoots || slices.ContainsFunc(r.Symbols.FindDefinitions(name, mayUse), isOtherSymbol), byName)
	}
}
