//go:build cgo

package scala

import (
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`\b((?:private|protected)(?:\[\w+\])?) enum\b`),
	ts.RewriteWithinMatch(`^[ \t]*(given .*)$`,
		ts.BlankMatch(`( as \w+)`),
		ts.BlankMatch(`((?:\[.*\]|\(.*\)) =>)`),
		ts.RewriteWithinMatch(`\A(given \w+:.*:)\z`, ts.ReplaceMatch(`\A(given)`, "def"), ts.ReplaceMatch(`(:)\z`, "=")),
		ts.RewriteWithinMatch(`\A(given .*:)\z`, ts.ReplaceMatch(`\A(given )`, "val _:"), ts.ReplaceMatch(`(:)\z`, "="))),
	ts.TranslateMatch(`[\[,] ?\w+ ?: (\{[\w., ]+\})`, "{,}", " : "),
	ts.RewriteWithinMatch(`\btype \w+(?:\[.*\])? = (\(\w+: .*\))$`, ts.BlankMatch(`(\w+:)`)), // a named tuple
}
