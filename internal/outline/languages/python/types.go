//go:build cgo

package python

import (
	"slices"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		UsesSquareBrackets: true, Super: "super", ParseNamedType: parseTypingForm, Destructure: destructureChild, ApplyCondition: applyCondition, UnknownIsNull: true,
		TypeParameters: ".type_parameters", TypeParameterName: "first first first | first", Bound: "constrained_type last",
		Parameters: ".parameters", Result: ".return_type", Aliased: "= next",
		ParameterNodes: "identifier typed_parameter default_parameter typed_default_parameter list_splat_pattern",
		ParameterName:  ".name | first | itself", ParameterType: ".type", Optional: ".value", Rest: "* | list_splat_pattern",
		Arguments: ".arguments", SpreadNodes: "list_splat",
		Values: ts.ValueRules{
			"string":              ts.NewConstantRule("str"),
			"concatenated_string": ts.NewLiteralRule("str"),
			"integer float":       ts.NewLiteralRule("int"),
			"true false":          ts.NewConstantRule("int"),
			"none":                func(*ts.Walker, ts.Node) *syntax.Expr { return nil },

			"parenthesized_expression": ts.NewPassthroughRule("first"),
			"named_expression":         ts.NewPassthroughRule(".value"),
			"assignment":               ts.NewPassthroughRule(".right"),
			"await":                    ts.NewOperatorRule(syntax.OpUnwrap, "first"),
			"subscript":                ts.NewIndexRule(".value", ".subscript"),
			"boolean_operator":         ts.NewUnionRule(".left", ".right"),
			"tuple expression_list":    ts.EvaluateTuple,
			"list set":                 ts.EvaluateMixedList,
			"call":                     evaluateCall,
			"dictionary":               evaluateDictionary,
			"list_splat":               ts.NewOperatorRule(syntax.OpElement, "first"),
		},
	}
}

// parseTypingForm parses the special forms of the typing module.
func parseTypingForm(w *ts.Walker, path string, args []*syntax.Expr) (*syntax.Expr, bool) {
	if variable, ok := w.Locals.Lookup(typeVariablePrefix + path); ok {
		return variable, true
	}
	first := (&syntax.Expr{Args: args}).Arg(0)
	switch builder.ExtractLastName(path) {
	case "Any", "object":
		return nil, true
	case "Literal":
		return evaluateLiterals(args), true
	case "Self":
		return w.GetSelfType(syntax.OpSelf), true
	case "Optional", "Final", "ClassVar", "Annotated", "Required", "NotRequired":
		return first, true
	case "Union":
		return syntax.NewUnion(args...), true
	case "type", "Type":
		if first.Is(syntax.OpNamed) {
			return syntax.ConvertToValue(first), true
		}
		return &syntax.Expr{Op: syntax.OpFunc, Operand: first}, true
	case "tuple", "Tuple":
		if len(args) == 2 && args[1].Is(syntax.OpRest) {
			return &syntax.Expr{Op: syntax.OpList, Operand: first}, true
		}
		return &syntax.Expr{Op: syntax.OpTuple, Args: args}, true
	case "Callable":
		f := &syntax.Expr{Op: syntax.OpFunc, Operand: (&syntax.Expr{Args: args}).Arg(1)}
		if first.Is(syntax.OpTuple) {
			f.Args = first.Args
		}
		return f, true
	}
	return nil, false
}

// evaluateLiterals returns the values in Literal[…], which were parsed as type names.
func evaluateLiterals(names []*syntax.Expr) *syntax.Expr {
	var values []*syntax.Expr
	for _, name := range names {
		if !name.Is(syntax.OpNamed) || name.Operand != nil {
			return nil
		}
		values = append(values, syntax.NewLiteralType(name.Name, nil))
	}
	return syntax.NewUnion(values...)
}

// typeVariablePrefix stores a TypeVar among the locals without shadowing its name, whose uses are references.
const typeVariablePrefix = "~"

// readTypeDefinition reads a module-level or class-level assignment that defines a type variable or a type alias.
func readTypeDefinition(w *ts.Walker, s *syntax.Symbol, typ, value ts.Node) {
	switch isTypeLike := builder.IsCapitalized(s.Name) && !builder.IsUpperCase(s.Name); {
	case builder.ExtractLastName(value.Field("function").Text()) == "TypeVar":
		variable := &syntax.Expr{Op: syntax.OpTypeParameter, Name: s.Name}
		for argument := range value.Field("arguments").Children() {
			if argument.Field("name").Text() == "bound" {
				variable.Operand = w.ReadType(argument.Field("value"))
			}
		}
		w.Locals.Bind(typeVariablePrefix+s.Name, variable)
	case builder.ExtractLastName(typ.Text()) == "TypeAlias", isTypeLike && !typ.Exists() && (value.Type() == "subscript" || value.Type() == "binary_operator"):
		s.Type = w.ReadType(value)
		s.TypeParameters = appendTypeVariables(nil, s.Type)
		s.Modifiers |= syntax.Alias
	}
}

// appendTypeVariables appends the type variables of typ that are not yet in list.
func appendTypeVariables(list []*syntax.Expr, typ *syntax.Expr) []*syntax.Expr {
	switch {
	case typ == nil || slices.Contains(list, typ):
		return list
	case typ.Op == syntax.OpTypeParameter:
		return append(list, typ)
	}
	for _, arg := range typ.Args {
		list = appendTypeVariables(list, arg)
	}
	return appendTypeVariables(list, typ.Operand)
}

func evaluateCall(w *ts.Walker, n ts.Node) *syntax.Expr {
	switch first := n.Field("arguments").FirstNamed(); builder.ExtractLastName(n.Field("function").Text()) {
	case "cast":
		return w.ReadType(first)
	case "type":
		if w.IsSelf(first) {
			return w.Evaluate(first)
		}
	}
	return w.EvaluateCall(n)
}

// evaluateDictionary returns a map from the first key to any of the first few values.
func evaluateDictionary(w *ts.Walker, n ts.Node) *syntax.Expr {
	var items []*syntax.Expr
	for pair := range n.Children() {
		if pair.Type() == "pair" && len(items) < ts.MaxTupleLength {
			items = append(items, w.Evaluate(pair.Field("value")))
		}
	}
	return &syntax.Expr{Op: syntax.OpMap, Args: []*syntax.Expr{w.Evaluate(n.Child("pair").Field("key")), syntax.NewUnion(items...)}}
}

func destructureChild(_ *ts.Walker, child ts.Node, position int, entire *syntax.Expr) *syntax.Expr {
	switch child.Parent().Type() {
	case "pattern_list", "tuple_pattern", "list_pattern", "tuple", "list":
		return entire.ApplyIndexed(syntax.OpTupleElement, position)
	case "list_splat_pattern":
		return &syntax.Expr{Op: syntax.OpList, Operand: entire}
	case "dictionary_splat_pattern":
		return &syntax.Expr{Op: syntax.OpMap, Args: []*syntax.Expr{nil, entire}}
	}
	return entire
}

// applyDecorators applies the known effects of a function's decorators to s.
func applyDecorators(w *ts.Walker, s *syntax.Symbol, n ts.Node) {
	for d := range n.Parent().Children() {
		if d.Type() != "decorator" || n.Parent().Type() != "decorated_definition" {
			break
		}
		switch name := builder.ExtractLastName(d.FirstNamed().Text()); name {
		case "staticmethod", "classmethod":
			s.Modifiers |= syntax.Static
		case "overload":
			s.Declaration = true
		case "contextmanager", "asynccontextmanager":
			s.Type.Operand = &syntax.Expr{Op: syntax.OpRecord, Args: []*syntax.Expr{
				newMethodRecord("__enter__", s.Type.Operand.Apply(syntax.OpElement)), newMethodRecord("__aenter__", s.Type.Operand.Apply(syntax.OpElement)),
			}}
		case "abstractmethod", "override", "final":
		default: // many libraries define their own property decorator
			if w.InType && len(s.Type.Args) == 0 {
				s.Modifiers |= syntax.Getter
			}
		}
	}
}

func newMethodRecord(method string, result *syntax.Expr) *syntax.Expr {
	return &syntax.Expr{Op: syntax.OpField, Name: method, Operand: &syntax.Expr{Op: syntax.OpFunc, Operand: result}}
}

func readYield(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	if w.Function != nil && w.Function.Operand == nil && !n.Has("from") {
		w.Function.Operand = &syntax.Expr{Op: syntax.OpList, Operand: w.Evaluate(n.FirstNamed())}
	}
}

// readAs reads "value as name", in a with statement or an except clause.
func readAs(w *ts.Walker, n ts.Node) {
	source, target := n.FirstNamed(), n.Field("alias")
	w.Walk(source)
	value := w.ReadType(source)
	if n.Parent().Type() == "with_item" {
		enter := "__enter__"
		if ts.Query("parent parent parent").Find(n).Has("async") {
			enter = "__aenter__"
		}
		value = w.Evaluate(source).SelectMember(enter).Apply(syntax.OpCall)
	} else if value.Is(syntax.OpTuple) {
		value = syntax.NewUnion(value.Args...)
	}
	w.Bind(target, value)
	w.Walk(target)
}

func readFor(w *ts.Walker, n ts.Node) {
	items := n.Field("right")
	w.WalkOnce(items)
	w.Bind(n.Field("left"), w.Evaluate(items).Apply(syntax.OpElement))
	w.WalkChildren(n)
}

// readComprehension reads the loops first, because their variables are used before they are declared.
func readComprehension(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	for clause := range n.Children() {
		if clause.Type() == "for_in_clause" {
			readFor(w, clause)
			w.Consume(clause)
		}
	}
	w.WalkChildren(n)
	if body := n.Field("body"); body.Type() == "pair" {
		w.ValueCache[n] = &syntax.Expr{Op: syntax.OpMap, Args: []*syntax.Expr{w.Evaluate(body.Field("key")), w.Evaluate(body.Field("value"))}}
	} else {
		w.ValueCache[n] = &syntax.Expr{Op: syntax.OpList, Operand: w.Evaluate(body)}
	}
}

func readAssert(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	w.AssumeCondition(n.FirstNamed(), true)
}

func applyCondition(w *ts.Walker, test ts.Node, isTrue bool) {
	if test.Field("function").Text() != "isinstance" {
		return
	}
	arguments := test.Field("arguments")
	typ := w.ReadType(arguments.LastNamed())
	if typ.Is(syntax.OpTuple) {
		typ = syntax.NewUnion(typ.Args...)
	}
	w.NarrowByTest(arguments.FirstNamed().Text(), typ, isTrue)
}

func readMatch(w *ts.Walker, n ts.Node) {
	for c := range n.Children() {
		if c.FieldName() == "body" {
			ts.Switch{Case: "case_clause"}.Apply(w, c)
		} else {
			w.Walk(c)
		}
	}
}
