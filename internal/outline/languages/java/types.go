//go:build cgo

package java

import (
	"cmp"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		InferredTypeKeywords: "var", Super: "super", ReadModifiers: readModifiers, FindExpectedType: findExpectedType, ApplyCondition: applyCondition,
		TypeParameters: ".type_parameters", TypeParameterName: "type_identifier", Bound: "type_bound",
		Parameters: ".parameters", Result: ".type",
		ParameterNodes: "formal_parameter spread_parameter identifier", ParameterName: ".name",
		ParameterType: ".type | ... previous", Rest: "...",
		Arguments: ".arguments", TypeArguments: "type_arguments", ChecksArity: true, HasOverloads: true,
		Values: ts.ValueRules{
			"string_literal":    ts.NewLiteralRule("String"),
			"character_literal": ts.NewLiteralRule("char"),
			"null_literal":      ts.EvaluateNull,

			"true false instanceof_expression": ts.NewLiteralRule("boolean"),

			"decimal_integer_literal hex_integer_literal octal_integer_literal binary_integer_literal": ts.NewNumberRule("int", "lL", "long"),
			"decimal_floating_point_literal hex_floating_point_literal":                                ts.NewNumberRule("double", "fF", "float"),

			"parenthesized_expression update_expression assignment_expression": ts.NewPassthroughRule("first"),

			"unary_expression":          ts.NewPassthroughRule(".operand"),
			"cast_expression":           ts.NewCastRule(".type"),
			"array_access":              ts.NewOperatorRule(syntax.OpIndex, ".array"),
			"array_creation_expression": evaluateArray,
			"binary_expression":         evaluateOperation,
			"field_access":              evaluateField,
			"method_reference":          evaluateMethod,
			"class_literal": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				return syntax.NewNamedType("Class", w.ReadType(n.FirstNamed()))
			},
		},
	}
}

func readModifiers(_ *ts.Walker, n ts.Node) syntax.Modifiers {
	if n.Type() == "variable_declarator" {
		n = n.Parent()
	}
	words := n.Child("modifiers")
	m := ts.ReadModifierKeywords(words)
	switch n.Parent().Type() {
	case "class_body", "enum_body_declarations", "program":
		if m&syntax.Private == 0 && !words.Has("public") && !words.Has("protected") {
			m |= syntax.PackagePrivate
		}
	}
	return m
}

func findExpectedType(w *ts.Walker, child ts.Node) *syntax.Expr {
	switch n := child.Parent(); n.Type() {
	case "cast_expression":
		return w.ReadType(n.Field("type"))
	case "assignment_expression":
		return w.Evaluate(n.Field("left"))
	case "parenthesized_expression", "ternary_expression":
		return w.FindExpected(n)
	}
	return nil
}

func evaluateArray(w *ts.Walker, n ts.Node) *syntax.Expr {
	typ := w.ReadType(n.Field("type"))
	for c := range n.Children() {
		if c.FieldName() == "dimensions" {
			typ = &syntax.Expr{Op: syntax.OpList, Operand: typ}
		}
	}
	return typ
}

func evaluateOperation(w *ts.Walker, n ts.Node) *syntax.Expr {
	switch n.Field("operator").Text() {
	case "==", "!=", "<", "<=", ">", ">=", "&&", "||":
		return w.ParseType("boolean")
	}
	left, right := w.Evaluate(n.Field("left")), w.Evaluate(n.Field("right"))
	if right == w.ParseType("String") || left == w.ParseType("int") {
		return right
	}
	return cmp.Or(left, right)
}

func evaluateField(w *ts.Walker, n ts.Node) *syntax.Expr {
	if n.Field("field").Type() == "this" { // Outer.this
		return w.ReadType(n.Field("object"))
	}
	return w.EvaluateMember(ts.Member{Owner: ".object", Name: ".field"}, n)
}

func evaluateMethod(w *ts.Walker, n ts.Node) *syntax.Expr {
	if n.Has("new") {
		return &syntax.Expr{Op: syntax.OpFunc, Args: []*syntax.Expr{w.InternLeaf(syntax.OpRest, "")}, Operand: w.ReadType(n.FirstNamed())}
	}
	return w.EvaluateMember(ts.Member{Owner: "first", Name: "last"}, n)
}
