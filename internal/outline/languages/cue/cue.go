//go:build cgo

// Package cue outlines CUE files.
package cue

import (
	"strings"

	"github.com/smacker/go-tree-sitter/cue"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines CUE files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language: cue.GetLanguage(),
		Names:    "identifier",
		Preamble: "comment",
		Rules: ts.Rules{
			"package_clause": ts.PackageName{Name: "package_identifier"},
			"import_spec":    ts.RuleFunc(readImport),
			"field":          ts.RuleFunc(readField),
			"let_clause":     ts.Local{Pattern: ".left"},
			"for_clause":     ts.RuleFunc(readFor),
			"attribute":      ts.Skip{},

			"list_lit comprehension": ts.Scope{},
			"call_expression":        ts.Call{Callee: ".function"},
			"selector_expression":    ts.Member{Owner: "first", Name: "last"},
		},
	}
}

func readImport(w *ts.Walker, n ts.Node) {
	w.RecordImport(syntax.Import{Path: ts.Unquote(n.Field("path")), Alias: n.Field("name").Text()}, n)
}

func readFor(w *ts.Walker, n ts.Node) {
	for c := range n.Children() {
		if c != n.LastNamed() {
			ts.Local{}.Apply(w, c)
		}
	}
	w.WalkChildren(n)
}

// readField reads a field, which may have several labels, as in a: b: 1. Definitions and their fields are symbols.
// Other fields are data, and only their two outer levels are symbols.
func readField(w *ts.Walker, n ts.Node) {
	outer := w.Frame
	for c := range n.Children() {
		if c.Type() == "label" {
			readLabel(w, c, n)
			ts.Local{Pattern: ".alias | optional .alias"}.Apply(w, c)
		} else {
			w.Walk(c)
		}
	}
	w.Frame = outer
}

// readLabel records a label and enters its field.
func readLabel(w *ts.Walker, label, field ts.Node) {
	name := label.LastNamed()
	if name.Type() == "required" || name.Type() == "optional" && strings.HasSuffix(name.Text(), "?") {
		name = name.FirstNamed()
	}
	s := syntax.Symbol{Name: ts.Unquote(name), Kind: syntax.Field}
	if strings.HasPrefix(strings.TrimPrefix(s.Name, "_"), "#") {
		s.Kind = syntax.Struct
	} else if w.Container == "" {
		s.Kind = syntax.Variable
	}
	isNamed := w.Classify(name).IsName || name.Type() == "string" && !name.Has("interpolation")
	if isNamed {
		w.Consume(name)
	}
	if !isNamed || w.InCode || s.Kind != syntax.Struct && strings.Contains(w.Container, ".") && !strings.Contains(w.Container, "#") {
		w.InCode = true
		return
	}
	w.RecordSymbol(ts.Symbol{Symbol: s, Node: field, Body: field.None()})
	w.Container = builder.Qualify(w.Container, s.Name)
}
