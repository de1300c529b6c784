//go:build cgo

package swift

import (
	"strings"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`\bdo (throws(?:\([\w.<> ]+\))?)`),
	ts.BlankMatch(`\bthrows(\([\w.<> ]+\))`),
	ts.BlankMatch(`(~)(?:Copyable|Escapable)\b`),
	ts.BlankMatch(`\b(nonisolated\(\w+\))`),
	ts.BlankMatch(`\b(sending|consuming|borrowing|isolated|consume|copy|discard) [\w(\[@]`),
	ts.BlankMatch(`[<,] ?(let) \w+:`),
	ts.BlankMatch(`\[(\w+ of) `),
	ts.BlankMatch(`(,)\s*[)>]`),
	ts.RewriteWithinMatch("\\b(?:func|struct|case) `([^`\\n]+)`", ts.ReplaceMatch(`(\W)`, "_")),
	// A macro becomes a function.
	{Pattern: builder.CompileMultiline(`(?:^|[^"#])(#[A-Za-z]\w*)`), Edit: func(text []byte, start, end int) {
		if !strings.Contains(directives, string(text[start:end])+" ") {
			text[start] = ' '
		}
	}},
}

const directives = "#if #else #elseif #endif #available #unavailable #selector #keyPath #error #warning #sourceLocation #externalMacro "
