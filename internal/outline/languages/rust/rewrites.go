//go:build cgo

package rust

import (
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`\b(unsafe) extern(?: "[\w-]+")? \{`),
	ts.BlankMatch(`\b(safe) (?:fn|static)\b`),
	ts.BlankMatch(`\b(unsafe) static\b`),
	ts.BlankMatch(`\bimpl(?:<.*>)? (const) `),
	ts.BlankMatch(`\b(const) trait\b`),
	ts.ReplaceMatch(`\b(trait) \w+ = `, "type"),
	ts.BlankMatch(`&(raw const|raw mut) `),
	ts.BlankMatch(`\b(async)(?: move)? \|`),
	ts.BlankMatch(`(\+ use<[^>]*>)`),
	ts.BlankMatch(`[{,|]\s*(\.\.=?)-?\w+ =>`),
}
