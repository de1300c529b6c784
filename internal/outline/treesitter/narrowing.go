//go:build cgo

package treesitter

import (
	"slices"

	"tessera/internal/syntax"
)

// AssumeCondition narrows the locals for the rest of the scope, given that condition evaluates to isTrue.
func (w *Walker) AssumeCondition(condition Node, isTrue bool) {
	const maxDepth = 12 // each operand of a chain assumes all earlier ones
	if w.Grammar.ApplyCondition != nil {
		w.assumeRecursively(condition, isTrue, maxDepth)
	}
}

func (w *Walker) assumeRecursively(n Node, isTrue bool, depth int) {
	switch first := n.First(); {
	case depth == 0:
	case n.Type() == "parenthesized_expression":
		w.assumeRecursively(n.FirstNamed(), isTrue, depth-1)
	case first.Type() == "not", first.Type() == "!" && first.Next().Type() == "parenthesized_expression":
		w.assumeRecursively(n.LastNamed(), !isTrue, depth-1)
	case isAnd(first.Next()) && isTrue, isOr(first.Next()) && !isTrue:
		w.assumeRecursively(first, isTrue, depth-1)
		w.assumeRecursively(n.LastNamed(), isTrue, depth-1)
	default:
		w.Grammar.ApplyCondition(w, n, isTrue)
	}
}

func isAnd(operator Node) bool { return operator.Type() == "&&" || operator.Type() == "and" }
func isOr(operator Node) bool  { return operator.Type() == "||" || operator.Type() == "or" }

// ReadShortCircuit reads a binary operation. The right operand of "and" or "or" is narrowed by the left one.
func ReadShortCircuit(w *Walker, n Node) {
	left := n.First()
	if !isAnd(left.Next()) && !isOr(left.Next()) {
		w.WalkChildren(n)
		return
	}
	w.Walk(left)
	f := w.startFork()
	w.AssumeCondition(left, isAnd(left.Next()))
	w.walkAlternatives(left.Next())
	f.endBranch(exitFallthrough)
	f.endBranch(exitFallthrough)
	f.join()
}

// NarrowByTest narrows the local name to typ if isTrue, and otherwise excludes typ from its alternatives.
func (w *Walker) NarrowByTest(name string, typ *syntax.Expr, isTrue bool) {
	switch previous, isLocal := w.Locals.Lookup(name); {
	case !isLocal || typ == nil:
	case isTrue:
		w.Locals.Narrow(name, typ)
	case previous != nil:
		w.Locals.Narrow(name, syntax.NewNarrowedType(previous, syntax.NarrowByExclusion, typ))
	}
}

// Reassign assigns value to an existing local. If keepsType is true, a declared type can only be narrowed to one of
// its alternatives.
func (w *Walker) Reassign(name string, value *syntax.Expr, keepsType bool) {
	index := w.Locals.FindDeclaration(name)
	variable := w.Locals.Bindings[index]
	switch {
	case keepsType && variable.Declared != nil:
		w.Locals.Update(name, variable.Declared)
		if value != nil {
			w.Locals.Narrow(name, syntax.NewNarrowedType(variable.Declared, syntax.NarrowByValue, value))
		}
	case value == nil: // an unknown value is usually null
	case index < w.firstLocal: // the enclosing code cannot know whether this assignment ran
		w.Locals.Update(name, w.newUnion(variable.Type, value))
		w.Locals.Narrow(name, value)
	default:
		w.Locals.Update(name, value)
	}
}

// getLocalValue returns the type of a local at this point. A loop or function can run again after later assignments.
func (w *Walker) getLocalValue(name string, value *syntax.Expr) *syntax.Expr {
	if !isNarrowedByAssignment(value) || w.Locals.IsBoundSince(w.firstLocal, name) {
		return value
	}
	return w.Locals.Bindings[w.Locals.FindDeclaration(name)].Declared
}

// isNarrowedByAssignment reports whether an assignment narrowed value, in any of the branches that it comes from.
func isNarrowedByAssignment(value *syntax.Expr) bool {
	byAssignment := func(e *syntax.Expr) bool { return e.Is(syntax.OpUnion) && e.N == syntax.NarrowByValue }
	return byAssignment(value) || value.Is(syntax.OpUnion) && slices.ContainsFunc(value.Args, byAssignment)
}
