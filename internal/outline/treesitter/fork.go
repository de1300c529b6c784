//go:build cgo

package treesitter

import (
	"slices"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// A fork tracks the types of locals through mutually exclusive branches. Each branch starts from the state before
// the fork. After the join, a local has the union of its types in the branches.
type fork struct {
	*Walker
	mark, firstChange int
	results           []branchResult
}

// Each fork propagates its facts to the enclosing one. To bound that cost, forks nested deeper than maxForks are
// ignored, and assignments after more than maxBranches branches have unknown types.
const maxForks, maxBranches = 64, 64

// A branchResult contains the facts about locals at the end of one branch, and its exit kind.
type branchResult struct {
	facts map[string]fact
	exit  exitKind
}

type fact struct {
	value  *syntax.Expr
	source factSource
}

// A factSource is the origin of a local's type. A later constant takes precedence over an earlier one.
type factSource uint8

const (
	byTest factSource = iota
	byUpdate
	byBinding
)

// An exitKind is where control flows after a statement.
type exitKind uint8

const (
	exitFallthrough exitKind = iota
	exitJump                 // to another point in the function, where assignments remain visible
	exitReturn
)

// startFork begins the first branch. Call endBranch after each branch, and then join.
func (w *Walker) startFork() fork {
	w.Locals.ForkDepth++
	return fork{Walker: w, mark: w.Locals.Open(), firstChange: len(w.Locals.Changes)}
}

// endBranch ends the current branch and begins the next.
func (f *fork) endBranch(exit exitKind) {
	s := &f.Locals
	if s.ForkDepth > maxForks {
		return
	}
	var facts map[string]fact
	recordFact := func(name string, from factSource) {
		if facts == nil {
			facts = map[string]fact{}
		}
		value, _ := s.Lookup(name)
		facts[name] = fact{value, max(from, facts[name].source)}
	}
	for _, b := range s.Bindings[f.mark:] {
		if b.IsNarrowing {
			recordFact(b.Name, byTest)
		} else {
			recordFact(b.Name, byBinding)
		}
	}
	changes := slices.DeleteFunc(s.Changes[f.firstChange:], func(c builder.Change[*syntax.Expr]) bool { return c.Index >= f.mark })
	for _, c := range changes {
		recordFact(s.Bindings[c.Index].Name, byUpdate)
	}
	for _, c := range slices.Backward(changes) {
		s.Bindings[c.Index].Type = c.Previous
	}
	s.Changes = s.Changes[:f.firstChange]
	s.Close(f.mark)
	// If a branch is not a scope, the names that it binds remain local in the other branches.
	for name, branchFact := range facts {
		if _, isLocal := s.Lookup(name); !isLocal && branchFact.source == byBinding {
			s.Bind(name, branchFact.value)
		}
	}
	f.mark, f.results = s.Open(), append(f.results, branchResult{facts, exit})
}

// inheritFirstBranch makes the assignments of the first branch possible values in the current one, as in an
// exception handler.
func (f *fork) inheritFirstBranch() {
	if len(f.results) == 0 || len(f.results) > maxBranches {
		return
	}
	for name, branchFact := range f.results[0].facts {
		if before, isLocal := f.Locals.Lookup(name); isLocal && branchFact.source != byTest {
			f.Locals.Narrow(name, f.newUnion(before, branchFact.value))
		}
	}
}

// join merges the branches' facts into the locals, and returns the exit kind of the whole construct.
func (f *fork) join() exitKind {
	f.Locals.ForkDepth--
	if len(f.results) == 0 {
		return exitFallthrough
	}
	combined, assigned := exitReturn, map[string]factSource{}
	var remaining []branchResult
	for _, o := range f.results {
		combined = min(combined, o.exit)
		if o.exit == exitFallthrough {
			remaining = append(remaining, o)
		}
		for name, branchFact := range o.facts {
			if branchFact.source != byTest && o.exit != exitReturn {
				assigned[name] = max(assigned[name], branchFact.source)
			}
		}
	}
	for name, from := range assigned {
		if from == byBinding {
			f.Locals.Bind(name, f.mergeValues(name))
		} else {
			f.Locals.Update(name, f.mergeValues(name))
		}
	}
	// Code after a guard clause keeps the narrowing of the only branch that falls through.
	if len(remaining) == 1 {
		for name, branchFact := range remaining[0].facts {
			if branchFact.source == byTest && assigned[name] == byTest {
				f.Locals.Narrow(name, branchFact.value)
			}
		}
	}
	return combined
}

func (f *fork) mergeValues(name string) *syntax.Expr {
	if len(f.results) > maxBranches {
		return nil
	}
	var values []*syntax.Expr
	before, _ := f.Locals.Lookup(name)
	for _, o := range f.results {
		switch branchFact, isNew := o.facts[name]; {
		case o.exit == exitReturn, o.exit == exitJump && branchFact.source == byTest:
		case isNew:
			values = append(values, branchFact.value)
		default:
			values = append(values, before)
		}
	}
	return f.newUnion(values...)
}

// newUnion returns the type of a variable that may have any of the given values.
func (w *Walker) newUnion(values ...*syntax.Expr) *syntax.Expr {
	if w.Grammar.UnknownIsNull {
		values = slices.DeleteFunc(values, func(e *syntax.Expr) bool { return e == nil })
	}
	return syntax.NewUnion(values...)
}
