//go:build cgo

package shell

import (
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{ts.TranslateMatch(`\$(\{ [^{}\n]*; \})`, "{}", "()")}
