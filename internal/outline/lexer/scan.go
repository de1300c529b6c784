package lexer

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

func scanPlain(text string, offset int) (kind byte, end int) {
	switch c := text[offset]; {
	case !builder.IsWordByte(c):
		return c, offset + 1
	case '0' <= c && c <= '9':
		return NumberToken, FindWordEnd(text, offset)
	}
	return WordToken, FindWordEnd(text, offset)
}

// FindWordEnd returns the end of the identifier at offset.
func FindWordEnd(text string, offset int) int {
	for offset < len(text) && builder.IsWordByte(text[offset]) {
		offset++
	}
	return offset
}

// FindLineEnd returns the offset of the first newline at or after offset.
func FindLineEnd(text string, offset int) int { return FindDelimiterEnd(text, offset, "\n") - 1 }

// FindDelimiterEnd returns the offset after the next delimiter, or past the end of text if there is none.
func FindDelimiterEnd(text string, offset int, delimiter string) int {
	if i := strings.Index(text[min(offset, len(text)):], delimiter); i >= 0 {
		return offset + i + len(delimiter)
	}
	return len(text) + 1
}

// FindQuotedEnd returns the end of a single-line string with backslash escapes.
func FindQuotedEnd(text string, offset int) int {
	for i := offset + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '\n':
			return i
		case text[offset]:
			return i + 1
		}
	}
	return len(text)
}

// ScanCStyle is a [ScanFunc] for C-style comments and strings.
func ScanCStyle(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case rest[0] == '"' || rest[0] == '\'':
		return StringToken, FindQuotedEnd(text, offset)
	case strings.HasPrefix(rest, "//"):
		return CommentToken, FindLineEnd(text, offset)
	case strings.HasPrefix(rest, "/*"):
		return CommentToken, FindDelimiterEnd(text, offset+2, "*/")
	}
	return NoToken, 0
}

// FindVerbatimEnd is [FindQuotedEnd] for a string without escapes.
func FindVerbatimEnd(text string, offset int) int {
	if i := strings.IndexAny(text[offset+1:], text[offset:offset+1]+"\n"); i >= 0 {
		return offset + i + 1 + strings.Count(text[offset+i+1:offset+i+2], text[offset:offset+1])
	}
	return len(text)
}

// FindEscapedEnd is [FindDelimiterEnd] for a delimiter that a backslash can escape.
func FindEscapedEnd(text string, offset int, delimiter string) int {
	for ; offset < len(text); offset++ {
		if text[offset] == '\\' {
			offset++
		} else if strings.HasPrefix(text[offset:], delimiter) {
			return offset + len(delimiter)
		}
	}
	return len(text) + 1
}

// FindDashedWordEnd is [FindWordEnd] for identifiers that can contain hyphens.
func FindDashedWordEnd(text string, offset int) int {
	for offset < len(text) && (builder.IsWordByte(text[offset]) || text[offset] == '-') {
		offset++
	}
	return offset
}

// FindBracedEnd returns the end of the braces that open at offset, such as those of ${a}.
func FindBracedEnd(text string, offset int) int {
	for depth := 0; offset < len(text); offset++ {
		switch text[offset] {
		case '{':
			depth++
		case '}':
			depth--
		case '"', '\'': // skip a string, but not an apostrophe or an unterminated quote
			if end := FindQuotedEnd(text, offset); offset > 0 && !builder.IsWordByte(text[offset-1]) && end > offset+1 && text[end-1] == text[offset] {
				offset = end - 1
			}
		}
		if depth == 0 {
			return offset + 1
		}
	}
	return len(text)
}

// FindInterpolatedEnd is [FindQuotedEnd] for a string in which ${…} may contain quotes.
func FindInterpolatedEnd(text string, offset int) int {
	for i := offset + 1; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '\n':
			return i
		case text[i] == '"':
			return i + 1
		case strings.HasPrefix(text[i:], "${"):
			i = FindBracedEnd(text, i+1) - 1
		}
	}
	return len(text)
}

// FindInterpolations returns the span of the braces after each of sigils, in a string that runs from offset to the
// end of text.
func FindInterpolations(text string, offset int, sigils string) (spans []syntax.Span) {
	for offset++; offset < len(text); offset++ {
		if text[offset] == '{' && strings.IndexByte(sigils, text[offset-1]) >= 0 && text[offset-2] != text[offset-1] && text[offset-2] != '\\' {
			spans = append(spans, syntax.Span{Start: offset, End: FindBracedEnd(text, offset)})
			offset = spans[len(spans)-1].End - 1
		}
	}
	return spans
}

// CountLeadingBytes returns the number of times that c is repeated at the start of s.
func CountLeadingBytes(s string, c byte) int {
	n := 0
	for n < len(s) && s[n] == c {
		n++
	}
	return n
}
