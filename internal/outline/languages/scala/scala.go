//go:build cgo

// Package scala outlines Scala files.
package scala

import (
	"github.com/smacker/go-tree-sitter/scala"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Scala files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:              scala.GetLanguage(),
		Rewrites:              rewrites,
		Names:                 "identifier type_identifier",
		Preamble:              "comment block_comment annotation",
		Unbound:               ".type",
		Self:                  "this",
		Builtins:              "Any Boolean Double Int Long Nil None Some Unit",
		CapitalizedIsConstant: true,
		TypeRules: ts.TypeRules{
			UsesSquareBrackets: true, InferredTypeKeywords: "Any AnyRef", Super: "super",
			TypeParameters: ".type_parameters", TypeParameterName: "is:identifier | .name", Bound: "next is:upper_bound .type",
			Parameters: ".parameters", Result: ".return_type", Aliased: "is:type_definition .type",
			ParameterNodes: "parameter binding", ParameterName: ".name", ParameterType: ".type", Optional: ".default_value", Rest: "repeated_parameter_type",
			Arguments: ".arguments", TypeArguments: ".type_arguments",
			Values: ts.ValueRules{"parenthesized_expression": ts.NewPassthroughRule("first")},
		},
		Rules: ts.Rules{
			"package_clause":     ts.PackageName{Name: ".name"},
			"import_declaration": ts.RuleFunc(readImport),

			"class_definition object_definition":       ts.NewDefinition(syntax.Class),
			"function_definition function_declaration": ts.NewDefinition(syntax.Function),
			"simple_enum_case full_enum_case":          ts.NewDefinition(syntax.Constant),

			"package_object":   ts.NewDefinition(syntax.Module),
			"trait_definition": ts.NewDefinition(syntax.Interface),
			"enum_definition":  ts.NewDefinition(syntax.Enum),
			"type_definition":  ts.NewDefinition(syntax.Type),
			"given_definition": ts.NewDefinition(syntax.Variable),

			"val_definition var_definition":                   ts.Variable{Kind: syntax.Variable, Name: ".pattern", Type: ".type", Value: ".value"},
			"val_declaration var_declaration class_parameter": ts.Variable{Kind: syntax.Variable, Name: ".name", Type: ".type"},

			"block indented_block for_expression": ts.Scope{},

			"lambda_expression": ts.Lambda{Parameters: ".parameters", Result: "last"},
			"case_clause":       ts.RuleFunc(readCase),
			"parameter":         ts.Local{Pattern: ".name", Type: ".type"},
			"enumerator":        ts.Local{Pattern: "first"},
			"type_parameters":   ts.RuleFunc(readTypeParameters),

			"extends_clause":         ts.Bases{},
			"call_expression":        ts.Call{Callee: ".function"},
			"instance_expression":    ts.Call{Callee: "first"},
			"field_expression":       ts.Member{Owner: ".value", Name: ".field"},
			"infix_expression":       ts.Member{Owner: ".left", Name: ".operator", IsCall: true},
			"stable_type_identifier": ts.Member{Owner: "first", Name: "last"},
			"generic_function":       ts.Wrapper{Inner: ".function"},
			"generic_type":           ts.Wrapper{Inner: ".type"},
		},
	}
}

func readImport(w *ts.Walker, n ts.Node) {
	first := len(w.Imports)
	readImports(w, n)
	for i := first; i < len(w.Imports) && w.InCode; i++ {
		w.Imports[i].Scope = w.FindImportScope(n, n.Parent().Type())
	}
}

func readImports(w *ts.Walker, n ts.Node) {
	path := ""
	for c := n.First().Next(); c.Exists(); c = c.Next() {
		switch c.Type() {
		case "identifier":
			if next := c.Next().Type(); next == "." {
				path = builder.Qualify(path, c.Text())
			} else {
				w.RecordImportPath(builder.Qualify(path, c.Text()), ".", "", c)
			}
		case ",":
			path = ""
		case "namespace_selectors":
			for selector := range c.Children() {
				readSelector(w, path, selector)
			}
		default:
			readSelector(w, path, c)
		}
	}
}

func readSelector(w *ts.Walker, path string, n ts.Node) {
	switch n.Type() {
	case "identifier":
		w.RecordImport(syntax.Import{Path: path, Name: n.Text()}, n)
	case "namespace_wildcard":
		w.RecordImport(syntax.Import{Path: path, Name: "*"}, n)
	case "arrow_renamed_identifier", "as_renamed_identifier":
		w.RecordImport(syntax.Import{Path: path, Name: n.Field("name").Text(), Alias: n.Field("alias").Text()}, n)
	}
}

func readCase(w *ts.Walker, n ts.Node) {
	if builder.IsCapitalized(n.Field("pattern").Text()) && w.Classify(n.Field("pattern")).IsName {
		ts.Scope{}.Apply(w, n)
	} else {
		ts.Scope{Pattern: ".pattern"}.Apply(w, n)
	}
}

func readTypeParameters(w *ts.Walker, n ts.Node) {
	for p := range n.Children() {
		if p.FieldName() == "name" {
			w.Bind(p, nil)
		} else {
			w.Bind(p.Field("name"), nil)
		}
	}
	w.WalkChildren(n)
}
