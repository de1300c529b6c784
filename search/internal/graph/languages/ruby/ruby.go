// Package ruby resolves Ruby.
package ruby

import (
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Ruby.
var Spec = &resolve.Spec{
	Names: []string{"ruby"}, HasImplicitSelf: true, HasNamespaces: true, HasIncludes: true, IncludeExtension: ".rb", HasExtensions: true,
	New: func(base resolve.Base) resolve.Language { return &language{base} },
	Stdlib: &resolve.Stdlib{Modules: `base64 benchmark cgi csv date delegate digest erb fileutils forwardable json logger net openssl
		optparse ostruct pathname securerandom set singleton socket stringio tempfile time timeout uri yaml zlib`},
}

type language struct{ resolve.Base }

// FindInPackage finds only constants. Any other name needs a require.
func (l *language) FindInPackage(f *resolve.File, name string) resolve.Entity {
	if !qname.IsCapitalized(name) {
		return resolve.Entity{}
	}
	return l.Base.FindInPackage(f, name)
}
