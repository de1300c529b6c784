//go:build cgo

package rust

import (
	"strings"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
)

func readUse(w *ts.Walker, n ts.Node) {
	isPublic := n.Has("visibility_modifier")
	var branch func(prefix string, n ts.Node)
	branch = func(prefix string, n ts.Node) {
		path := n
		switch n.Type() {
		case "scoped_use_list":
			if n.Field("path").Exists() {
				prefix += n.Field("path").Text() + "::"
			}
			branch(prefix, n.Field("list"))
			return
		case "use_list":
			for c := range n.Children() {
				branch(prefix, c)
			}
			return
		case "line_comment", "block_comment":
			return
		case "use_as_clause":
			path = n.Field("path")
		}
		i := ts.SplitImport(strings.TrimSuffix(prefix+path.Text(), "::self"), "::", n.Field("alias").Text())
		i.Scope, i.Exported = w.FindImportScope(n, "block"), isPublic
		w.RecordImport(i, n)
	}
	branch("", n.Field("argument"))
}

func readCrate(w *ts.Walker, n ts.Node) {
	// An extern crate in the crate root is visible in all modules.
	w.RecordImport(syntax.Import{Path: n.Field("name").Text(), Alias: n.Field("alias").Text(), Scope: w.Container, Exported: true}, n)
}

var pathAttribute = lazy.Regexp(`\bpath\s*=\s*"([^"]+)"`)

func readModule(w *ts.Walker, n ts.Node) {
	name, body := n.Field("name"), n.Field("body")
	for a := n.Previous(); w.Classify(a).IsPreamble && !body.Exists(); a = a.Previous() {
		if path := pathAttribute().FindStringSubmatch(a.Text()); path != nil && a.Type() == "attribute_item" {
			w.AddImport(syntax.Import{Path: path[1], Name: syntax.ModuleFile, Alias: name.Text(), Scope: w.Container}, a.Start())
		}
	}
	w.Consume(name)
	s := syntax.Symbol{Name: name.Text(), Kind: syntax.Module, Declaration: !body.Exists()}
	w.WalkInFrame(w.RecordSymbol(ts.Symbol{Symbol: s, Node: n, Body: body}), n, body)
}
