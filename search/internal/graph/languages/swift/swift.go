// Package swift resolves Swift.
package swift

import (
	_ "embed"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

//go:embed stubs.txt
var stubs string

// Spec describes Swift.
var Spec = &resolve.Spec{
	Names: []string{"swift"}, Stdlib: &resolve.Stdlib{Stubs: stubs},
	New:             func(base resolve.Base) resolve.Language { return &language{base} },
	HasImplicitSelf: true, HasNamespaces: true,
	IsTyped: true, HasExtensions: true, HasLabeledOverloads: true, ListType: "Array", MapType: "Dictionary",
}

type language struct{ resolve.Base }

// ResolveModule treats a project as one module, whose files share all names.
func (l *language) ResolveModule(_ *resolve.File, imp syntax.Import) resolve.Entity {
	for _, p := range l.Files.Corpus {
		if strings.EqualFold(source.GetRootName(p), imp.Path) || source.HasDirectory(p, "Sources/"+imp.Path) {
			return resolve.Entity{Category: resolve.Namespace, Project: p, Spec: l.Spec, IsSpeculative: true}
		}
	}
	return resolve.NewExternal(imp.Path)
}
