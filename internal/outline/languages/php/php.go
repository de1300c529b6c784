//go:build cgo

// Package php outlines PHP files.
package php

import (
	"strings"

	"github.com/smacker/go-tree-sitter/php"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines PHP files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language: php.GetLanguage(),
		Rewrites: rewrites,
		Names:    "name variable_name",
		Preamble: "comment attribute_list",
		Prefixes: "property_declaration const_declaration",
		Self:     "$this self static",
		Builtins: "empty isset parent",
		TypeRules: ts.TypeRules{
			InferredTypeKeywords: "array callable iterable mixed object", Super: "parent",
			Parameters: ".parameters", Result: ".return_type", Arguments: ".arguments",
			ParameterNodes: "simple_parameter variadic_parameter property_promotion_parameter", ParameterName: ".name", ParameterType: ".type",
			Values: ts.ValueRules{"parenthesized_expression clone_expression": ts.NewPassthroughRule("first")},
		},
		Rules: ts.Rules{
			"namespace_definition":      ts.PackageName{Name: ".name"},
			"namespace_use_declaration": ts.RuleFunc(readUse),

			"require_expression require_once_expression include_expression include_once_expression": ts.RuleFunc(readInclude),

			"class_declaration":                       ts.NewDefinition(syntax.Class),
			"interface_declaration trait_declaration": ts.NewDefinition(syntax.Interface),
			"enum_declaration":                        ts.NewDefinition(syntax.Enum),
			"enum_case":                               ts.NewDefinition(syntax.Constant),
			"function_definition":                     ts.NewDefinition(syntax.Function),
			"method_declaration":                      ts.NewDefinition(syntax.Method),
			"const_element":                           ts.Definition{Kind: syntax.Constant, Name: "name"},
			"property_element":                        ts.Variable{Kind: syntax.Field, Name: "variable_name", Type: "parent .type"},
			"property_promotion_parameter":            ts.RuleFunc(readPromotedParameter),

			"anonymous_function_creation_expression arrow_function": ts.Lambda{Parameters: ".parameters"},

			"if_statement":   ts.Branch{Condition: ".condition", Then: ".body"},
			"else_if_clause": ts.Branch{Condition: ".condition", Then: ".body", IsChained: true},
			"switch_block":   ts.Switch{Case: "case_statement", Default: "default_statement"},
			"try_statement":  ts.Try{Handler: "catch_clause", Cleanup: "finally_clause"},

			"for_statement foreach_statement while_statement": ts.Repeated{Rule: ts.RuleFunc((*ts.Walker).WalkChildren)},

			"variable_name":         ts.Skip{}, // always local, unless it follows an owner
			"simple_parameter":      ts.Local{Pattern: ".name", Type: ".type"},
			"return_statement":      ts.Return{Value: "first"},
			"assignment_expression": ts.RuleFunc(readAssignment),
			"argument":              ts.Label{Name: ".name"},

			"base_clause class_interface_clause": ts.RuleFunc(readBases),
			"use_declaration":                    ts.Bases{},
			"declaration_list":                   ts.RuleFunc(readMembers),

			"function_call_expression":          ts.Call{Callee: ".function"},
			"object_creation_expression":        ts.Call{Callee: "name | qualified_name"},
			"scoped_call_expression":            ts.Member{Owner: ".scope", Name: ".name", IsCall: true},
			"scoped_property_access_expression": ts.Member{Owner: ".scope", Name: ".name"},
			"class_constant_access_expression":  ts.RuleFunc(readClassConstant),
			"qualified_name":                    ts.Member{Owner: "first namespace_name", Name: "name"},
			"namespace_name":                    ts.Skip{},

			"member_call_expression nullsafe_member_call_expression":     ts.Member{Owner: ".object", Name: "name", IsCall: true},
			"member_access_expression nullsafe_member_access_expression": ts.Member{Owner: ".object", Name: "name"},
		},
	}
}

func readClassConstant(w *ts.Walker, n ts.Node) {
	if n.LastNamed().Text() == "class" {
		w.Consume(n.LastNamed())
		w.WalkChildren(n)
	} else {
		ts.Member{Owner: "first", Name: "last"}.Apply(w, n)
	}
}

func readPromotedParameter(w *ts.Walker, n ts.Node) {
	w.DefineField(n, ts.GetName(n.Field("name")), w.ReadType(n.Field("type")))
	ts.Local{Pattern: ".name", Type: ".type"}.Apply(w, n)
}

func readAssignment(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	if target := n.Field("left"); target.Type() == "variable_name" {
		w.Locals.Bind(target.Text(), w.Evaluate(n.Field("right")))
	}
}

func readUse(w *ts.Walker, n ts.Node) {
	prefix, clauses := "", n
	if group := n.Child("namespace_use_group"); group.Exists() {
		prefix, clauses = n.Child("namespace_name").Text()+`\`, group
	}
	for c := range clauses.Children() {
		alias := ts.Query("namespace_aliasing_clause name").Find(c)
		w.RecordImportPath(strings.TrimPrefix(prefix+c.FirstNamed().Text(), `\`), `\`, alias.Text(), c)
	}
}

func readInclude(w *ts.Walker, n ts.Node) {
	path := ts.Query("string | encapsed_string | first string | first encapsed_string").Find(n)
	w.RecordImport(syntax.Import{Path: ts.Unquote(path)}, n)
	w.WalkChildren(n)
}

// readBases leaves those of a class with no name to [readMembers].
func readBases(w *ts.Walker, n ts.Node) {
	if n.Parent().Type() == "object_creation_expression" {
		w.WalkChildren(n)
	} else {
		ts.Bases{}.Apply(w, n)
	}
}

func readMembers(w *ts.Walker, n ts.Node) {
	enclosing := n.Parent()
	if enclosing.Type() != "object_creation_expression" {
		w.WalkChildren(n)
		return
	}
	var types []*syntax.Expr
	for _, clause := range [...]string{"base_clause", "class_interface_clause"} {
		for base := range enclosing.Child(clause).Children() {
			types = append(types, w.ReadType(base))
		}
	}
	w.ReadAnonymousClass(n, types...)
}
