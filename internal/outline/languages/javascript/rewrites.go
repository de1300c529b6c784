//go:build cgo

package javascript

import (
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`\bimport (defer) \*`),
	ts.BlankMatch(`\bimport (source) \w+ from\b`),
	ts.BlankMatch(`\bexport (type) \*`),
	ts.BlankMatch(`\bfrom ['"].*['"] ((?:with|assert) \{[^}]*\})`),
	ts.ReplaceMatch(`\b(import\(['"][^'"\n]*['"]\))\.[\w.]+(?:<|\[\])`, "_"),
	ts.ReplaceMatch(`\b((?:await )?using) \w+ (?:=|of\b)`, "const"),
	ts.BlankMatch(`\b(accessor) [#\w]`),
}
