//go:build cgo

package treesitter

import (
	"cmp"
	"strconv"
	"strings"

	"tessera/internal/syntax"
)

// A ValueRule returns the value of a node that has been walked.
type ValueRule func(w *Walker, n Node) *syntax.Expr

// ValueRules maps lists of node types to their rule. Names, members, calls, wrappers and lambdas need none.
type ValueRules map[string]ValueRule

// NewPassthroughRule returns the rule for a node that has the value of another node, as parentheses do.
func NewPassthroughRule(q Query) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr { return w.Evaluate(q.Find(n)) }
}

// NewCastRule returns the rule for a node that contains its own type.
func NewCastRule(typ Query) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr { return w.ReadType(typ.Find(n)) }
}

// NewLiteralRule returns the rule for a node that always has the type typ.
func NewLiteralRule(typ string) ValueRule {
	return func(w *Walker, _ Node) *syntax.Expr { return w.ParseType(typ) }
}

// NewConstantRule is NewLiteralRule for a node whose text, as an argument, can select an overload.
func NewConstantRule(typ string) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr {
		if n.Parent().FieldName() != "arguments" {
			return w.ParseType(typ)
		}
		return syntax.NewLiteralType(Unquote(n), w.ParseType(typ))
	}
}

// NewOperatorRule returns the rule that applies op, such as [syntax.OpIndex], to the value of operand.
func NewOperatorRule(op syntax.Op, operand Query) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr { return w.Evaluate(operand.Find(n)).Apply(op) }
}

// NewUnionRule returns the rule for a node that has the value of one of two nodes.
func NewUnionRule(first, second Query) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr {
		return JoinValues(w.Evaluate(first.Find(n)), w.Evaluate(second.Find(n)))
	}
}

// JoinValues returns the union of a and b, or the one that is known.
func JoinValues(a, b *syntax.Expr) *syntax.Expr {
	if a == nil || b == nil { // an unknown value is usually null
		return cmp.Or(a, b)
	}
	return syntax.NewUnion(a, b)
}

// EvaluateMixedList is the rule for a heterogeneous list. A short list is a tuple, because it can be destructured.
func EvaluateMixedList(w *Walker, n Node) *syntax.Expr {
	items, count := EvaluateTuple(w, n), 0
	for c := range n.Children() {
		if w.Classify(c).isSpread {
			count += MaxTupleLength
		}
		if !w.Classify(c).IsPreamble {
			count++
		}
	}
	if 1 < count && count <= MaxTupleLength {
		return items
	}
	return &syntax.Expr{Op: syntax.OpList, Operand: syntax.NewUnion(items.Args...)}
}

// MaxTupleLength limits the items whose types a tuple records.
const MaxTupleLength = 8

// EvaluateTuple is the rule for a tuple.
func EvaluateTuple(w *Walker, n Node) *syntax.Expr {
	tuple := &syntax.Expr{Op: syntax.OpTuple}
	for c := range n.Children() {
		if !w.Classify(c).IsPreamble && len(tuple.Args) < MaxTupleLength {
			tuple.Args = append(tuple.Args, w.Evaluate(c))
		}
	}
	return tuple
}

// NewIndexRule returns the rule for an element of a collection. A constant index selects from a tuple.
func NewIndexRule(collection, index Query) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr {
		container := w.Evaluate(collection.Find(n))
		position, err := strconv.Atoi(index.Find(n).Text())
		switch {
		case index.Find(n).Type() == "slice":
			return container
		case err == nil && position >= 0:
			return container.ApplyIndexed(syntax.OpIndex, position+1)
		}
		return container.Apply(syntax.OpIndex)
	}
}

// FindPosition counts the commas before item in a list, which may have holes.
func FindPosition(item Node) (position int) {
	const maxPosition = 16
	for c := item.Parent().First(); c.Exists() && c != item && position < maxPosition; c = c.Next() {
		if c.Type() == "," {
			position++
		}
	}
	return position
}

// NewNumberRule returns the rule for a number that has the type suffixed if it ends in one of suffixes, and
// otherwise the type plain.
func NewNumberRule(plain, suffixes, suffixed string) ValueRule {
	return func(w *Walker, n Node) *syntax.Expr {
		if strings.TrimRight(n.Text(), suffixes) != n.Text() {
			return w.ParseType(suffixed)
		}
		return w.ParseType(plain)
	}
}

// EvaluateNull is the rule for null, in languages where it distinguishes overloads.
func EvaluateNull(w *Walker, _ Node) *syntax.Expr { return w.InternLeaf(syntax.OpNamed, "null") }

// SelectNonNull returns the first of two values of the same type, unless it is null.
func SelectNonNull(a, b *syntax.Expr) *syntax.Expr {
	if a != nil && a.Name != "null" {
		return a
	}
	return b
}
