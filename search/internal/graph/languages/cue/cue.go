// Package cue resolves CUE, in which each directory is a package.
package cue

import (
	"cmp"
	"path"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// Spec describes CUE.
var Spec = &resolve.Spec{
	Names: []string{"cue"}, HasImplicitSelf: true,
	New: func(base resolve.Base) resolve.Language { return &language{base} },
}

type language struct{ resolve.Base }

// ResolveRef searches the other files of the directory, or an imported directory.
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (s resolve.Selection, ok bool) {
	const moduleFile = "cue.mod/module.cue"
	f := env.File
	if ref.Qualifier == "" && !l.Scopes.LookupValue(f, env.Scope, ref.Name).IsDefined() {
		s.Entity = l.Symbols.FindInDirectories(f, "", ref.Name, func(dir string) bool { return dir == path.Dir(f.Path()) })
	}
	for _, imp := range f.Imports {
		if importPath, _, _ := strings.Cut(imp.Path, ":"); ref.Qualifier != "" && cmp.Or(imp.Alias, path.Base(importPath)) == ref.Qualifier {
			root := ""
			if module, ok := source.FindNearest(f.File, moduleFile); ok {
				root = strings.TrimSuffix(module.Path(), moduleFile)
			}
			// The directory is in the module itself, or below cue.mod under its full import path.
			s.Entity = l.Symbols.FindInDirectories(f, "", ref.Name, func(dir string) bool {
				relativeDir, isInModule := strings.CutPrefix(dir, root)
				return isInModule && (strings.HasSuffix(importPath, "/"+relativeDir) || strings.HasSuffix(relativeDir, "/"+importPath))
			})
			break
		}
	}
	return s, s.IsKnown()
}
