//go:build cgo

// Package shell outlines shell scripts.
package shell

import (
	"strings"

	"github.com/smacker/go-tree-sitter/bash"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines shell files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language: bash.GetLanguage(),
		Rewrites: rewrites,
		Names:    "variable_name",
		Preamble: "comment",
		Builtins: "break cd continue echo eval exec exit false printf read return set shift test trap true",
		Rules: ts.Rules{
			"function_definition": ts.NewDefinition(syntax.Function),
			"variable_assignment": ts.RuleFunc(readAssignment),
			"variable_name":       ts.RuleFunc(readVariable),
			"for_statement":       ts.Local{Pattern: ".variable"},
			"command":             ts.RuleFunc(readCommand),
		},
	}
}

// declaresLocal reports whether n is an argument of "local" or a similar command in a function.
func declaresLocal(w *ts.Walker, n ts.Node) bool {
	keyword := n.Parent().First().Type()
	return w.InCode && (keyword == "local" || keyword == "declare" || keyword == "typeset")
}

func readAssignment(w *ts.Walker, n ts.Node) {
	name := n.Field("name")
	known := w.Variables[ts.MemberKey{Name: name.Text()}]
	switch {
	case !w.Classify(name).IsName:
	case declaresLocal(w, n):
		w.Bind(name, nil)
	case !w.InCode && !known && n.Parent().Type() != "command":
		kind := syntax.Variable
		if n.Parent().Has("readonly") {
			kind = syntax.Constant
		}
		w.Consume(name)
		w.DefineVariable(n, name.Text(), nil, kind)
	}
	w.WalkChildren(n)
}

func readVariable(w *ts.Walker, n ts.Node) {
	if declaresLocal(w, n) {
		w.Bind(n, nil)
	} else if builder.IsWord(n.Text()) {
		w.AddNameRef(n, syntax.Use)
	}
}

func readCommand(w *ts.Walker, n ts.Node) {
	switch name := ts.Query(".name word").Find(n); {
	case name.Text() == "source" || name.Text() == ".":
		w.RecordImport(syntax.Import{Path: ts.Unquote(n.Field("argument"))}, n)
	case name.Text() != ":" && !strings.Contains(name.Text(), "/"):
		w.AddMemberRef(n.None(), name, syntax.Call)
	}
	w.WalkChildren(n)
}
