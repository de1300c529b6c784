// Package scala declares the traits of Scala.
package scala

import (
	"tessera/search/internal/graph/languages/java"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Scala.
var Spec = &resolve.Spec{
	Names: []string{"scala"}, Stdlib: java.Stdlib,
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true,
	HasExtensions: true, HasOverloads: true, HasFieldAccessors: true, HasOptionalParentheses: true, RootType: "Object",
}
