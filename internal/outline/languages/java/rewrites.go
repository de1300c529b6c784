//go:build cgo

package java

import (
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`^import (module) \w`),
	ts.ReplaceMatch(`[;}]\s*\b(super|this)\(`, "_"), // after other statements of a constructor
	ts.BlankMatch(`(@[\w.]+) ?\.\.\.`),
	ts.BlankMatch(`\b(?:instanceof|case) ((?:\w+\.)+)[A-Z]\w*\(`),
	ts.BlankMatch(`\bcase (final) `),
}
