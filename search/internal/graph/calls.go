package graph

import (
	"regexp"
	"slices"
	"sort"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/role"
)

// A CallKind is the evidence for an edge of the call graph.
type CallKind uint8

// The kinds of call, from most to least certain.
const (
	DirectCall  CallKind = iota // the line calls the callee
	VirtualCall                 // the line calls a method that the callee implements or overrides
	ValueCall                   // the line passes, stores or defines the callee, or calls a variable that may contain it
	NameCall                    // only the name, argument count and visibility match
)

func (k CallKind) String() string { return [...]string{"direct", "virtual", "value", "name"}[k] }

// A Call is an edge of the call graph.
type Call struct {
	Caller, Callee Definition
	// Line is in the file of Caller.
	Line int
	Kind CallKind
	// Via names the method, field or variable that Line uses, if that is not Callee.
	Via string
}

// IsResolved reports whether Line is known to call Callee.
func (c Call) IsResolved() bool { return c.Kind == DirectCall }

// An UnresolvedCall is a call whose callees are unknown, or too many to follow.
type UnresolvedCall struct {
	Caller Definition
	Name   string
	Line   int
}

// Limits on the callees of one reference.
const (
	maxNameCandidates = 3  // by name alone
	maxCandidates     = 25 // through dynamic dispatch; also the files that are read to find candidates by name
)

// A callFinder computes the outgoing edges of functions.
type callFinder struct {
	*Graph
	// destinations are the ends of a path search. They are candidates for a call regardless of the limits.
	destinations []Definition
	// maxOverrides is the number of overrides above which a virtual call is not followed.
	maxOverrides int
	// isQuick trades completeness for bounded work; see [Graph.FindCallees].
	isQuick bool
}

// callCache contains what the call graph reads once per query.
type callCache struct {
	refs           lazy.Map[*resolve.File, []syntax.Ref]
	storedValues   lazy.Map[Definition, []Definition]
	assignedValues lazy.Map[Definition, []Definition]
}

// A callList contains the outgoing edges of one function, once for each callee.
type callList struct {
	caller     Definition
	calls      []Call
	unresolved []UnresolvedCall
	indexes    lazy.Map[Definition, int]
}

// addCalls adds an edge to each of callees, or replaces a less certain edge.
func (l *callList) addCalls(line int, kind CallKind, via string, callees ...Definition) {
	for _, callee := range callees {
		call := Call{l.caller, callee, line, kind, via}
		if i, ok := l.indexes[callee]; !ok {
			l.indexes.Set(callee, len(l.calls))
			l.calls = append(l.calls, call)
		} else if kind < l.calls[i].Kind {
			l.calls[i] = call
		}
	}
}

func (l *callList) addUnresolved(ref *resolve.Reference) {
	l.unresolved = append(l.unresolved, UnresolvedCall{l.caller, ref.Name, ref.Line})
}

func (c *callFinder) listCalls(caller Definition) *callList {
	list := &callList{caller: caller}
	if caller.Declaration {
		return list
	}
	nested := listNestedFunctions(caller)
	remaining := nested
	for _, ref := range c.listRefs(caller) {
		for len(remaining) > 0 && remaining[0].EndLine < ref.Line {
			remaining = remaining[1:]
		}
		// The first line of a nested function may also contain the call that it is passed to.
		isNested := len(remaining) > 0 && remaining[0].StartLine < ref.Line
		if !isNested && mayDenoteFunction(&ref) && c.getError() == nil {
			c.addReference(list, new(c.resolver.Resolve(caller.File, &ref)))
		}
	}
	for _, d := range nested {
		list.addCalls(d.StartLine, ValueCall, "", d)
	}
	return list
}

func mayDenoteFunction(ref *syntax.Ref) bool {
	return ref.Kind == syntax.Call || ref.Kind == syntax.Use && !ref.IsTypeOnly
}

// listRefs returns the references on the lines of d.
func (g *Graph) listRefs(d Definition) []syntax.Ref {
	return g.listRefsInRange(d.File, d.StartLine, d.EndLine)
}

func (g *Graph) listRefsInRange(f *resolve.File, startLine, endLine int) []syntax.Ref {
	refs := g.calls.refs.Get(f, func() []syntax.Ref { return g.resolver.Files.ReadRefs(f.File) })
	findLine := func(line int) int { return sort.Search(len(refs), func(i int) bool { return refs[i].Line >= line }) }
	return refs[findLine(startLine):findLine(max(startLine, endLine+1))]
}

// listNestedFunctions returns the outermost functions inside d: its closures, or the methods of its local classes.
func listNestedFunctions(d Definition) (nested []Definition) {
	symbols, endLine := d.File.Symbols, 0
	first := sort.Search(len(symbols), func(i int) bool { return symbols[i].StartLine >= d.StartLine })
	for i := first; i < len(symbols) && symbols[i].StartLine <= d.EndLine; i++ {
		s := &symbols[i]
		if s.Kind.IsCallable() && !s.Declaration && endLine < s.EndLine && s.EndLine <= d.EndLine && len(s.Container) > len(d.Container) {
			nested, endLine = append(nested, Definition{File: d.File, Symbol: s}), s.EndLine
		}
	}
	return nested
}

func (c *callFinder) addReference(list *callList, ref *resolve.Reference) {
	if c.isQuick {
		c.addLikelyCallees(list, ref)
		return
	}
	if !ref.Target.Exists() {
		c.addCandidates(list, ref)
		return
	}
	for _, target := range append([]Definition{ref.Target}, ref.Selection.UnionMembers...) {
		c.addTarget(list, ref, target)
	}
	if overrides := c.resolver.Dispatch.ListOverrides(ref); len(overrides) <= c.maxOverrides {
		for _, d := range overrides {
			if d.Kind.IsCallable() {
				list.addCalls(ref.Line, VirtualCall, ref.Target.QualifiedName(), d)
			}
		}
	} else {
		list.addUnresolved(ref)
	}
	if ref.Target.Declaration || ref.Selection.IsPartial { // an interface may be implemented without declaring it
		c.addDestinations(list, ref)
	}
}

func (c *callFinder) addTarget(list *callList, ref *resolve.Reference, target Definition) {
	isCall := ref.Kind == syntax.Call
	switch {
	case target.Kind.IsCallable() || target.Kind == syntax.Macro && isCall:
		if isCall || ref.Selection.IsAccessor || target.Modifiers&syntax.Getter != 0 || ref.File.Spec.HasOptionalParentheses {
			list.addCalls(ref.Line, DirectCall, "", target)
		} else {
			list.addCalls(ref.Line, ValueCall, "", target)
		}
	case target.Kind.IsType():
		if isCall {
			list.addCalls(ref.Line, DirectCall, "", c.resolver.Dispatch.ListConstructors(ref, target)...)
		}
	case target.Kind == syntax.Variable || target.Kind == syntax.Constant:
		if !isCall {
			list.addCalls(ref.Line, ValueCall, target.QualifiedName(), c.listStoredFunctions(target)...)
			break
		}
		list.addCalls(ref.Line, DirectCall, "", target) // its initializer is its body
		list.addCalls(ref.Line, ValueCall, target.QualifiedName(), c.listAssignedFunctions(target)...)
	case target.Kind == syntax.Field && isCall:
		functions := slices.Concat(c.listStoredFunctions(target), c.listAssignedFunctions(target))
		if len(functions) == 0 || len(functions) > c.maxOverrides {
			list.addUnresolved(ref)
		} else {
			list.addCalls(ref.Line, ValueCall, target.QualifiedName(), functions...)
		}
	}
}

// addCandidates adds the functions that a call without a target may run.
func (c *callFinder) addCandidates(list *callList, ref *resolve.Reference) {
	c.addDestinations(list, ref)
	if ref.Kind != syntax.Call {
		return
	}
	r, isExternal := c.resolver, ref.Selection.IsOutsideCorpus()
	var byName []Definition
	if len(r.Files.FindDefining(ref.Name)) <= maxCandidates && (!isExternal || ref.Selection.Receiver != nil) {
		for _, d := range r.Symbols.FindDefinitions(ref.Name, func(f corpus.File) bool { return r.IsInFamily(f, ref.File.Spec) }) {
			if !d.Kind.IsCallable() || d.Declaration || isTestOnly(d, ref.File) {
				continue
			}
			if via := r.Dispatch.FindVirtualMethod(ref, []Definition{d}); via != "" {
				list.addCalls(ref.Line, VirtualCall, via, d)
			} else if ref.MayReferTo(d) {
				byName = append(byName, d)
			}
		}
	}
	if len(byName) > 0 && len(byName) <= maxNameCandidates {
		list.addCalls(ref.Line, NameCall, "", byName...)
	} else if !isExternal {
		list.addUnresolved(ref)
	}
}

// addDestinations adds the destinations that ref may denote, or dispatch to.
func (c *callFinder) addDestinations(list *callList, ref *resolve.Reference) {
	for _, d := range c.destinations {
		if d.Name != ref.Name {
			continue
		}
		if via := c.resolver.Dispatch.FindVirtualMethod(ref, []Definition{d}); via != "" {
			list.addCalls(ref.Line, VirtualCall, via, d)
		} else if ref.MayReferTo(d) && (!ref.Target.Exists() || ref.Selection.IsPartial || !ref.File.Spec.HasClosedTypes) {
			list.addCalls(ref.Line, NameCall, "", d)
		}
	}
}

// isTestOnly reports whether d is in a test or an example, which the main code in f cannot use.
func isTestOnly(d Definition, f *resolve.File) bool {
	return role.Classify(f.File) == role.Main && role.Classify(d.File.File) != role.Main
}

// listStoredFunctions returns the functions in the initializer of a variable or field, such as a dispatch table.
func (g *Graph) listStoredFunctions(variable Definition) []Definition {
	return g.calls.storedValues.Get(variable, func() []Definition {
		return append(g.listFunctionValues(variable.File, g.listRefs(variable)), listNestedFunctions(variable)...)
	})
}

// listFunctionValues returns the functions that refs use without calling them.
func (g *Graph) listFunctionValues(f *resolve.File, refs []syntax.Ref) (functions []Definition) {
	for i := range refs {
		if ref := &refs[i]; ref.Kind == syntax.Use && !ref.IsTypeOnly && g.getError() == nil {
			if d := g.resolver.Resolve(f, ref).Target; d.Exists() && d.Kind.IsCallable() && d.Modifiers&syntax.Getter == 0 {
				functions = append(functions, d)
			}
		}
	}
	return functions
}

// functionLiteral matches the rest of a line that assigns an anonymous function.
var functionLiteral = regexp.MustCompile(`[:=]\s*(async\s+)?((func|function|lambda)\b|(\([^()]*\)|\w+)\s*[=-]>)`)

// listAssignedFunctions returns the functions that are assigned to a variable or field. Outlines omit data flow, so
// these are the function values on the lines that use it. An anonymous function is represented by its enclosing symbol.
func (g *Graph) listAssignedFunctions(variable Definition) []Definition {
	return g.calls.assignedValues.Get(variable, func() (functions []Definition) {
		var reader shard.TextReader
		targets, identity := []Definition{variable}, variable.GetIdentity()
		g.visitUses(variable.Name, targets, func(f corpus.File) bool { return g.resolver.MayUse(f, variable) }, func(u Use) {
			if u.Kind != syntax.Use || !u.Target.Exists() || u.Target.GetIdentity() != identity {
				return
			}
			functions = append(functions, g.listFunctionValues(u.File, g.listRefsInRange(u.File, u.Line, u.Line))...)
			line, err := reader.ReadLines(u.File.Part.Shard, u.File.Index, u.Line, u.Line)
			g.resolver.Files.RecordError(err)
			if s := u.File.FindEnclosingSymbol(u.Line); s != nil && functionLiteral.Match(line) {
				functions = append(functions, Definition{File: u.File, Symbol: s})
			}
		})
		return slices.DeleteFunc(functions, func(d Definition) bool { return isTestOnly(d, variable.File) })
	})
}
