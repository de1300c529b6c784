//go:build cgo

package treesitter

import (
	"cmp"

	"tessera/internal/syntax"
)

// A Rule reads one node and any of its descendants.
type Rule interface{ Apply(w *Walker, n Node) }

// RuleFunc adapts a function to a [Rule].
type RuleFunc func(w *Walker, n Node)

// Apply implements [Rule].
func (r RuleFunc) Apply(w *Walker, n Node) { r(w, n) }

// Skip is the rule for a node that contains nothing to outline.
type Skip struct{}

// Apply implements [Rule].
func (Skip) Apply(*Walker, Node) {}

// A Definition is the rule for a function, type, module or similar. A function without a body is a declaration.
type Definition struct {
	Kind       syntax.Kind
	Name, Body Query
}

// Apply implements [Rule].
func (r Definition) Apply(w *Walker, n Node) { w.ReadDefinition(r, n) }

// ReadDefinition applies r to n and returns the symbol, or nil if it has no name. The pointer is valid until the
// next symbol is added.
func (w *Walker) ReadDefinition(r Definition, n Node) *syntax.Symbol {
	name, body := r.Name.Find(n), r.Body.Find(n)
	w.Consume(name)
	s := syntax.Symbol{Name: GetName(name), Kind: r.Kind, Declaration: r.Kind.IsCallable() && !body.Exists()}
	if r.Kind == syntax.Constant && w.inEnum {
		s.Type = w.GetSelfType(syntax.OpSelf)
	}
	inner := w.RecordSymbol(Symbol{Symbol: s, Node: n, Body: body})
	w.WalkInFrame(inner, n, body)
	if inner.symbolNumber == 0 {
		return nil
	}
	return &w.Symbols[inner.symbolNumber-1]
}

// NewDefinition returns the rule for a definition with the fields "name" and "body".
func NewDefinition(kind syntax.Kind) Definition { return Definition{kind, ".name", ".body"} }

// A Variable is the rule for a symbol at the top level or in a type, and for a local elsewhere.
type Variable struct {
	Kind              syntax.Kind
	Name, Type, Value Query
}

// Apply implements [Rule].
func (r Variable) Apply(w *Walker, n Node) {
	w.Declare(n, r.Name.Find(n), r.Type.Find(n), r.Value.Find(n), r.Kind)
}

// A Local binds the names in a pattern for the rest of the enclosing scope. If Pattern is empty, the node itself is
// the pattern.
type Local struct{ Pattern, Type Query }

// Apply implements [Rule].
func (r Local) Apply(w *Walker, n Node) {
	pattern := n
	if r.Pattern != "" {
		pattern = r.Pattern.Find(n)
	}
	w.Bind(pattern, w.ReadType(r.Type.Find(n)))
	w.WalkChildren(n)
}

// A Scope is the rule for a block, loop or anonymous function, which may bind a pattern.
type Scope struct{ Pattern, Type Query }

// Apply implements [Rule].
func (r Scope) Apply(w *Walker, n Node) {
	defer w.Locals.Close(w.Locals.Open())
	w.Bind(r.Pattern.Find(n), w.ReadType(r.Type.Find(n)))
	w.WalkInFrame(w.NewCodeFrame(), n, n.None())
}

// A Loop binds a pattern to each element of a value, unless the pattern has a declared type.
type Loop struct{ Pattern, Type, Value Query }

// Apply implements [Rule].
func (r Loop) Apply(w *Walker, n Node) {
	value := r.Value.Find(n)
	w.WalkOnce(value)
	defer w.Locals.Close(w.Locals.Open())
	w.bindOnce(r.Pattern.Find(n), cmp.Or(w.ReadType(r.Type.Find(n)), w.Evaluate(value).Apply(syntax.OpElement)))
	w.WalkInFrame(w.NewCodeFrame(), n, n.None())
}

// A Lambda is the rule for an anonymous function. Untyped parameters get their types from the context.
type Lambda struct {
	// Parameters finds a list or a single name. Result finds the body, if it is an expression.
	Parameters, Result Query
	// ImplicitParameter is the parameter's name when there is no list.
	ImplicitParameter string
}

// Apply implements [Rule].
func (r Lambda) Apply(w *Walker, n Node) {
	defer w.Locals.Close(w.Locals.Open())
	list, inner := r.Parameters.Find(n), w.NewCodeFrame()
	if w.Header != n || w.Function == nil { // otherwise a variable has already made it a symbol
		w.BindTypeParameters(w.Grammar.TypeParameters.Find(n))
		inner.Function = w.ReadSignature(n, list)
		inner.Result = inner.Function.Operand
	}
	expected := w.FindExpected(n)
	inner.context, inner.firstLocal = expected, w.Locals.Open()
	if !list.Exists() && r.ImplicitParameter != "" {
		parameter := expected.ApplyIndexed(syntax.OpParameter, 0)
		if outer, _ := w.Locals.Lookup(r.ImplicitParameter); parameter != nil && outer != nil {
			parameter.Args = []*syntax.Expr{outer}
		}
		w.Locals.Bind(r.ImplicitParameter, parameter)
	}
	if w.Grammar.HasLambdaReceivers {
		inner.AddReceiver(&syntax.Expr{Op: syntax.OpParameter, Operand: expected, N: syntax.ReceiverParameter})
	}
	for i, p := range w.ListParameters(list) {
		if expected != nil && !w.Grammar.ParameterType.Find(p).Exists() || w.Classify(p).IsName {
			name := w.Grammar.ParameterName.Find(p)
			if !name.Exists() {
				name = p
			}
			w.bindOnce(name, expected.ApplyIndexed(syntax.OpParameter, i))
		}
	}
	outer := w.Frame
	w.Frame = inner
	w.WalkChildren(n)
	w.RecordResult(r.Result.Find(n))
	if w.Grammar.FinishLambda != nil {
		w.Grammar.FinishLambda(inner.Function, n)
	}
	w.Frame, w.ValueCache[n] = outer, inner.Function
}

// Return is the rule for a return statement. The first value of known type determines the result type of a function
// that declares none.
type Return struct{ Value Query }

// Apply implements [Rule].
func (r Return) Apply(w *Walker, n Node) {
	w.WalkChildren(n)
	w.RecordResult(r.Value.Find(n))
}

// RecordResult makes value the result of the innermost function, unless that is already known.
func (w *Walker) RecordResult(value Node) {
	if w.Function != nil && w.Function.Operand == nil {
		w.Function.Operand = w.Evaluate(value)
	}
}

// A Member is the rule for a member access, as in a.b. The owner is optional.
type Member struct {
	Owner, Name Query
	// IsCall is true for grammars in which the member access and its call are one node.
	IsCall bool
}

// Apply implements [Rule].
func (r Member) Apply(w *Walker, n Node) {
	kind := w.Roles[n.Index()].Kind
	if r.IsCall {
		kind = syntax.Call
	}
	owner, name := r.Owner.Find(n), w.Unwrap(r.Name.Find(n))
	if owner.Exists() && owner != name {
		w.WalkOnce(owner)
	} else {
		owner = n.None()
	}
	if w.Classify(name).IsName && !w.Roles[name.Index()].IsConsumed {
		w.AddMemberRef(owner, name, kind)
	}
	w.WalkChildren(n)
	w.recordArguments(n)
}

// A Call is the rule for a function call or an instantiation.
type Call struct{ Callee Query }

// Apply implements [Rule].
func (r Call) Apply(w *Walker, n Node) {
	kind := w.Roles[n.Index()].Kind
	if kind != syntax.Extends {
		kind = syntax.Call
	}
	w.SetRefKind(r.Callee.Find(n), kind)
	w.WalkChildren(n)
	w.recordArguments(n)
}

// A Wrapper is the rule for a node that represents its inner node, as List<T> represents List.
type Wrapper struct{ Inner Query }

// Apply implements [Rule].
func (r Wrapper) Apply(w *Walker, n Node) {
	w.SetRefKind(r.Inner.Find(n), w.Roles[n.Index()].Kind)
	w.WalkChildren(n)
}

// Bases is the rule for a list of the types that a type extends, implements or mixes in.
type Bases struct{}

// Apply implements [Rule].
func (Bases) Apply(w *Walker, n Node) {
	for c := range n.Children() {
		w.SetRefKind(c, syntax.Extends)
	}
	w.WalkChildren(n)
}

// A Label is the rule for a node whose name is not a reference, such as a keyword argument.
type Label struct{ Name Query }

// Apply implements [Rule].
func (r Label) Apply(w *Walker, n Node) {
	if name := r.Name.Find(n); w.Classify(name).IsName {
		w.Consume(name)
	}
	w.WalkChildren(n)
}

// A PackageName is the rule for the declaration of the file's package or namespace.
type PackageName struct{ Name Query }

// Apply implements [Rule].
func (r PackageName) Apply(w *Walker, n Node) {
	name := r.Name.Find(n)
	if w.Package == "" {
		w.Package = GetText(name)
	}
	w.Consume(name)
	w.WalkChildren(n)
}

// ReadDottedType reads a type such as a.B<C> whose names are all children of one node.
func ReadDottedType(w *Walker, n Node) {
	owner, last := n.None(), n.None()
	var path *syntax.Expr
	for c := range n.Children() {
		if w.Classify(c).IsName {
			last = c
		}
	}
	for c := range n.Children() {
		kind := syntax.Use
		if c == last {
			kind = w.Roles[n.Index()].Kind
		}
		switch {
		case !w.Classify(c).IsName:
			w.Walk(c)
			continue
		case owner.Exists():
			w.Consume(c)
			w.RecordRef(syntax.Ref{Name: GetText(c), Qualifier: GetText(owner), Receiver: path, Kind: kind}, c)
			path = path.SelectMember(GetText(c))
		default:
			w.AddNameRef(c, kind)
			path = w.Evaluate(c)
		}
		owner = c
	}
}
