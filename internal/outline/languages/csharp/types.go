//go:build cgo

package csharp

import (
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		InferredTypeKeywords: "var dynamic", Super: "base", FindExtendedType: findExtendedType, ReadModifiers: readModifiers,
		TypeParameters: "type_parameter_list", TypeParameterName: ".name", FindWhereBounds: findWhereBounds,
		Parameters: ".parameters", Result: ".returns | is:delegate_declaration .type | is:local_function_statement .type",
		ParameterNodes: "parameter", ParameterName: ".name", ParameterType: ".type", Optional: "=", Rest: "params",
		Arguments: ".arguments", Argument: "is:argument last", TypeArguments: "type_argument_list", ChecksArity: true, HasOverloads: true,
		Values: ts.ValueRules{
			"string_literal verbatim_string_literal raw_string_literal interpolated_string_expression": ts.NewLiteralRule("string"),

			"integer_literal":   ts.NewNumberRule("int", "lL", "long"),
			"real_literal":      ts.NewNumberRule("double", "fF", "float"),
			"boolean_literal":   ts.NewLiteralRule("bool"),
			"character_literal": ts.NewLiteralRule("char"),
			"null_literal":      ts.EvaluateNull,
			"typeof_expression": ts.NewLiteralRule("Type"),

			"parenthesized_expression postfix_unary_expression assignment_expression": ts.NewPassthroughRule("first"),

			"cast_expression array_creation_expression": ts.NewCastRule(".type"),

			"as_expression":             ts.NewCastRule(".right"),
			"await_expression":          ts.NewOperatorRule(syntax.OpUnwrap, "first"),
			"element_access_expression": ts.NewOperatorRule(syntax.OpIndex, ".expression"),
			"conditional_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				return ts.SelectNonNull(w.Evaluate(n.Field("consequence")), w.Evaluate(n.Field("alternative")))
			},
			"binary_expression": ts.NewPassthroughRule("?? previous"),
		},
	}
}

// findExtendedType returns the type of an extension method's first parameter.
func findExtendedType(method ts.Node) ts.Node {
	if first := ts.Query(".parameters parameter").Find(method); first.Child("modifier").Text() == "this" {
		return first.Field("type")
	}
	return method.None()
}

func readModifiers(_ *ts.Walker, n ts.Node) syntax.Modifiers {
	if n.Type() == "variable_declarator" {
		n = n.Parent().Parent()
	}
	m := ts.ReadModifierKeywords(n)
	for c := range n.Children() {
		if c.Text() == "protected" { // as in "private protected"
			m &^= syntax.Private
		}
	}
	return m
}

// findWhereBounds returns the types in "where name : A, B".
func findWhereBounds(definition ts.Node, name string) (bounds []string) {
	for clause := range definition.Children() {
		if clause.Type() != "type_parameter_constraints_clause" || clause.FirstNamed().Text() != name {
			continue
		}
		for c := range clause.Children() {
			if typ := c.Field("type"); typ.Exists() {
				bounds = append(bounds, typ.Text())
			}
		}
	}
	return bounds
}
