//go:build cgo

package treesitter

import (
	"strings"

	"tessera/internal/syntax"
)

// A Branch is the rule for a conditional: Then runs if Condition is true, and otherwise the nodes after both.
type Branch struct {
	Condition, Then Query
	// IsChained is true if the alternatives are siblings of the node, as after "elif".
	IsChained bool
	// MergeValues combines the values of the two sides of a conditional expression.
	MergeValues func(a, b *syntax.Expr) *syntax.Expr
}

func (r Branch) isApplicable(w *Walker, n Node) bool {
	return w.Locals.ForkDepth < maxForks && r.Condition.Find(n).Exists()
}

// Apply implements [Rule].
func (r Branch) Apply(w *Walker, n Node) {
	if !r.isApplicable(w, n) {
		w.WalkChildren(n)
		return
	}
	condition, then := r.Condition.Find(n), r.Then.Find(n)
	last := condition
	if then.Start() > condition.Start() {
		last = then
	}
	for c := n.First(); c.Exists() && c.Start() < last.End(); c = c.Next() {
		if c != then {
			w.Walk(c)
		}
	}
	var values [2]*syntax.Expr
	f := w.startFork()
	w.AssumeCondition(condition, true)
	w.Walk(then)
	if r.MergeValues != nil {
		values[0] = w.Evaluate(then)
	}
	f.endBranch(w.findExitKind(then))
	w.AssumeCondition(condition, false)
	exit := w.walkAlternatives(last.Next())
	if r.IsChained {
		exit = w.walkAlternatives(n.Next())
	}
	if r.MergeValues != nil {
		values[1] = w.Evaluate(n.LastNamed())
		w.ValueCache[n] = r.MergeValues(values[0], values[1])
	}
	f.endBranch(exit)
	w.Roles[n.Index()].exit = f.join()
}

// walkAlternatives walks n and its later siblings, and returns the exit kind of the last.
func (w *Walker) walkAlternatives(n Node) (last exitKind) {
	for ; n.Exists(); n = n.Next() {
		if r, isBranch := w.Classify(n).rule.(Branch); isBranch && r.IsChained && r.isApplicable(w, n) {
			r.Apply(w, n)
			return w.findExitKind(n)
		}
		w.Walk(n)
		if n.Named() && !w.Classify(n).IsPreamble {
			last = w.findExitKind(n)
		}
	}
	return last
}

// Repeated wraps the rule of a loop, whose body may run any number of times.
type Repeated struct{ Rule }

// Apply implements [Rule].
func (r Repeated) Apply(w *Walker, n Node) {
	outer, f := w.firstLocal, w.startFork()
	w.firstLocal = w.Locals.Open()
	r.Rule.Apply(w, n)
	w.firstLocal = outer
	f.endBranch(exitFallthrough)
	f.endBranch(exitFallthrough)
	f.join()
}

// A Switch is the rule for a list of cases of which at most one runs.
type Switch struct {
	// Case is the node type of a case, and Default that of the default case.
	Case, Default string
}

// Apply implements [Rule].
func (r Switch) Apply(w *Walker, n Node) {
	first := n.First()
	for ; first.Exists() && first.Type() != r.Case && first.Type() != r.Default; first = first.Next() {
		w.Walk(first)
	}
	f := w.startFork()
	for c := first; c.Exists(); c = c.Next() {
		w.Walk(c)
		if c.Type() != r.Case && c.Type() != r.Default {
			continue
		}
		if w.findExitKind(c.LastNamed()) == exitReturn {
			f.endBranch(exitReturn)
		} else {
			f.endBranch(exitFallthrough)
		}
	}
	if !n.Has(r.Default) {
		f.endBranch(exitFallthrough)
	}
	f.join()
}

// A Try is the rule for a statement whose handlers can start at any point of its body.
type Try struct {
	// These are node types. Cleanup runs after the body or a handler.
	Handler, Cleanup string
}

// Apply implements [Rule].
func (r Try) Apply(w *Walker, n Node) {
	if !n.Has(r.Handler) {
		w.WalkChildren(n)
		return
	}
	f, exit := w.startFork(), exitFallthrough
	for c := range n.Children() {
		if c.Type() != r.Handler && c.Type() != r.Cleanup {
			w.Walk(c)
			exit = max(exit, min(w.findExitKind(c), exitJump))
		}
	}
	f.endBranch(exit)
	for c := range n.Children() {
		if c.Type() != r.Handler {
			continue
		}
		f.inheritFirstBranch()
		w.Walk(c)
		f.endBranch(w.findExitKind(c.LastNamed()))
	}
	w.Roles[n.Index()].exit = f.join()
	w.Walk(n.Child(r.Cleanup))
}

// ReadPatternCase reads a case of a switch, which is a scope if its pattern binds variables. Otherwise its
// declarations are visible in the later cases.
func ReadPatternCase(w *Walker, n Node) {
	mark, hasBindings := w.Locals.Open(), false
	for c := n.First(); c.Exists(); c = c.Next() {
		w.Walk(c)
		hasBindings = hasBindings || c.Type() == ":" && w.Locals.Open() > mark
	}
	if hasBindings {
		w.Locals.Close(mark)
	}
}

// findExitKind returns the exit kind of a statement or block that has been walked.
func (w *Walker) findExitKind(n Node) exitKind {
	switch n.Type() {
	case "return_statement", "raise_statement", "throw_statement", "throw_expression", "return":
		return exitReturn
	case "break_statement", "continue_statement", "yield_statement":
		return exitJump
	case "jump_expression":
		if strings.HasPrefix(GetText(n), "return") || strings.HasPrefix(GetText(n), "throw") {
			return exitReturn
		}
		return exitJump
	case "block", "statement_block", "compound_statement", "control_structure_body", "statements", "expression_statement", "else_clause", "then", "else":
		last := n.None()
		for c := range n.Children() {
			if !w.Classify(c).IsPreamble {
				last = c
			}
		}
		return w.findExitKind(last)
	}
	return w.Roles[n.Index()].exit
}
