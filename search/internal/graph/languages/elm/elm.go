// Package elm resolves Elm.
package elm

import (
	"tessera/internal/syntax"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Elm.
var Spec = &resolve.Spec{
	Names: []string{"elm"}, HasNamespaces: true, ImportsNamespaces: true,
	New: func(base resolve.Base) resolve.Language { return &language{base} },
}

type language struct{ resolve.Base }

// ResolveRef searches every module that the qualifier names, because several modules may share an alias.
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (s resolve.Selection, ok bool) {
	for _, imp := range env.File.Imports {
		if imp.Name == "" && ref.Qualifier != "" && (imp.Alias == ref.Qualifier || imp.Path == ref.Qualifier) && !s.IsDefined() {
			s.Entity = l.Members.Find(resolve.NewNamespace(env.File, imp.Path), ref.Name)
		}
	}
	return s, s.IsKnown()
}
