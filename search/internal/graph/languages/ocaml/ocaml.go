// Package ocaml resolves OCaml, in which each file is a module.
package ocaml

import (
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// Spec describes OCaml.
var Spec = &resolve.Spec{
	Names: []string{"ocaml"}, HasImplicitSelf: true,
	New: func(base resolve.Base) resolve.Language { return &language{base} },
}

type language struct{ resolve.Base }

// ResolveRef searches the qualifying module or, for an unqualified name, the opened modules.
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (s resolve.Selection, ok bool) {
	f := env.File
	if ref.Qualifier != "" {
		s.Entity = l.findInModule(f, ref.Qualifier, ref.Name).ToEntity()
		return s, s.IsKnown()
	}
	for _, imp := range slices.Backward(f.Imports) {
		if d := l.findInModule(f, imp.Path, ref.Name); d.Exists() && imp.Line <= ref.Line && !l.Scopes.LookupValue(f, env.Scope, ref.Name).IsDefined() {
			return resolve.Selection{Entity: d.ToEntity()}, true
		}
	}
	return s, false
}

// findInModule matches the end of module against file names, because a library may prefix its own name.
func (l *language) findInModule(f *resolve.File, module, name string) resolve.Definition {
	if d := f.FindSymbol(module, name); d.Exists() {
		return d
	}
	var candidates []resolve.Definition
	var files []corpus.File
	for _, d := range l.Symbols.FindDefinitions(name, func(other corpus.File) bool { return path.Ext(other.Path()) == ".ml" }) {
		if stem := d.File.GetStem(); stem != "" && strings.HasSuffix("."+module, "."+qname.Join(strings.ToUpper(stem[:1])+stem[1:], d.Container)) {
			candidates, files = append(candidates, d), append(files, d.File.File)
		}
	}
	closest, ok := source.SelectClosest(f.File, slices.Compact(files))
	return resolve.SelectPrimary(candidates, func(d resolve.Definition) bool { return ok && d.File.File == closest })
}
