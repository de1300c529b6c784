//go:build cgo

// Package ruby outlines Ruby files.
package ruby

import (
	"strings"

	"github.com/smacker/go-tree-sitter/ruby"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Ruby files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language: ruby.GetLanguage(),
		Names:    "identifier constant",
		Preamble: "comment",
		Unbound:  ".value call element_reference",
		Self:     "self",
		Builtins: "private protected public raise",
		Rules: ts.Rules{
			"module":                  ts.RuleFunc(readModule),
			"class":                   ts.RuleFunc(readModule),
			"method singleton_method": ts.RuleFunc(readMethod),
			"alias":                   ts.RuleFunc(readAlias),

			"assignment operator_assignment": ts.RuleFunc(readAssignment),
			"block do_block lambda":          ts.Scope{},
			"for":                            ts.Local{Pattern: ".pattern"},

			"if unless elsif":                         ts.Branch{Condition: ".condition", Then: ".consequence"},
			"if_modifier unless_modifier while until": ts.Repeated{Rule: ts.RuleFunc((*ts.Walker).WalkChildren)},
			"case":                 ts.Switch{Case: "when", Default: "else"},
			"begin body_statement": ts.Try{Handler: "rescue", Cleanup: "ensure"},

			"method_parameters block_parameters lambda_parameters exception_variable": ts.Local{},

			"identifier":       ts.RuleFunc(func(w *ts.Walker, n ts.Node) { w.AddNameRef(n, syntax.Call) }),
			"call":             ts.RuleFunc(readCall),
			"superclass":       ts.Bases{},
			"scope_resolution": ts.Member{Owner: ".scope", Name: ".name"},
		},
	}
}

// readModule reads a class or a module. Both contain methods.
func readModule(w *ts.Walker, n ts.Node) {
	s := syntax.Symbol{Name: strings.TrimPrefix(ts.GetName(n.Field("name")), "."), Kind: syntax.Class}
	if n.Type() == "module" {
		s.Kind = syntax.Module
	}
	w.Consume(n.Field("name"))
	inner := w.RecordSymbol(ts.Symbol{Symbol: s, Node: n, Body: n.None()})
	inner.InType = true
	w.WalkInFrame(inner, n, n.None())
}

func readMethod(w *ts.Walker, n ts.Node) {
	name := n.Field("name")
	w.Consume(name)
	s := ts.Symbol{Name: name.Text(), Node: n, Body: ts.Query(".parameters | .name").Find(n).Next()}
	if w.Class != "" {
		s.Kind = syntax.Method
	}
	w.WalkInFrame(w.RecordSymbol(s), n, n.None())
}

func readAlias(w *ts.Walker, n ts.Node) {
	defineMember(w, n, n.Field("name"), syntax.Method)
	w.Walk(n.Field("alias"))
}

// defineMember records a member that is named by a symbol or a string.
func defineMember(w *ts.Walker, entire, name ts.Node, kind syntax.Kind) {
	if text := strings.TrimPrefix(ts.Unquote(name), ":"); name.Type() == "simple_symbol" || entire.Type() == "alias" || name.Type() == "string" && builder.IsWord(text) {
		w.RecordSymbol(ts.Symbol{Name: text, Kind: kind, Node: entire, Body: entire.Field("block")})
	}
}

func readAssignment(w *ts.Walker, n ts.Node) {
	target, value := n.Field("left"), n.Field("right")
	if target.Type() == "constant" {
		w.Consume(target)
		w.DefineVariable(n, target.Text(), nil, syntax.Constant)
		w.WalkChildren(n)
		return
	}
	var typ *syntax.Expr
	if class := value.Field("receiver"); value.Field("method").Text() == "new" && builder.IsCapitalized(class.Text()) {
		typ = w.ReadType(class)
	}
	w.Bind(target, typ)
	w.WalkChildren(n)
}

// readCall reads a call. In Ruby, imports, mixins and attribute declarations are calls too.
func readCall(w *ts.Walker, n ts.Node) {
	arguments := n.Field("arguments")
	if n.Field("receiver").Exists() {
		ts.Member{Owner: ".receiver", Name: ".method", IsCall: true}.Apply(w, n)
		return
	}
	switch n.Field("method").Text() {
	case "require", "load":
		w.RecordImport(syntax.Import{Path: ts.Unquote(arguments.Child("string"))}, n)
	case "require_relative":
		path := ts.Unquote(arguments.Child("string"))
		if path != "" && path[0] != '.' {
			path = "./" + path
		}
		w.RecordImport(syntax.Import{Path: path}, n)
	case "include", "extend", "prepend":
		for c := range arguments.Children() {
			w.SetRefKind(c, syntax.Extends)
		}
	case "attr_reader", "attr_writer", "attr_accessor":
		for c := range arguments.Children() {
			defineMember(w, n, c, syntax.Field)
		}
	case "alias_method", "define_method":
		defineMember(w, n, arguments.FirstNamed(), syntax.Method)
	default:
		ts.Member{Name: ".method", IsCall: true}.Apply(w, n)
		return
	}
	w.Consume(n.Field("method"))
	w.WalkChildren(n)
}
