//go:build cgo

package javascript

import (
	"sort"
	"strings"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// readProgram reads a file. Symbols that a module does not export are private. If it exports nothing, the members of
// its classes are private too.
func readProgram(w *ts.Walker, n ts.Node) {
	firstSymbol, firstImport := len(w.Symbols), len(w.Imports)
	w.WalkChildren(n)
	exported, exportsAny := map[string]bool{}, strings.Contains(n.Text(), "exports") || n.Has("ambient_declaration")
	for _, i := range w.Imports[firstImport:] {
		exported[i.Name] = exported[i.Name] || i.Exported && i.Path == ""
	}
	var private []syntax.Span
	for c := range n.Children() {
		switch c.Type() {
		case "export_statement":
			exportsAny = true
		case "expression_statement", "ambient_declaration":
		default:
			private = append(private, syntax.Span{Start: c.Start(), End: c.End()})
		}
	}
	if len(w.Imports) == firstImport && !n.Has("export_statement") {
		return // a script, whose names are global
	}
	for i := firstSymbol; i < len(w.Symbols); i++ {
		s := &w.Symbols[i]
		offset := sort.Search(len(private), func(j int) bool { return private[j].End > s.Signature.Start })
		if !exportsAny {
			s.Modifiers |= syntax.PackagePrivate
		}
		if s.Container == "" && !exported[s.Name] && s.Modifiers&syntax.Anonymous == 0 && offset < len(private) && private[offset].Start <= s.Signature.Start {
			s.Modifiers |= syntax.Private
		}
	}
}

// isSoleExport reports whether value is the only export of its file.
func isSoleExport(value ts.Node) bool {
	enclosing := value.Parent()
	for enclosing.Type() == "as_expression" || enclosing.Type() == "satisfies_expression" {
		enclosing = enclosing.Parent()
	}
	return enclosing.Type() == "export_statement" || enclosing.Field("left").Text() == "module.exports"
}

// findRequiredPath returns the path in require("path") or in import("path"), which may be awaited.
func findRequiredPath(n ts.Node) string {
	for n.Type() == "await_expression" || n.Type() == "parenthesized_expression" || n.Type() == "as_expression" {
		n = n.FirstNamed()
	}
	if callee := n.Field("function").Text(); callee != "require" && callee != "import" {
		return ""
	}
	return ts.Unquote(ts.Query(".arguments string").Find(n))
}

// parseRequire returns the import of require("path") or require("path").name. Its path is empty for any other value.
func parseRequire(value ts.Node) syntax.Import {
	if value.Type() == "member_expression" {
		return syntax.Import{Path: findRequiredPath(value.Field("object")), Name: value.Field("property").Text()}
	}
	return syntax.Import{Path: findRequiredPath(value)}
}

// hoistedDeclaration matches from a name to its "var" declaration, which is not block-scoped.
const hoistedDeclaration ts.Query = "parent parent is:variable_declaration | parent parent parent is:variable_declaration"

// importAs records an import under alias. The reference of a default import has that name, because its line has no
// other.
func importAs(w *ts.Walker, i syntax.Import, alias string, offset ts.Node) {
	if alias != i.Name {
		i.Alias = alias
	}
	if !i.Exported {
		i.Scope = w.Container
		if !hoistedDeclaration.Find(offset).Exists() {
			i.Scope = w.FindImportScope(offset, "statement_block")
		}
	}
	if i.Name == syntax.DefaultExport && builder.IsWord(alias) {
		w.AddImport(i, ts.GetStart(offset))
		w.AddRef(syntax.Ref{Name: alias, Kind: syntax.Imported}, ts.GetStart(offset))
	} else {
		w.RecordImport(i, offset)
	}
}

// findDestructuredModule returns the path of a namespace import, if a top-level constant only destructures it.
func findDestructuredModule(w *ts.Walker, pattern, value ts.Node) string {
	declaration := value.Parent().Parent()
	if pattern.Type() != "object_pattern" || !w.Classify(value).IsName || w.InCode || !declaration.Has("const") || declaration.Parent().Type() != "program" {
		return ""
	}
	for p := range pattern.Children() {
		if !w.Classify(ts.Query("is:pair_pattern .value | itself").Find(p)).IsName {
			return ""
		}
	}
	for _, i := range w.Imports {
		if i.Name == "" && i.Alias == value.Text() && i.Scope == "" && !i.Exported {
			w.Walk(value)
			return i.Path
		}
	}
	return ""
}

// readRequire reads a variable that is an import, and reports whether it was one.
func readRequire(w *ts.Walker, target, value ts.Node) bool {
	i := parseRequire(value)
	if i.Path == "" {
		i.Path = findDestructuredModule(w, target, value)
	}
	if i.Path == "" || i.Name != "" && !w.Classify(target).IsName {
		return false
	}
	if w.Classify(target).IsName {
		importAs(w, i, target.Text(), target)
	}
	for p := range target.Children() {
		if w.Classify(p).IsName {
			importAs(w, syntax.Import{Path: i.Path, Name: p.Text()}, p.Text(), p)
		} else if p.Type() == "pair_pattern" {
			importAs(w, syntax.Import{Path: i.Path, Name: p.Field("key").Text()}, p.Field("value").Text(), p)
		}
	}
	return true
}

// readImport reads an import, or an export from another module.
func readImport(w *ts.Walker, n ts.Node) {
	module := syntax.Import{Path: ts.Unquote(ts.Query(".source | import_require_clause .source").Find(n)), Exported: n.Type() == "export_statement"}
	consume := func(name, alias string, offset ts.Node) {
		i := module
		i.Name = name
		importAs(w, i, alias, offset)
	}
	before := len(w.Imports)
	if name := ts.Query("import_clause identifier").Find(n); name.Exists() {
		consume(syntax.DefaultExport, name.Text(), name)
	}
	if alias := ts.Query("import_clause namespace_import last | namespace_export last | import_require_clause first").Find(n); alias.Exists() {
		consume("", alias.Text(), alias)
	}
	for s := range ts.Query("import_clause named_imports | export_clause").Find(n).Children() {
		if name := s.Field("name"); name.Exists() {
			consume(ts.Unquote(name), ts.Unquote(ts.Query(".alias | .name").Find(s)), s)
		}
	}
	if len(w.Imports) == before {
		consume(n.Child("*").Text(), "", n)
	}
}

func readExport(w *ts.Walker, n ts.Node) {
	switch {
	case n.Field("source").Exists():
		readImport(w, n)
		return
	case w.Container != "": // a namespace's exports are its own members
	case n.Has("default"):
		if exportValue(w, n, ts.Query(".declaration | .value").Find(n), syntax.DefaultExport) {
			return
		}
	case n.Has("="):
		if exportValue(w, n, n.LastNamed(), syntax.ExportAssignment) {
			return
		}
	}
	for s := range n.Child("export_clause").Children() {
		w.Consume(s.Field("alias"))
		exportName(w, s.Field("name").Text(), ts.Unquote(ts.Query(".alias | .name").Find(s)), s)
	}
	w.WalkChildren(n)
}

// exportName records that a name of this file is exported as alias.
func exportName(w *ts.Walker, name, alias string, offset ts.Node) {
	if alias == name && name != syntax.DefaultExport {
		alias = ""
	}
	if w.Container == "" {
		w.AddImport(syntax.Import{Name: name, Alias: alias, Exported: true}, ts.GetStart(offset))
	}
}

// exportValue records that the statement n exports a value as alias. It reports whether it has also read n.
func exportValue(w *ts.Walker, n, value ts.Node, alias string) bool {
	for value.Type() == "parenthesized_expression" || value.Type() == "as_expression" || value.Type() == "satisfies_expression" {
		value = value.FirstNamed()
	}
	i, isWhole := parseRequire(value), alias == syntax.DefaultExport || alias == syntax.ExportAssignment
	switch {
	case i.Path != "":
		i.Exported = true
		importAs(w, i, alias, value)
		return true
	case w.Classify(value).IsName:
		exportName(w, value.Text(), alias, value)
	case value.Field("name").Exists() && (isWhole || value.Type() == "class"):
		exportName(w, value.Field("name").Text(), alias, value)
	case value.Type() == "object" && isWhole:
		exportMembers(w, value)
	case isWhole && (w.Classify(value).IsFunction || value.Type() == "class"):
		s := ts.Symbol{Name: syntax.DefaultExport, Node: n, Header: value, Body: value.Field("body")}
		if value.Type() == "class" {
			s.Kind = syntax.Class
		}
		exportName(w, s.Name, alias, value)
		w.WalkInFrame(w.RecordSymbol(s), value, s.Body)
		return true
	}
	return false
}

// exportMembers treats the members of an exported object as exports of the module.
func exportMembers(w *ts.Walker, object ts.Node) {
	for member := range object.Children() {
		switch path := findRequiredPath(member.FirstNamed()); {
		case w.Classify(member).IsName:
			exportName(w, member.Text(), member.Text(), member)
		case member.Type() == "spread_element" && path != "":
			w.AddImport(syntax.Import{Path: path, Name: "*", Exported: true}, member.Start())
		case member.Type() == "pair" && !w.Classify(member.Field("value")).IsFunction:
			if exportValue(w, member, member.Field("value"), ts.Unquote(member.Field("key"))) {
				w.Consume(member)
			}
		}
	}
}

// readCommonJSExport records an assignment to exports or a member of it. It reports whether it has also read n.
func readCommonJSExport(w *ts.Walker, n, target, value ts.Node) bool {
	if !strings.HasPrefix(target.Text(), "module.exports") && !strings.HasPrefix(target.Text(), "exports.") {
		return false
	}
	owner, name := target.Field("object").Text(), target.Field("property").Text()
	switch owner {
	case "module":
		return exportValue(w, n, value, syntax.ExportAssignment)
	case "exports", "module.exports":
		return !w.Classify(value).IsFunction && exportValue(w, n, value, name)
	}
	return false
}
