// Package elixir declares the traits of Elixir.
package elixir

import "tessera/search/internal/graph/resolve"

// Spec describes Elixir.
var Spec = &resolve.Spec{
	Names:           []string{"elixir"},
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true, ModulesAreNamespaces: true,
}
