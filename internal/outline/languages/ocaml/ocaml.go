//go:build cgo

// Package ocaml outlines OCaml files.
package ocaml

import (
	"strings"

	"github.com/smacker/go-tree-sitter/ocaml"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines OCaml files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:   ocaml.GetLanguage(),
		Rewrites:   rewrites,
		Names:      "value_name value_pattern type_constructor constructor_name field_name module_name module_type_name class_name class_type_name method_name",
		Preamble:   "comment",
		Prefixes:   "module_definition exception_definition",
		Builtins:   "None Some Ok Error array bool char float int list option ref string unit",
		Preprocess: ts.LimitCommentDepth("(*", "*)"),
		// The grammar accepts the content of an .mli file only inside a signature.
		Enclosure: [2]string{"module type S = sig ", "\nend"},
		Rules: ts.Rules{
			"open_module include_module": ts.RuleFunc(readOpen),

			"let_binding":                  ts.RuleFunc(readLet),
			"value_specification external": ts.RuleFunc(readSpecification),
			"type_binding":                 ts.RuleFunc(readType),
			"constructor_declaration":      ts.RuleFunc(readMember),
			"field_declaration":            ts.RuleFunc(readMember),
			"module_binding":               ts.Definition{Kind: syntax.Module, Name: ".name", Body: "structure | signature"},
			"module_type_definition":       ts.NewDefinition(syntax.Interface),
			"method_definition":            ts.NewDefinition(syntax.Method),
			"instance_variable_definition": ts.Definition{Kind: syntax.Field, Name: ".name"},

			"class_binding class_type_binding": ts.NewDefinition(syntax.Class),

			"let_expression fun_expression match_case for_expression": ts.Scope{},

			"value_pattern":            ts.Local{},
			"module_parameter":         ts.Local{Pattern: ".name"},
			"field_pattern":            ts.RuleFunc(readFieldPattern),
			"attribute item_attribute": ts.Skip{},

			"inheritance_definition": ts.Bases{},
			"application_expression": ts.Call{Callee: ".function"},
			"method_invocation":      ts.Member{Owner: "first", Name: "method_name", IsCall: true},
			"field_get_expression":   ts.Member{Owner: "first", Name: "field_path field_name"},

			"value_path constructor_path type_constructor_path field_path module_path extended_module_path module_type_path class_path": ts.RuleFunc(readPath),
		},
	}
}

func readOpen(w *ts.Walker, n ts.Node) {
	w.RecordImport(syntax.Import{Path: n.Child("module_path").Text(), Name: "*"}, n)
	w.WalkChildren(n)
}

// readPath reads a name, whose qualifier is all the modules before it.
func readPath(w *ts.Walker, n ts.Node) {
	owner, name := n.FirstNamed(), n.LastNamed()
	if owner == name {
		ts.Wrapper{Inner: "first"}.Apply(w, n)
		return
	}
	w.Walk(owner)
	w.AddRef(syntax.Ref{Name: getValueName(name), Qualifier: owner.Text(), Kind: w.Roles[n.Index()].Kind}, name.Start())
}

// getValueName returns the name of a value, which for an operator is in brackets.
func getValueName(n ts.Node) string {
	if n.Type() == "parenthesized_operator" {
		return n.FirstNamed().Text()
	}
	return n.Text()
}

func readLet(w *ts.Walker, n ts.Node) {
	pattern, body := n.Field("pattern"), n.Field("body")
	isFunction := n.Has("parameter") || body.Type() == "fun_expression" || body.Type() == "function_expression"
	switch isNamed := pattern.Type() == "value_name" || pattern.Type() == "parenthesized_operator"; {
	case w.InCode && !isFunction:
		w.WalkOnce(body)
		ts.Local{Pattern: ".pattern"}.Apply(w, n)
	case isNamed:
		w.Consume(pattern)
		s := syntax.Symbol{Name: getValueName(pattern), Kind: syntax.Variable}
		if isFunction {
			s.Kind = syntax.Function
		}
		readValue(w, ts.Symbol{Symbol: s, Node: n, Body: body})
	default:
		ts.Variable{Kind: syntax.Variable, Name: ".pattern"}.Apply(w, n)
	}
}

func readSpecification(w *ts.Walker, n ts.Node) {
	name := ts.Query("value_name | parenthesized_operator").Find(n)
	w.Consume(name)
	s := syntax.Symbol{Name: getValueName(name), Kind: syntax.Variable, Declaration: n.Type() != "external"}
	if n.Has("function_type") {
		s.Kind = syntax.Function
	}
	readValue(w, ts.Symbol{Symbol: s, Node: n, Body: n.None()})
}

// readValue records a value, which is not a method even in a module type.
func readValue(w *ts.Walker, s ts.Symbol) {
	inType := w.InType
	w.InType = false
	inner := recordBinding(w, s)
	w.InType = inType
	w.WalkInFrame(inner, s.Node, s.Node.None())
}

// recordBinding records a binding. The first of those that "and" joins begins with the "let" or "type".
func recordBinding(w *ts.Walker, s ts.Symbol) ts.Frame {
	count := len(w.Symbols)
	inner := w.RecordSymbol(s)
	if len(w.Symbols) > count && strings.HasSuffix(s.Node.Type(), "_binding") && s.Node.Parent().Child(s.Node.Type()) == s.Node {
		defined, start := &w.Symbols[count], s.Node.Parent().Start()
		defined.Signature.Start, defined.StartLine = start, w.FindLine(start)
	}
	return inner
}

func readType(w *ts.Walker, n ts.Node) {
	kind := syntax.Type
	switch n.Field("body").Type() {
	case "record_declaration":
		kind = syntax.Struct
	case "variant_declaration":
		kind = syntax.Enum
	}
	name := n.Field("name")
	if name.Type() == "type_constructor" { // and not the type that += extends
		w.Consume(name)
		recordBinding(w, ts.Symbol{Name: name.Text(), Kind: kind, Node: n, Body: n.Field("body")})
	}
	w.WalkChildren(n)
}

// readMember reads a constructor or a field, which belongs to the module and not to its type.
func readMember(w *ts.Walker, n ts.Node) {
	if strings.HasPrefix(n.Type(), "field") {
		ts.Definition{Kind: syntax.Field, Name: "field_name"}.Apply(w, n)
	} else {
		ts.Definition{Kind: syntax.Constant, Name: "constructor_name"}.Apply(w, n)
	}
}

// readFieldPattern binds the name in { price }, which is also a use of the field.
func readFieldPattern(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	if n.FirstNamed() == n.LastNamed() {
		ts.Local{Pattern: "field_path field_name"}.Apply(w, n)
	}
}
