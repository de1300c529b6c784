//go:build cgo

// Package rust outlines Rust files.
package rust

import (
	"github.com/smacker/go-tree-sitter/rust"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Rust files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:              rust.GetLanguage(),
		Rewrites:              rewrites,
		Names:                 "identifier type_identifier field_identifier shorthand_field_identifier",
		Preamble:              "line_comment block_comment attribute_item",
		Unbound:               ".type .condition field_identifier",
		Self:                  "self Self",
		Builtins:              "Err None Ok Some",
		CapitalizedIsConstant: true,
		TypeRules:             newTypeRules(),
		Rules: ts.Rules{
			"use_declaration":          ts.RuleFunc(readUse),
			"extern_crate_declaration": ts.RuleFunc(readCrate),

			"function_item function_signature_item": ts.RuleFunc(readFunction),
			"struct_item union_item":                newTupleRule(syntax.Struct),
			"type_item associated_type":             ts.RuleFunc(readAssociated),

			"enum_item":         ts.NewDefinition(syntax.Enum),
			"enum_variant":      newTupleRule(syntax.Constant),
			"trait_item":        ts.RuleFunc(readTrait),
			"impl_item":         ts.RuleFunc(readImpl),
			"mod_item":          ts.RuleFunc(readModule),
			"macro_definition":  ts.NewDefinition(syntax.Macro),
			"const_item":        ts.Variable{Kind: syntax.Constant, Name: ".name", Type: ".type", Value: ".value"},
			"static_item":       ts.Variable{Kind: syntax.Variable, Name: ".name", Type: ".type", Value: ".value"},
			"field_declaration": ts.Variable{Kind: syntax.Field, Name: ".name", Type: ".type"},
			"let_declaration":   ts.Variable{Kind: syntax.Variable, Name: ".pattern", Type: ".type", Value: ".value"},

			"block":              ts.RuleFunc(readBlock),
			"while_expression":   ts.Scope{},
			"if_expression":      ts.RuleFunc(readBranch),
			"closure_expression": ts.Lambda{Parameters: ".parameters", Result: ".body"},
			"for_expression":     ts.Loop{Pattern: ".pattern", Value: ".value"},
			"match_arm":          ts.RuleFunc(readArm),
			"let_condition":      ts.Variable{Kind: syntax.Variable, Name: ".pattern", Value: ".value"},
			"parameter":          ts.Local{Pattern: ".pattern", Type: ".type"},
			"closure_parameters": ts.RuleFunc(readClosureParameters),
			"type_parameters":    ts.RuleFunc(readTypeParameters),
			"lifetime label":     ts.Skip{},
			"attribute":          ts.Label{Name: "first"},

			"call_expression":   ts.Call{Callee: ".function"},
			"struct_expression": ts.Call{Callee: ".name"},
			"macro_invocation":  ts.RuleFunc(readMacro),
			"token_tree":        ts.RuleFunc(readTokens),
			"field_expression":  ts.Member{Owner: ".value", Name: ".field"},
			"field_initializer": ts.Member{Owner: "parent parent .name", Name: ".field"},
			"generic_function":  ts.Wrapper{Inner: ".function"},
			"generic_type":      ts.Wrapper{Inner: ".type"},

			"scoped_identifier scoped_type_identifier": ts.Member{Owner: ".path", Name: ".name"},
		},
	}
}

func readTrait(w *ts.Walker, n ts.Node) {
	for bound := range n.Field("bounds").Children() {
		w.SetRefKind(bound, syntax.Extends)
	}
	ts.NewDefinition(syntax.Interface).Apply(w, n)
}

func readImpl(w *ts.Walker, n ts.Node) {
	w.SetRefKind(n.Field("trait"), syntax.Extends)
	typ := n.Field("type")
	for typ.Field("type").Exists() {
		typ = typ.Field("type")
	}
	w.ReadTypedExtension(builder.ExtractLastName(typ.Text()), n.Field("type"), n)
}

// readMacro reads a macro's name, which is in a different namespace from functions and locals.
func readMacro(w *ts.Walker, n ts.Node) {
	if name := n.Field("macro"); w.Classify(name).IsName {
		w.Consume(name)
		w.AddRef(syntax.Ref{Name: name.Text(), Qualifier: syntax.QualifierMacro, Kind: syntax.Call}, name.Start())
	}
	ts.Call{Callee: ".macro"}.Apply(w, n)
}

func readClosureParameters(w *ts.Walker, n ts.Node) {
	for p := range n.Children() {
		if p.Type() != "parameter" {
			w.Bind(p, nil)
		}
	}
	w.WalkChildren(n)
}

func readTypeParameters(w *ts.Walker, n ts.Node) {
	for p := range n.Children() {
		if w.Classify(p).IsName {
			w.Bind(p, nil)
		} else {
			w.Bind(ts.Query(".left | .name").Find(p), nil)
		}
	}
	w.WalkChildren(n)
}
