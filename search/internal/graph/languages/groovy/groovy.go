// Package groovy declares the traits of Groovy.
package groovy

import (
	"tessera/search/internal/graph/languages/java"
	"tessera/search/internal/graph/resolve"
)

// Spec describes Groovy.
var Spec = &resolve.Spec{
	Names: []string{"groovy"}, Stdlib: java.Stdlib,
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true,
	HasOverloads: true, HasFieldAccessors: true, RootType: "Object", ListType: "Array",
}
