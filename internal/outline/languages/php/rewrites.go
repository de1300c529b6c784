//go:build cgo

package php

import (
	"bytes"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
)

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.BlankMatch(`\b(?:private|protected|public)(\(set\))`),
	ts.ReplaceMatch(`(\|>)`, "."),
	ts.BlankMatch(`\bnew (readonly) class\b`),
	{Pattern: builder.CompileMultiline(`\$\w+(\s*\{)\s*(?:/\*(?s:.*?)\*/\s*|//.*\s*|#\[.*\]\s*|final )*&?[gs]et\s*[;({=]`), Edit: rewriteHooks},
	{Pattern: builder.CompileMultiline(`\$\w+( = [^;{}\n]*\{)\s*[gs]et\s*[;({=]`), Edit: rewriteHooks},
	{Pattern: builder.CompileMultiline(`^\s*enum \w+[^{};]*(\{)`), Edit: func(text []byte, open, _ int) {
		ts.ApplyRewrites(enumRewrites, text[open:ts.FindClosingBrace(text, open)])
	}},
}

var (
	enumRewrites = []ts.Rewrite{
		ts.RewriteWithinMatch(`(?:^|[{;])[ \t]*((?:(?:final|public|protected|private) )*const [^;]*)`, ts.BlankMatch(`(=[^;]*)`), ts.ReplaceMatch(`\A(.*\s)\w+\s*\z`, "case ")),
	}
	hookHeaderRewrites = []ts.Rewrite{ts.BlankMatch(`[{};/\]\n]\s*((?:final )?&?[gs]et\s*(?:\([^()]*\)\s*)?(?:=>)?)`)}
)

// rewriteHooks converts a property's hooks to its initializer: a function that contains all their code. Hooks that
// are too short for that contain no code, and are blanked.
func rewriteHooks(text []byte, start, end int) {
	const head = "=function(){"
	closer := ts.FindClosingBrace(text, end-1)
	hooks := text[start : closer+1]
	ts.ApplyRewrites(hookHeaderRewrites, text[end-1:closer+1])
	ts.BlankBytes(text[start:end])
	last := "}"
	if len(hooks) <= len(head) || len(bytes.TrimSpace(hooks[:len(head)])) > 0 {
		ts.BlankBytes(hooks)
		last = ""
	} else {
		copy(hooks, head)
	}
	// A parameter of a constructor takes no semicolon.
	if rest := bytes.TrimSpace(text[closer+1:]); len(rest) == 0 || rest[0] != ',' && rest[0] != ')' {
		copy(text[closer:], last+";")
	}
}
