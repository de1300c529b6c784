// Package sql declares the traits of SQL.
package sql

import "tessera/search/internal/graph/resolve"

// Spec describes SQL.
var Spec = &resolve.Spec{Names: []string{"sql"}, HasImplicitSelf: true, HasNamespaces: true}
