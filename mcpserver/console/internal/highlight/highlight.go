// Package highlight tokenizes code into comments, strings, numbers, keywords and identifiers. It uses only lexical
// conventions that languages share, so it handles a snippet that starts anywhere. chroma would add 13 ms to the
// program's start-up time.
package highlight

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/lang"
)

// A Class is a kind of token. Its value is the CSS class.
type Class string

// The classes.
const (
	Plain      Class = ""
	Comment    Class = "comment"
	String     Class = "string"
	Number     Class = "number"
	Keyword    Class = "keyword"
	Identifier Class = "identifier"
)

// Tokenize yields consecutive tokens that cover all of text. Documentation is one plain token.
func Tokenize(text string, language *lang.Language) iter.Seq2[string, Class] {
	return func(yield func(string, Class) bool) {
		if language.SourceType == lang.Docs {
			yield(text, Plain)
			return
		}
		s := getStyle(language.Name)
		offset := s.scanOpenComment(text)
		if offset > 0 && !yield(text[:offset], Comment) {
			return
		}
		for offset < len(text) {
			size, class := s.scanToken(text[:offset], text[offset:])
			if !yield(text[offset:offset+size], class) {
				return
			}
			offset += size
		}
	}
}

// scanOpenComment returns the remaining length of a block comment that started before text, or 0.
func (s style) scanOpenComment(text string) int {
	if trimmed := strings.TrimSpace(text); s.blockDelimiters == cBlock && (strings.HasPrefix(trimmed, "* ") || strings.HasPrefix(trimmed, "*\n") || strings.HasPrefix(trimmed, "*/")) {
		return findEnd(text, 0, cBlock[1])
	}
	return 0
}

// scanToken returns the length and class of the first token of text.
func (s style) scanToken(before, text string) (int, Class) {
	r, size := utf8.DecodeRuneInString(text)
	previous, _ := utf8.DecodeLastRuneInString(before)
	switch {
	case s.blockDelimiters[0] != "" && strings.HasPrefix(text, s.blockDelimiters[0]):
		return findEnd(text, len(s.blockDelimiters[0]), s.blockDelimiters[1]), Comment
	// The # in $# or in a URL does not start a comment.
	case slices.ContainsFunc(s.linePrefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) }) && (r != '#' || before == "" || unicode.IsSpace(previous)):
		return len(getFirstLine(text)), Comment
	case strings.HasPrefix(text, `"""`), strings.HasPrefix(text, "'''"):
		return findEnd(text, 3, text[:3]), String
	case r == '`' && strings.Contains(text[1:], "`"):
		return findEnd(text, 1, "`"), String
	case r == '"', r == '\'':
		if n := s.scanString(getFirstLine(text)); n > 0 {
			return n, String
		}
	case isIdentifierRune(r):
		word := text[:len(text)-len(strings.TrimLeftFunc(text, isIdentifierRune))]
		return len(word), s.classifyWord(word, previous)
	}
	return size, Plain
}

func isIdentifierRune(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

func (s style) classifyWord(word string, previous rune) Class {
	switch {
	case '0' <= word[0] && word[0] <= '9':
		return Number
	case previous != '.' && s.isKeyword(word):
		return Keyword
	}
	return Identifier
}

// scanString returns the length of the string literal at the start of line, or 0 if it is unterminated.
func (s style) scanString(line string) int {
	for i := 1; i < len(line); i++ {
		switch line[i] {
		case '\\':
			i++
		case line[0]:
			// In Rust, 'a is a lifetime.
			if s.hasLoneApostrophes && line[0] == '\'' && line[1] != '\\' && utf8.RuneCountInString(line[1:i]) != 1 {
				return 0
			}
			return i + 1
		}
	}
	return 0
}

func getFirstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// findEnd returns the offset after the first terminator at or after start, or len(text) if there is none.
func findEnd(text string, start int, terminator string) int {
	if i := strings.Index(text[start:], terminator); i >= 0 {
		return start + i + len(terminator)
	}
	return len(text)
}
