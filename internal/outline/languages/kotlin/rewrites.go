//go:build cgo

package kotlin

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	ts "tessera/internal/outline/treesitter"
)

var lateConstructor = ts.TranslateMatch(
	`\bclass \w+(?:<.*>)?(\n(?:\s*(?:@\w.*\n|@\w+ |actual|private|internal|protected|public))*\s*constructor)\b`, "\n", " ")

// joinClassHeaders moves a primary constructor to its class's line. On a separate line the grammar can parse it as a
// call, and the class body as a lambda.
func joinClassHeaders(text string) string {
	if !strings.Contains(text, "constructor") {
		return text
	}
	joined := []byte(text)
	ts.ApplyRewrites([]ts.Rewrite{lateConstructor}, joined)
	return string(joined)
}

// removeDelegation rewrites "class A : B by c {" to "class A : B ( c){". It always runs, because the grammar parses
// the class body as a lambda argument of c without an error.
func removeDelegation(text string) string {
	const keyword, maxCount = " by ", 5000 // each occurrence may scan far in both directions
	var out []byte
	for offset, count := lexer.FindDelimiterEnd(text, 0, keyword), 0; offset < len(text) && count < maxCount; offset, count = lexer.FindDelimiterEnd(text, offset, keyword), count+1 {
		if !isInClassHeader(text[:offset-len(keyword)]) {
			continue
		}
		body := findDelegateEnd(text, offset)
		if body == offset {
			continue
		}
		if out == nil {
			out = []byte(text)
		}
		copy(out[offset-len("by "):], "( "+text[offset:body]+")")
	}
	if out == nil {
		return text
	}
	return string(out)
}

const maxClassHeaderBytes = 4 << 10

// isInClassHeader reports whether text ends within the supertype list of a class or object.
func isInClassHeader(text string) bool {
	depth, hasColon := 0, false
	for i := len(text) - 1; i >= max(0, len(text)-maxClassHeaderBytes) && depth >= 0; i-- {
		switch c := text[i]; {
		case c == ')':
			depth++
		case c == '(':
			depth--
		case depth > 0:
		case strings.IndexByte("{}=;\"", c) >= 0:
			return false
		case c == ':':
			hasColon = true
		case i == 0 || !builder.IsWordByte(text[i-1]):
			switch text[i:lexer.FindWordEnd(text, i)] {
			case "class", "object":
				return hasColon
			case "val", "var", "fun":
				return false
			}
		}
	}
	return false
}

// findDelegateEnd returns the offset of the brace that follows the expression at start, or else start.
func findDelegateEnd(text string, start int) int {
	for i, depth := start, 0; i < min(len(text), start+maxClassHeaderBytes) && depth >= 0; i++ {
		switch c := text[i]; {
		case c == '(' || c == '<' && depth == 0:
			depth++
		case c == ')' || c == '>' && depth == 1 && text[i-1] != '-':
			depth--
		case depth > 0:
		case c == '{':
			return i
		case strings.IndexByte(",\n\"/", c) >= 0:
			return start
		}
	}
	return start
}

// terminateMembers puts a semicolon after the last member of each single-line body, which the grammar requires.
func terminateMembers(text []byte, start, end int) {
	for i := start + 1; i < end-1; i++ {
		if text[i] == ' ' && text[i+1] == '}' && strings.IndexByte(" {;,", text[i-1]) < 0 {
			text[i] = ';'
		}
	}
}

// rewrites cover the syntax that is newer than the grammar. testdata/modern.txtar has a sample of each.
var rewrites = []ts.Rewrite{
	ts.ReplaceMatch(`\b(fun +interface)\b`, "interface"),
	ts.BlankMatch(`\.\.(<)`),
	ts.BlankMatch(`\w( ?& ?Any)\b`),
	ts.TranslateMatch(`(\$\$+"""(?s:.*?)"""|\$\$+"(?:[^"\\\n]|\\.)*")`, "$", " "),
	ts.ReplaceMatch(`^\s*(?:!?i[sn] )?[\w.<>*]+ (if) .*->`, ","),
	ts.ReplaceMatch(`^[ \t]+(field) =`, "get()"),
	// Context parameters become the arguments of an annotation with no name.
	ts.RewriteWithinMatch(`^[ \t]*(context\([^()]*\))`, ts.ReplaceMatch(`\A(context)`, "     @_"), ts.ReplaceMatch(`(:)`, "=")),
	{Pattern: builder.CompileMultiline(`\b(?:class|object|interface)\b[^{}\n]*(\{.*\})`), Edit: terminateMembers},
	ts.ReplaceMatch(`\)\.\w+ (=) `, "+"),
}
