// Package php declares the traits of PHP.
package php

import "tessera/search/internal/graph/resolve"

// Spec describes PHP.
var Spec = &resolve.Spec{Names: []string{"php"}, HasNamespaces: true, ImportsNamespaces: true, ConstructorName: "__construct"}
