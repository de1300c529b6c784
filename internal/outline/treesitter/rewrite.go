//go:build cgo

package treesitter

import (
	"bytes"
	"regexp"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// A Rewrite converts newer syntax to older syntax of the same length. Only a file with syntax errors is rewritten,
// and only if that reduces their number. Strings and comments may be rewritten too, which does not affect the
// outline.
type Rewrite struct {
	// Pattern's first group is the range to change.
	Pattern func() *regexp.Regexp
	// Edit changes text[start:end], or the text that follows it.
	Edit func(text []byte, start, end int)
}

// ReplaceMatch returns a Rewrite that overwrites the range with replacement, padded with spaces.
func ReplaceMatch(pattern, replacement string) Rewrite {
	return Rewrite{builder.CompileMultiline(pattern), func(text []byte, start, end int) { overwrite(text[start:end], replacement) }}
}

// BlankMatch returns a Rewrite that replaces the range with spaces.
func BlankMatch(pattern string) Rewrite { return ReplaceMatch(pattern, "") }

// TranslateMatch returns a Rewrite that maps each byte of from, within the range, to the corresponding byte of to.
func TranslateMatch(pattern, from, to string) Rewrite {
	return Rewrite{builder.CompileMultiline(pattern), func(text []byte, start, end int) {
		for i := start; i < end; i++ {
			if n := strings.IndexByte(from, text[i]); n >= 0 {
				text[i] = to[n]
			}
		}
	}}
}

// RewriteWithinMatch returns a Rewrite that applies rewrites to the range only.
func RewriteWithinMatch(pattern string, rewrites ...Rewrite) Rewrite {
	return Rewrite{builder.CompileMultiline(pattern), func(text []byte, start, end int) { ApplyRewrites(rewrites, text[start:end]) }}
}

// ApplyRewrites edits text in place.
func ApplyRewrites(rewrites []Rewrite, text []byte) {
	const maxMatches = 500 // for each rewrite, because an edit may scan far ahead
	for _, r := range rewrites {
		for _, found := range r.Pattern().FindAllSubmatchIndex(text, maxMatches) {
			r.Edit(text, found[2], found[3])
		}
	}
}

// downgradeSyntax returns text with rewrites applied. It may append a newline.
func downgradeSyntax(rewrites []Rewrite, text string) string {
	rewritten := append([]byte(text), '\n')
	ApplyRewrites(rewrites, rewritten)
	if string(rewritten[:len(text)]) == text {
		return text
	}
	return string(rewritten)
}

func overwrite(target []byte, replacement string) {
	BlankBytes(target)
	copy(target, replacement)
}

// BlankBytes replaces everything except whitespace with spaces.
func BlankBytes(text []byte) {
	for i, c := range text {
		if c > ' ' {
			text[i] = ' '
		}
	}
}

// FindClosingBrace returns the offset of the brace that closes the one at open, or open if there is none.
func FindClosingBrace(text []byte, open int) int {
	const maxScanBytes = 64 << 10
	block := text[open:min(len(text), open+maxScanBytes)]
	if end := lexer.FindBracedEnd(string(block), 0); bytes.HasSuffix(block[:end], []byte("}")) {
		return open + end - 1
	}
	return open
}

// LimitCommentDepth returns a preprocessor that blanks the openers of deeply nested comments, which would overflow
// the stack of a recursive scanner.
func LimitCommentDepth(opener, closer string) func(text string) string {
	const maxDepth = 4000
	return func(text string) string {
		var excess []syntax.Span
		depth, mayBeQuoted := 0, false
		for offset := 0; offset < len(text); offset++ {
			switch rest := text[offset:]; {
			case strings.HasPrefix(rest, opener) && depth == maxDepth:
				excess = append(excess, syntax.Span{Start: offset, End: offset + 1})
			case strings.HasPrefix(rest, opener):
				depth, mayBeQuoted, offset = depth+1, false, offset+1
			case strings.HasPrefix(rest, closer) && depth > 0 && !mayBeQuoted:
				depth--
			case rest[0] == '"' || rest[0] == '|':
				mayBeQuoted = true
			}
		}
		return BlankSpans(text, excess)
	}
}
