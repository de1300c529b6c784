// Package lua resolves Lua.
package lua

import (
	"cmp"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Lua.
var Spec = &resolve.Spec{Names: []string{"lua"}, New: func(base resolve.Base) resolve.Language { return &language{base} }}

type language struct{ resolve.Base }

func (l *language) ResolveModule(f *resolve.File, imp syntax.Import) resolve.Entity {
	stem := strings.ReplaceAll(imp.Path, ".", "/")
	return cmp.Or(l.Imports.FindOnSearchPath(f, stem+".lua"), l.Imports.FindOnSearchPath(f, stem+"/init.lua"))
}

// FindModuleMember accepts any container, because a module is a table that its file may give any name.
func (l *language) FindModuleMember(owner resolve.Entity, name string) (resolve.Entity, bool) {
	e, ok := l.Base.FindModuleMember(owner, name)
	if ok && !e.IsKnown() {
		if symbols := owner.File.FindByName(name); len(symbols) > 0 {
			e = resolve.Definition{File: owner.File, Symbol: symbols[0]}.ToEntity()
		}
	}
	return e, ok
}
