//go:build cgo

package treesitter

import (
	"cmp"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// TypeRules describes where a language writes types and how its values are computed. Every field is optional: by
// default the types of variables, names, members and calls are inferred.
type TypeRules struct {
	// UsesSquareBrackets is true if type arguments are in square brackets, and types can be quoted.
	UsesSquareBrackets bool
	// InferredTypeKeywords lists the words that request type inference, such as "var".
	InferredTypeKeywords string
	// ParseNamedType handles special types such as Optional[T]. It returns false for other types.
	ParseNamedType func(w *Walker, path string, args []*syntax.Expr) (*syntax.Expr, bool)
	// TypeNameNode is the node type of a type's name, in languages where a value can have the same name.
	TypeNameNode string
	// HasScopeOperator is true if "::" selects from a module or type, and "." from a value.
	HasScopeOperator bool
	// HasLambdaReceivers is true if a lambda's expected type can give it a receiver.
	HasLambdaReceivers bool
	// AssignmentTarget matches from a name that is assigned to, in languages where that can call a setter.
	AssignmentTarget Query
	// Super lists the keywords that refer to a method's object as its supertype.
	Super string

	// These queries start at a definition. They find its type parameter list, parameter list, result type and
	// aliased type.
	TypeParameters, Parameters, Result, Aliased Query
	// FindExtendedType returns the type that an extension function extends, which may be that of its first
	// parameter.
	FindExtendedType func(function Node) Node
	// ReadModifiers returns the modifiers of the definition or variable n.
	ReadModifiers func(w *Walker, n Node) syntax.Modifiers
	// FinishLambda adjusts the type of the lambda n after its body has been read.
	FinishLambda func(function *syntax.Expr, n Node)
	// These queries start at a type parameter.
	TypeParameterName, Bound, DefaultType Query
	// FindWhereBounds returns the bounds that a definition declares for a type parameter after the parameter list.
	FindWhereBounds func(definition Node, name string) []string
	// ParameterNodes lists the node types of parameters.
	ParameterNodes string
	// These queries start at a parameter. It is optional or variadic if Optional or Rest matches.
	ParameterName, ParameterType, Optional, Rest Query
	// RestIsList is true if a variadic parameter's declared type is that of the whole list.
	RestIsList bool

	// These queries start at a call. They find its argument list, and a trailing lambda.
	Arguments, TrailingLambda Query
	// Argument finds the value within an item of that list. SpreadNodes lists the node types that expand to several
	// arguments.
	Argument    Query
	SpreadNodes string
	// ChecksArity is true if the argument count must match the parameters, and HasOverloads if argument types select
	// the function.
	ChecksArity, HasOverloads bool
	// TypeArguments finds the type argument list of a wrapper or of a called member.
	TypeArguments Query

	Values ValueRules
	// FindExpectedType returns the expected type of a node whose parent is neither a call nor a declaration.
	FindExpectedType func(w *Walker, n Node) *syntax.Expr
	// ApplyCondition narrows the locals, given that test evaluates to isTrue.
	ApplyCondition func(w *Walker, test Node, isTrue bool)
	// UnknownIsNull is true if a variable of unknown value is usually null, so that it adds nothing to the
	// variable's types in other branches.
	UnknownIsNull bool
	// Destructure returns the value that a child of a pattern is bound to, given the value of the whole pattern.
	Destructure func(w *Walker, child Node, position int, whole *syntax.Expr) *syntax.Expr
}

// ReadType returns the type that is written in n.
func (w *Walker) ReadType(n Node) *syntax.Expr { return w.ParseType(n.Text()) }

// ParseType parses a type expression in the current scope.
func (w *Walker) ParseType(text string) *syntax.Expr {
	return syntax.TypeParser{UsesSquareBrackets: w.Grammar.UsesSquareBrackets, NewNamedType: w.newNamedType, ParseValue: w.ResolvePath}.Parse(text)
}

func (w *Walker) newNamedType(path string, args ...*syntax.Expr) *syntax.Expr {
	if w.Grammar.ParseNamedType != nil {
		if t, ok := w.Grammar.ParseNamedType(w, path, args); ok {
			return t
		}
	}
	head := path[:len(path)-len(strings.TrimLeftFunc(path, func(r rune) bool { return r >= 0x80 || builder.IsWordByte(byte(r)) }))]
	local, _ := w.Locals.Lookup(head)
	isVariable := local.Is(syntax.OpTypeParameter) && local.Name == head
	switch {
	case isVariable && head != path && w.Grammar.HasScopeOperator: // T::Item
		return &syntax.Expr{Op: syntax.OpNamed, Operand: local, Name: builder.ExtractLastName(path), Args: args}
	case w.Grammar.inferredTypeKeywords[path], isVariable && head != path:
		return nil
	case isVariable && w.Grammar.HasScopeOperator && local.Operand.Is(syntax.OpFunc): // a closure has no other type
		return local.Operand
	case path == syntax.Wildcard:
		return w.InternLeaf(syntax.OpTypeParameter, path)
	case isVariable:
		return local
	case w.Grammar.self[path]:
		return w.GetSelfType(syntax.OpSelf)
	case w.Grammar.self[head]: // Self::Item
		return &syntax.Expr{Op: syntax.OpNamed, Operand: w.GetSelfType(syntax.OpSelf), Name: builder.ExtractLastName(path), Args: args}
	case len(args) == 0 && head == path:
		return w.InternLeaf(syntax.OpNamed, path)
	}
	return syntax.NewNamedType(path, args...)
}

// ResolvePath returns the value of a dotted path, which may start with a local.
func (w *Walker) ResolvePath(path string) *syntax.Expr {
	names := strings.Split(path, ".")
	value := w.EvaluateWord(names[0], true)
	for _, name := range names[1:] {
		value = value.SelectMember(name)
	}
	return value
}

// GetSelfType returns the expression for self or super, according to op.
func (w *Walker) GetSelfType(op syntax.Op) *syntax.Expr {
	if w.selfType != nil {
		return w.selfType
	}
	return w.InternLeaf(op, w.ClassContainer)
}

// readHeader sets the type of s from its definition n, within the scope of that definition.
func (w *Walker) readHeader(s *syntax.Symbol, n Node) {
	s.TypeParameters = w.BindTypeParameters(w.Grammar.TypeParameters.Find(n))
	switch aliased := w.Grammar.Aliased.Find(n); {
	case s.Kind.IsCallable() && w.Grammar.Parameters != "":
		s.Type = w.ReadSignature(n, w.Grammar.Parameters.Find(n))
		w.Function, w.Result = s.Type, s.Type.Operand
		w.readOwner(s, n)
	case s.Kind == syntax.Type && w.Grammar.Parameters.Find(n).Exists(): // a delegate
		s.Type = w.ReadSignature(n, w.Grammar.Parameters.Find(n))
	case s.Kind == syntax.Type && aliased.Exists():
		s.Type = w.ReadType(aliased)
		s.Modifiers |= syntax.Alias
	}
}

func (w *Walker) readOwner(s *syntax.Symbol, n Node) {
	if w.Grammar.FindExtendedType == nil {
		return
	}
	if owner := w.Grammar.FindExtendedType(n); owner.Exists() {
		s.ReceiverType = cmp.Or(w.ReadType(owner), w.InternLeaf(syntax.OpTypeParameter, syntax.Wildcard))
		if w.Classify(owner.Parent()).isParameter {
			s.Type.Args = s.Type.Args[1:]
		}
	}
}

// BindTypeParameters declares the type parameters in list, and returns them.
func (w *Walker) BindTypeParameters(list Node) (parameters []*syntax.Expr) {
	var nodes []Node
	for p := range list.Children() {
		name := w.Grammar.TypeParameterName.Find(p)
		if !w.Classify(name).IsName {
			continue
		}
		// A bound can use any of the parameters, which are unbounded inside it.
		w.bindOnce(name, w.InternLeaf(syntax.OpTypeParameter, GetText(name)))
		parameters = append(parameters, &syntax.Expr{Op: syntax.OpTypeParameter, Name: GetText(name)})
		nodes = append(nodes, p)
	}
	for i, p := range parameters {
		p.Operand = w.ReadType(w.Grammar.Bound.Find(nodes[i]))
		if fallback := w.ReadType(w.Grammar.DefaultType.Find(nodes[i])); fallback != nil {
			p.Args = []*syntax.Expr{fallback}
		}
		if w.Grammar.FindWhereBounds == nil {
			continue
		}
		for _, text := range w.Grammar.FindWhereBounds(list.Parent(), p.Name) {
			if whereBound := w.ParseType(text); p.Operand == nil {
				p.Operand = whereBound
			} else {
				p.Operand = &syntax.Expr{Op: syntax.OpRecord, Args: []*syntax.Expr{p.Operand, whereBound}}
			}
		}
	}
	for _, p := range parameters {
		w.Locals.Bind(p.Name, p)
	}
	return parameters
}

// ListParameters returns the parameters in list, except for a leading self parameter.
func (w *Walker) ListParameters(list Node) (parameters []Node) {
	if w.Classify(list).IsName {
		return []Node{list}
	}
	for p := range list.Children() {
		if w.Classify(p).isParameter && (len(parameters) > 0 || !w.IsSelf(w.Grammar.ParameterName.Find(p))) {
			parameters = append(parameters, p)
		}
	}
	return parameters
}

// ReadSignature returns the type of the function n. If list does not exist, the function accepts any arguments.
func (w *Walker) ReadSignature(n, list Node) *syntax.Expr {
	f := &syntax.Expr{Op: syntax.OpFunc, Operand: w.ReadType(w.Grammar.Result.Find(n))}
	for _, p := range w.ListParameters(list) {
		typ := w.ReadType(w.Grammar.ParameterType.Find(p))
		switch {
		case w.Grammar.Rest.Find(p).Exists():
			if w.Grammar.RestIsList {
				typ = typ.Apply(syntax.OpElement)
			}
			typ = &syntax.Expr{Op: syntax.OpRest, Operand: typ}
		case w.Grammar.Optional.Find(p).Exists():
			typ = &syntax.Expr{Op: syntax.OpOptional, Operand: typ}
		}
		f.Args = append(f.Args, typ)
	}
	if !list.Exists() || w.Grammar.Rest.Find(list).Exists() && !f.Arg(len(f.Args)-1).Is(syntax.OpRest) {
		f.Args = append(f.Args, w.InternLeaf(syntax.OpRest, ""))
	}
	return f
}

// ReadModifierKeywords returns the modifiers that are keyword children of n.
func ReadModifierKeywords(n Node) (m syntax.Modifiers) {
	for c := n.First(); c.Exists(); c = c.Next() {
		switch c.Text() {
		case "private":
			m |= syntax.Private
		case "static":
			m |= syntax.Static
		}
	}
	return m
}
