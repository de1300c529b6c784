// Package render contains the text formatting that the tools, the CLI and the console share.
package render

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// EscapeControls escapes what a terminal would interpret or display as a line break: control
// characters other than the tab, line and paragraph separators, bidirectional
// control characters, and invalid UTF-8.
func EscapeControls(text string) string {
	needsEscape := func(r rune) bool {
		return r != '\t' && unicode.IsControl(r) || r == utf8.RuneError || '\u2028' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069'
	}
	if !strings.ContainsFunc(text, needsEscape) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case !needsEscape(r), r == utf8.RuneError && size > 1:
			out.WriteString(text[:size])
		case size == 1:
			fmt.Fprintf(&out, `\x%02x`, text[0])
		default:
			fmt.Fprintf(&out, `\u%04x`, r)
		}
		text = text[size:]
	}
	return out.String()
}
