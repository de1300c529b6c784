//go:build cgo

// Package kotlin outlines Kotlin files.
package kotlin

import (
	"github.com/smacker/go-tree-sitter/kotlin"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Kotlin files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	const typ = "user_type | nullable_type"
	return ts.Grammar{
		Language:   kotlin.GetLanguage(),
		Rewrites:   rewrites,
		Names:      "simple_identifier type_identifier interpolated_identifier",
		Preamble:   "line_comment multiline_comment annotation",
		Unbound:    "user_type nullable_type function_type",
		Self:       "this",
		Builtins:   "field it Any Boolean Double Int Long Unit",
		Preprocess: func(text string) string { return removeDelegation(joinClassHeaders(text)) },
		TypeRules:  newTypeRules(),
		Rules: ts.Rules{
			"package_header": ts.PackageName{Name: "identifier"},
			"import_header":  ts.RuleFunc(readImport),

			"class_declaration":     ts.RuleFunc(readClass),
			"object_declaration":    ts.Definition{Kind: syntax.Class, Name: "type_identifier", Body: "class_body"},
			"companion_object":      ts.Label{Name: "type_identifier"},
			"type_alias":            ts.Definition{Kind: syntax.Type, Name: "type_identifier"},
			"enum_entry":            ts.Definition{Kind: syntax.Constant, Name: "simple_identifier", Body: "class_body"},
			"function_declaration":  ts.RuleFunc(readFunction),
			"secondary_constructor": ts.Definition{Kind: syntax.Method, Name: "constructor", Body: "{ | last"},
			"property_declaration":  ts.RuleFunc(readProperty),
			"class_parameter":       ts.RuleFunc(readClassParameter),

			"anonymous_function anonymous_initializer getter setter control_structure_body": ts.Scope{},

			"object_literal": ts.RuleFunc(readObject),
			"class_body":     ts.RuleFunc(readClassBody),

			"lambda_literal": ts.Lambda{Parameters: "lambda_parameters", Result: "statements last", ImplicitParameter: "it"},
			"for_statement":  ts.Loop{Pattern: "variable_declaration simple_identifier", Type: "variable_declaration : next", Value: "in next"},
			"function_body":  ts.RuleFunc(readBody),

			"if_expression":   ts.Branch{Condition: "( next", Then: ") next is:control_structure_body"},
			"while_statement": ts.Repeated{Rule: ts.Branch{Condition: "( next", Then: "control_structure_body"}},
			"when_expression": ts.RuleFunc(readWhen),

			"conjunction_expression disjunction_expression": ts.RuleFunc(ts.ReadShortCircuit),
			"as_expression": ts.RuleFunc(readCast),

			"catch_block": ts.Scope{Pattern: "simple_identifier", Type: typ},

			"parameter parameter_with_optional_type variable_declaration": ts.Local{Pattern: "simple_identifier", Type: typ},

			"type_parameter": ts.Local{Pattern: "type_identifier"},
			"value_argument": ts.RuleFunc(readArgument),

			"delegation_specifier": ts.Bases{},
			"explicit_delegation":  ts.Wrapper{Inner: "first"},
			"user_type":            ts.RuleFunc(ts.ReadDottedType),
			"callable_reference":   ts.Member{Owner: "type_identifier", Name: "simple_identifier"},

			"call_expression constructor_invocation":               ts.Call{Callee: "first"},
			"navigation_expression directly_assignable_expression": ts.Member{Owner: "first", Name: "navigation_suffix simple_identifier"},
		},
	}
}

func readImport(w *ts.Walker, n ts.Node) {
	if path := n.Child("identifier").Text(); n.Has("wildcard_import") {
		w.RecordImport(syntax.Import{Path: path, Name: "*"}, n)
	} else {
		w.RecordImportPath(path, ".", n.Child("import_alias").LastNamed().Text(), n)
	}
	w.Consume(n.Child("identifier"))
	w.Consume(n.Child("import_alias"))
	w.WalkChildren(n) // the grammar includes the following comment in this node
}

func readClass(w *ts.Walker, n ts.Node) {
	kind := syntax.Class
	if n.Has("interface") {
		kind = syntax.Interface
	} else if n.Has("enum") {
		kind = syntax.Enum
	}
	ts.Definition{Kind: kind, Name: "type_identifier", Body: "class_body | enum_class_body"}.Apply(w, n)
}

// readFunction makes an extension function a method of the type that it extends.
func readFunction(w *ts.Walker, n ts.Node) {
	name, body := n.Child("simple_identifier"), n.Child("function_body")
	w.Consume(name)
	s := ts.Symbol{Name: ts.GetName(name), Declaration: !body.Exists(), Node: n, Body: body}
	if w.IsAnonymous {
		s.Kind = syntax.Method
	}
	extended := w.Grammar.FindExtendedType(n)
	if typ := w.ReadType(extended); typ.Is(syntax.OpNamed) && !w.InType && !w.IsAnonymous {
		s.Owner = typ.Name
	}
	inner := w.RecordSymbol(s)
	if extended.Exists() {
		mark := w.Locals.Open()
		w.BindTypeParameters(n.Child("type_parameters"))
		inner.AddReceiver(w.ReadType(extended))
		w.Locals.Close(mark)
	}
	w.WalkInFrame(inner, n, body)
}

// readObject reads "object : Base { … }".
func readObject(w *ts.Walker, n ts.Node) {
	var bases []*syntax.Expr
	for c := range n.Children() {
		if c.Type() == "delegation_specifier" {
			bases = append(bases, w.ReadType(ts.Query("user_type | first user_type").Find(c)))
			w.WalkChildren(c)
		}
	}
	w.ReadAnonymousClass(n.Child("class_body"), bases...)
	w.ValueCache[n] = &syntax.Expr{Op: syntax.OpRecord, Args: append(bases, nil)}
}

func readClassBody(w *ts.Walker, n ts.Node) {
	if n.Parent().Type() == "enum_entry" {
		w.ReadAnonymousClass(n, w.GetSelfType(syntax.OpSelf))
	} else {
		w.WalkChildren(n)
	}
}

func readProperty(w *ts.Walker, n ts.Node) {
	kind := syntax.Variable
	if n.Child("modifiers").Child("property_modifier").Text() == "const" {
		kind = syntax.Constant
	}
	outer := w.Receivers
	if extended := ts.Query("variable_declaration previous is:. previous").Find(n); extended.Exists() {
		w.AddReceiver(w.ReadType(extended))
	}
	ts.Variable{
		Kind: kind, Name: "variable_declaration simple_identifier | multi_variable_declaration",
		Type: "variable_declaration : next", Value: "= next | property_delegate",
	}.Apply(w, n)
	// An accessor on a line of its own follows the declaration.
	for c := n.Next(); w.Receivers != outer && (c.Type() == "getter" || c.Type() == "setter"); c = c.Next() {
		w.WalkOnce(c)
	}
	w.Receivers = outer
}

func readClassParameter(w *ts.Walker, n ts.Node) {
	if n.Has("binding_pattern_kind") {
		ts.Variable{Kind: syntax.Field, Name: "simple_identifier", Type: "user_type | nullable_type"}.Apply(w, n)
	} else {
		ts.Local{Pattern: "simple_identifier", Type: "user_type | nullable_type"}.Apply(w, n)
	}
}

func readArgument(w *ts.Walker, n ts.Node) {
	if n.Has("=") {
		w.Consume(n.Child("simple_identifier"))
	}
	w.WalkChildren(n)
}
