//go:build cgo

package rust

import (
	"cmp"
	"strconv"
	"strings"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		InferredTypeKeywords: "_ Clone Copy Debug Send Sized Sync Unpin", ChecksArity: true, HasScopeOperator: true, Destructure: destructureChild,
		TypeParameters: ".type_parameters", TypeParameterName: ".left | .name .left | .name | itself", Bound: ".bounds | .name .bounds",
		FindWhereBounds: findWhereBounds,
		Parameters:      ".parameters", Result: ".return_type", Aliased: ".type | is:associated_type .bounds",
		ParameterNodes: "parameter identifier tuple_pattern tuple_struct_pattern struct_pattern reference_pattern ref_pattern mut_pattern",
		ParameterName:  ".pattern", ParameterType: ".pattern next next",
		Arguments: ".arguments", TypeArguments: ".type_arguments",
		Values: ts.ValueRules{
			"string_literal raw_string_literal": ts.NewLiteralRule("str"),
			"integer_literal float_literal":     ts.NewLiteralRule("usize"),
			"boolean_literal":                   ts.NewLiteralRule("bool"),
			"char_literal":                      ts.NewLiteralRule("char"),
			"range_expression":                  ts.NewLiteralRule("std::ops::Range"),

			"parenthesized_expression unary_expression expression_statement unsafe_block else_clause": ts.NewPassthroughRule("last"),

			"reference_expression":             ts.NewPassthroughRule(".value"),
			"if_expression":                    evaluateIf,
			"try_expression await_expression":  ts.NewOperatorRule(syntax.OpUnwrap, "first"),
			"type_cast_expression":             ts.NewCastRule(".type"),
			"bracketed_type":                   ts.NewCastRule("first .type | first"),
			"generic_type_with_turbofish":      ts.NewPassthroughRule(".type"),
			"index_expression":                 evaluateIndex,
			"field_expression":                 evaluateField,
			"scoped_identifier":                evaluatePath,
			"macro_invocation":                 evaluateMacro,
			"tuple_expression unit_expression": ts.EvaluateTuple,
			"array_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				return &syntax.Expr{Op: syntax.OpList, Operand: w.Evaluate(n.FirstNamed())}
			},
			"async_block": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				return syntax.NewNamedType("std::future::Future", w.Evaluate(n.LastNamed()))
			},
			"match_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				for arm := range n.Field("body").Children() {
					if value := filterInformative(w.ValueCache[arm]); value != nil {
						return value
					}
				}
				return nil
			},
		},
	}
}

// findWhereBounds returns the bounds of the type parameter name in the where clause of definition.
func findWhereBounds(definition ts.Node, name string) (bounds []string) {
	for predicate := range definition.Child("where_clause").Children() {
		if predicate.Field("left").Text() == name {
			bounds = append(bounds, predicate.Field("bounds").Text())
		}
	}
	return bounds
}

// filterInformative returns a branch's value, or nil if it does not determine the type that all branches share.
func filterInformative(value *syntax.Expr) *syntax.Expr {
	if value.Is(syntax.OpCall) && value.Operand.Name == "Err" || value.Is(syntax.OpName) && value.Name == "None" {
		return nil
	}
	return value
}

func evaluateIf(w *ts.Walker, n ts.Node) *syntax.Expr {
	return cmp.Or(filterInformative(w.Evaluate(n.Field("consequence"))), w.Evaluate(n.Field("alternative")))
}

func evaluateIndex(w *ts.Walker, n ts.Node) *syntax.Expr {
	if n.LastNamed().Type() == "range_expression" {
		return w.Evaluate(n.FirstNamed())
	}
	return w.Evaluate(n.FirstNamed()).Apply(syntax.OpIndex)
}

func evaluateField(w *ts.Walker, n ts.Node) *syntax.Expr {
	position, err := strconv.Atoi(n.Field("field").Text())
	if err == nil {
		return w.Evaluate(n.Field("value")).ApplyIndexed(syntax.OpTupleElement, position)
	}
	return w.EvaluateMember(ts.Member{Owner: ".value", Name: ".field"}, n)
}

func evaluatePath(w *ts.Walker, n ts.Node) *syntax.Expr {
	if n.Field("name").Type() == "super" {
		return syntax.ParsePath(n.Text())
	}
	return w.EvaluateMember(ts.Member{Owner: ".path", Name: ".name"}, n)
}

func evaluateMacro(w *ts.Walker, n ts.Node) *syntax.Expr {
	switch first := w.ValueCache[n.LastNamed()]; n.Field("macro").Text() {
	case "format":
		return syntax.NewNamedType("String")
	case "vec":
		return syntax.NewNamedType("Vec", first)
	case "dbg", "pin":
		return first
	case "ready":
		return first.Apply(syntax.OpUnwrap)
	}
	return nil
}

// destructureChild returns the value that a child of a pattern matches.
func destructureChild(w *ts.Walker, child ts.Node, _ int, entire *syntax.Expr) *syntax.Expr {
	switch pattern := child.Parent(); pattern.Type() {
	case "tuple_pattern":
		return entire.ApplyIndexed(syntax.OpTupleElement, ts.FindPosition(child))
	case "slice_pattern":
		return entire.Apply(syntax.OpElement)
	case "tuple_struct_pattern", "struct_pattern":
		fields := &syntax.Expr{Op: syntax.OpVariant, Operand: entire, Args: []*syntax.Expr{syntax.ParsePath(pattern.Field("type").Text())}}
		if path := pattern.Field("type"); strings.HasPrefix(path.Text(), "Self") {
			fields.Args[0] = w.Evaluate(path)
		}
		if pattern.Type() == "struct_pattern" {
			return fields.SelectMember(child.Field("name").Text())
		}
		return fields.ApplyIndexed(syntax.OpTupleElement, ts.FindPosition(child))
	}
	return entire
}

// readBlock reads a block, whose value is that of its last expression.
func readBlock(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	outer := w.Frame
	w.Frame = w.NewCodeFrame()
	w.WalkChildren(n)
	w.Frame, w.ValueCache[n] = outer, nil
	if last := n.LastNamed(); !strings.HasSuffix(last.Text(), ";") {
		w.ValueCache[n] = w.Evaluate(last)
	}
}

// readBranch reads an "if". Names that the condition binds are not visible in the "else".
func readBranch(w *ts.Walker, n ts.Node) {
	outer, mark := w.Frame, w.Locals.Open()
	w.Frame = w.NewCodeFrame()
	for c := range n.Children() {
		if c.FieldName() == "alternative" {
			w.Locals.Close(mark)
		}
		w.Walk(c)
	}
	w.Frame = outer
	w.Locals.Close(mark)
}

func readArm(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	w.Bind(n.Field("pattern"), w.DefaultToUnknown(w.Evaluate(ts.Query("parent parent .value").Find(n))))
	w.WalkChildren(n)
	w.ValueCache[n] = w.Evaluate(n.Field("value"))
}

func readFunction(w *ts.Walker, n ts.Node) {
	s := w.ReadDefinition(ts.NewDefinition(syntax.Function), n)
	if s == nil {
		return
	}
	first := n.Field("parameters").FirstNamed()
	if s.Kind == syntax.Method && first.Type() != "self_parameter" && !w.IsSelf(first.Field("pattern")) {
		s.Modifiers |= syntax.Static
	}
	if n.Child("function_modifiers").Has("async") {
		s.Type.Operand = syntax.NewNamedType("std::future::Future", s.Type.Operand)
	}
}

// newTupleRule returns the rule for a struct, whose fields may be a tuple, or a variant, which is a function of its
// fields.
func newTupleRule(kind syntax.Kind) ts.RuleFunc {
	return func(w *ts.Walker, n ts.Node) {
		s, body := w.ReadDefinition(ts.NewDefinition(kind), n), n.Field("body")
		if s == nil || !body.Exists() || body.Type() != "ordered_field_declaration_list" && kind != syntax.Constant {
			return
		}
		defer w.Locals.Close(w.Locals.Open())
		for _, p := range s.TypeParameters {
			w.Locals.Bind(p.Name, p)
		}
		fields := &syntax.Expr{Op: syntax.OpTuple}
		for c := range body.Children() {
			if c.FieldName() == "type" {
				fields.Args = append(fields.Args, w.ReadType(c))
			} else if c.Type() == "field_declaration" {
				fields.Args = append(fields.Args, &syntax.Expr{Op: syntax.OpField, Name: c.Field("name").Text(), Operand: w.ReadType(c.Field("type"))})
			}
		}
		if kind == syntax.Constant {
			fields.Op, fields.Operand = syntax.OpFunc, s.Type
		}
		s.Type = fields
	}
}

// readAssociated passes the associated type of a standard trait as its type argument, as in "Iterator<Item = T>".
func readAssociated(w *ts.Walker, n ts.Node) {
	s := w.ReadDefinition(ts.NewDefinition(syntax.Type), n)
	if s == nil || !w.Block.Exists() || len(w.Impls) == 0 || s.Name != "Item" && s.Name != "Target" && s.Name != "Output" {
		return
	}
	if impl := w.Impls[len(w.Impls)-1]; impl.Base != nil && impl.StartLine == w.FindLine(ts.GetStart(w.Block)) && len(impl.Base.Args) == 0 {
		impl.Base.Args = []*syntax.Expr{s.Type}
	}
}
