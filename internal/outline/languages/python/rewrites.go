//go:build cgo

package python

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	{Pattern: builder.CompileMultiline(`\b(?:class|def|type) \w+(\[)`), Edit: removeTypeDefaults},
	ts.ReplaceMatch(`\b[rR]?([tT])[rR]?["']`, "f"),
	ts.ReplaceMatch(`^[ \t]*(lazy import|cimport)\b`, "import"),
	ts.ReplaceMatch(`^[ \t]*(lazy from)\b`, "from"),
	ts.ReplaceMatch(`^from \S+ (cimport)\b`, "import"),
	ts.ReplaceMatch(`^[ \t]*(cdef class) `, "class"),
	ts.ReplaceMatch(`^[ \t]*(cp?def (?:[\w.*]+ )*\**)\w+\(`, "def "),
}

// removeTypeDefaults blanks each default, such as "= int", in the type parameter list that starts at open.
func removeTypeDefaults(text []byte, open, _ int) {
	const maxScanBytes = 2048
	depth, inDefault := 0, false
	for i := open + 1; i < min(len(text), open+maxScanBytes); i++ {
		switch c := text[i]; {
		case depth == 0 && c == ']':
			return
		case depth == 0 && (c == '=' || c == ','):
			inDefault = c == '='
		case lexer.GetClosingBracket(c) != 0:
			depth++
		case lexer.IsClosingBracket(c):
			depth--
		}
		if inDefault {
			ts.BlankBytes(text[i : i+1])
		}
	}
}
