//go:build cgo

package treesitter

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// DefaultToUnknown returns value, or a placeholder if it is nil. Parts of a pattern can be known although the whole
// is not.
func (w *Walker) DefaultToUnknown(value *syntax.Expr) *syntax.Expr {
	return cmp.Or(value, w.InternLeaf(syntax.OpUnion, ""))
}

// EvaluateCall returns the value of a call that has been walked.
func (w *Walker) EvaluateCall(n Node) *syntax.Expr { return w.EvaluatePartialCall(n, math.MaxInt) }

// Evaluate returns the value of an expression. The result depends on the visible locals and is cached, so call it
// after the node has been walked.
func (w *Walker) Evaluate(n Node) *syntax.Expr {
	if !n.Exists() {
		return nil
	}
	if !n.First().Exists() {
		return w.computeValue(n)
	}
	value, isCached := w.ValueCache[n]
	if !isCached {
		value = w.computeValue(n)
		w.ValueCache[n] = value
	}
	return value
}

func (w *Walker) computeValue(n Node) *syntax.Expr {
	t := w.Classify(n)
	if t.value != nil {
		return t.value(w, n)
	}
	switch r := t.rule.(type) {
	case Member:
		if r.IsCall {
			return w.EvaluateCall(n)
		}
		return w.EvaluateMember(r, n)
	case Call:
		return w.EvaluateCall(n)
	case Wrapper:
		return w.withTypeArguments(w.Evaluate(r.Inner.Find(n)), n)
	case Lambda:
		return w.ReadSignature(n, r.Parameters.Find(n))
	}
	return w.EvaluateWord(GetText(n), t.IsName)
}

// EvaluateWord returns the value of a name, or of a keyword or path that is used as one.
func (w *Walker) EvaluateWord(text string, isName bool) *syntax.Expr {
	const maxPathBytes = 200 // avoids scanning the text of a long expression
	if len(text) > maxPathBytes {
		return nil
	}
	local, isLocal := w.Locals.Lookup(text)
	switch {
	case w.Grammar.self[text] && w.Receivers != nil:
		return w.newUnqualified(syntax.OpSelf, w.ClassContainer)
	case w.Grammar.self[text] && w.HasSelf:
		return w.GetSelfType(syntax.OpSelf)
	case isLocal:
		return w.getLocalValue(text, local)
	case w.Grammar.superKeywords[text] && w.HasSelf:
		return w.GetSelfType(syntax.OpSuper)
	case isName && !strings.ContainsAny(text, `.\`), builder.IsWord(text):
		return w.newUnqualified(syntax.OpName, text)
	case IsPath(text):
		return syntax.ParsePath(text)
	}
	return nil
}

// newUnqualified returns an expression for a name or self, with the implicit receivers that can resolve it.
func (w *Walker) newUnqualified(op syntax.Op, name string) *syntax.Expr {
	if w.Receivers == nil {
		return w.InternLeaf(op, name)
	}
	return &syntax.Expr{Op: op, Name: name, Args: []*syntax.Expr{w.Receivers}}
}

// IsPath reports whether text is identifiers separated by dots or backslashes.
func IsPath(text string) bool {
	return !slices.ContainsFunc(strings.FieldsFunc(text, func(r rune) bool { return r == '.' || r == '\\' }), func(s string) bool { return !builder.IsWord(s) })
}

// isModule reports whether n is a lower-case path before "::", which no local or function can shadow.
func (w *Walker) isModule(n Node) bool {
	return w.Grammar.HasScopeOperator && n.FieldName() == "path" && !builder.IsCapitalized(builder.ExtractLastName(n.Text())) && !strings.HasSuffix(n.Text(), ">")
}

// evaluateOwner returns the value of the expression before a member's name.
func (w *Walker) evaluateOwner(n Node) *syntax.Expr {
	switch {
	case !w.isModule(n):
		return w.Evaluate(n)
	case n.First().Exists():
		return w.Evaluate(n).Apply(syntax.OpModule)
	}
	return w.InternQualified(syntax.OpModule, strings.Replace(n.Text(), "$crate", "crate", 1), "")
}

// EvaluateMember returns the value of the member access n, which r describes.
func (w *Walker) EvaluateMember(r Member, n Node) *syntax.Expr {
	owner, name := r.Owner.Find(n), r.Name.Find(n)
	inner := w.Unwrap(name)
	var value *syntax.Expr
	switch {
	case !w.Classify(inner).IsName:
	case owner.Exists() && owner != inner:
		value = w.evaluateOwner(owner).SelectMember(getMemberName(inner))
	case r.IsCall: // locals cannot shadow it
		value = w.InternLeaf(syntax.OpName, getMemberName(inner))
	default:
		value = w.Evaluate(inner)
	}
	if r.IsCall {
		name = n
	}
	return w.withTypeArguments(value, name)
}

func (w *Walker) withTypeArguments(value *syntax.Expr, n Node) *syntax.Expr {
	list := w.Grammar.TypeArguments.Find(n)
	if value == nil || !list.FirstNamed().Exists() {
		return value
	}
	generic := &syntax.Expr{Op: syntax.OpGeneric, Operand: value}
	for t := range list.Children() {
		if !w.Classify(t).IsPreamble {
			generic.Args = append(generic.Args, w.ReadType(t))
		}
	}
	return generic
}

// EvaluatePartialCall returns the call n, with the values of its first walkedCount arguments.
func (w *Walker) EvaluatePartialCall(n Node, walkedCount int) *syntax.Expr {
	var callee *syntax.Expr
	switch r := w.Classify(n).rule.(type) {
	case Member:
		callee = w.EvaluateMember(r, n)
	case Call:
		callee = w.withTypeArguments(w.Evaluate(r.Callee.Find(n)), n)
	}
	if callee == nil || callee.Op == syntax.OpSuper { // super()
		return callee
	}
	return &syntax.Expr{Op: syntax.OpCall, Operand: callee, Args: w.evaluateAll(w.ListArguments(n), walkedCount)}
}

func (w *Walker) evaluateAll(nodes []Node, walkedCount int) (values []*syntax.Expr) {
	for i, n := range nodes {
		var value *syntax.Expr
		if r, isLambda := w.Classify(n).rule.(Lambda); isLambda && i >= walkedCount {
			value = w.ReadSignature(n, r.Parameters.Find(n))
		} else if i < walkedCount || !n.First().Exists() {
			value = w.Evaluate(n)
		}
		values = append(values, value)
	}
	return values
}

// ListArguments returns the argument values of call, including a trailing lambda.
func (w *Walker) ListArguments(call Node) (arguments []Node) {
	for item := range w.Grammar.Arguments.Find(call).Children() {
		if value := w.Grammar.Argument.Find(item); value.Exists() {
			arguments = append(arguments, value)
		} else if !w.Classify(item).IsPreamble {
			arguments = append(arguments, item)
		}
	}
	if last := w.Grammar.TrailingLambda.Find(call); last.Exists() {
		arguments = append(arguments, last)
	}
	return arguments
}

// recordArguments stores the arguments of a walked call in the reference that it calls.
func (w *Walker) recordArguments(call Node) {
	ref, recorded := w.callRefs[call]
	if !recorded {
		return
	}
	delete(w.callRefs, call)
	list := w.Grammar.Arguments.Find(call)
	if !list.Exists() && !w.Grammar.TrailingLambda.Find(call).Exists() {
		return
	}
	for item := range list.Children() {
		if w.Classify(item).isSpread {
			return
		}
	}
	arguments := w.ListArguments(call)
	if w.Grammar.HasOverloads && len(arguments) > 0 {
		w.Refs[ref].Args = &syntax.Expr{Op: syntax.OpTuple, Args: w.evaluateAll(arguments, len(arguments))}
	} else {
		w.Refs[ref].Args = w.InternUnknownTuple(len(arguments))
	}
}

// findEnclosingCall returns the call whose callee is the name n, through any members and wrappers.
func (w *Walker) findEnclosingCall(n Node) Node {
	const maxDepth = 4
	for range maxDepth {
		n = n.Parent()
		switch r := w.Classify(n).rule.(type) {
		case Call:
			return n
		case Member:
			if r.IsCall {
				return n
			}
		}
	}
	return n.None()
}

// GetExpectedResult returns the type that the innermost function must return.
func (w *Walker) GetExpectedResult() *syntax.Expr {
	return cmp.Or(w.Result, w.context.Apply(syntax.OpCall))
}

// FindExpected returns the type that the context of n expects.
func (w *Walker) FindExpected(n Node) *syntax.Expr {
	const maxDepth = 4 // from an argument to its call
	parent := n.Parent()
	if _, isReturned := w.Classify(parent).rule.(Return); isReturned {
		return w.GetExpectedResult()
	}
	if typ, isDeclared := w.DeclaredTypes[n]; isDeclared {
		return typ
	}
	if w.Grammar.FindExpectedType != nil {
		if typ := w.Grammar.FindExpectedType(w, n); typ != nil {
			return typ
		}
	}
	for range maxDepth {
		if i := slices.Index(w.ListArguments(parent), n); i >= 0 {
			expected := w.EvaluatePartialCall(parent, i).ApplyIndexed(syntax.OpExpected, i)
			if callType := w.DeclaredTypes[parent]; expected != nil && callType != nil {
				expected.Args = []*syntax.Expr{callType}
			}
			return expected
		}
		parent = parent.Parent()
	}
	return nil
}
