//go:build cgo

package csharp

import (
	"strings"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.ReplaceMatch(`^[ \t]*(?:\[.*\] *)?(?:\w+ )*(?:class|struct|interface) \w+[^;{}]*(;\s)`, "{}"),
	ts.BlankMatch(`\b(params) [\w.]+<`),
	ts.BlankMatch(`[(,]\s*(?:this )?ref (readonly) `),
	ts.BlankMatch(`[(,]\s*(scoped) \w`),
	ts.BlankMatch(`\w(\?)\.[\w.]+ [-+*/|&?]*= `),
	ts.ReplaceMatch(`\b(allows ref struct)\b`, "notnull"),
	ts.BlankMatch(`\boperator ?(?:[-+*/%&|^]|<<|>>>?)(=)`),
}

var extension = ts.Rewrite{Pattern: builder.CompileMultiline(`\s(extension(?:<[^()]*>)?\([^{};]*\)\s*(?:where[^{};]*)?\{)`), Edit: func(text []byte, start, end int) {
	text[ts.FindClosingBrace(text, end-1)] = ' '
	ts.BlankBytes(text[start:end])
}}

// removeExtensionBlocks moves the members of each extension block to the enclosing class. It always runs, because
// the grammar can parse such a block as a constructor without an error.
func removeExtensionBlocks(text string) string {
	if !strings.Contains(text, "extension(") && !strings.Contains(text, "extension<") {
		return text
	}
	rewritten := []byte(text)
	ts.ApplyRewrites([]ts.Rewrite{extension}, rewritten)
	return string(rewritten)
}
