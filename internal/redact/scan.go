package redact

import (
	"bytes"
	"strings"
)

// A charset is a set of bytes. It contains either all non-ASCII bytes or none, so that no scan stops inside a
// character.
type charset [256]bool

func newCharset(chars string) *charset {
	var set charset
	for i := range len(chars) {
		set[chars[i]] = true
	}
	return &set
}

func newInverseCharset(chars string) *charset {
	set := newCharset(chars)
	for c := range set {
		set[c] = !set[c]
	}
	return set
}

const (
	digitChars = "0123456789"
	upperChars = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	lowerChars = "abcdefghijklmnopqrstuvwxyz"
	alnumChars = digitChars + upperChars + lowerChars
)

var (
	digit      = newCharset(digitChars)
	upper      = newCharset(upperChars)
	lower      = newCharset(lowerChars)
	alnum      = newCharset(alnumChars)
	hex        = newCharset(digitChars + "abcdefABCDEF")
	upperDigit = newCharset(upperChars + digitChars)
	base64Std  = newCharset(alnumChars + "+/=")
	base64URL  = newCharset(alnumChars + "-_")
	wordChars  = newCharset(alnumChars + "-_.")
	blank      = newCharset(" \t")
	space      = newCharset(" \t\r\n")
	lineChars  = newInverseCharset("\n")
	quote      = newCharset(`"'`)
)

// getByte returns the byte at i, or 0 if i is out of range.
func (s *scanner) getByte(i int) byte {
	if uint(i) < uint(len(s.text)) {
		return s.text[i]
	}
	return 0
}

func (s *scanner) hasPrefix(i int, prefix string) bool {
	return 0 <= i && i+len(prefix) <= len(s.text) && string(s.text[i:i+len(prefix)]) == prefix
}

// hasPrefixFold is a case-insensitive hasPrefix. prefix must be in lower case.
func (s *scanner) hasPrefixFold(i int, prefix string) bool {
	return 0 <= i && i+len(prefix) <= len(s.text) && hasSuffixFold(s.text[:i+len(prefix)], prefix)
}

// skipRun returns the end of the run of bytes in set that starts at i.
func (s *scanner) skipRun(i int, set *charset) int { return s.skipAtMost(i, set, len(s.text)) }

func (s *scanner) skipAtMost(i int, set *charset, n int) int {
	text := s.text[:min(len(s.text), i+n)]
	for i < len(text) && set[text[i]] {
		i++
	}
	return i
}

// skipBlanks skips spaces, tabs, line continuations, and the no-break spaces of text that was copied from a web page.
func (s *scanner) skipBlanks(i int) int {
	for i = s.skipRun(i, blank); s.hasPrefix(i, "\u00A0") || s.hasPrefix(i, "\\\n"); {
		i = s.skipRun(i+2, blank)
	}
	return i
}

// skipOne returns i+1 if the byte at i is one of chars, and otherwise i.
func (s *scanner) skipOne(i int, chars string) int {
	if strings.IndexByte(chars, s.getByte(i)) >= 0 {
		return i + 1
	}
	return i
}

// maxLookaround bounds each search around a trigger, which keeps the scan linear.
const maxLookaround = 256

// skipBack returns the start of the run of bytes in set that ends at i, at most maxLookaround bytes earlier.
func (s *scanner) skipBack(i int, set *charset) int {
	for limit := max(i-maxLookaround, 0); i > limit && set[s.text[i-1]]; {
		i--
	}
	return i
}

// findWithin returns the offset of the first sep in text[i:i+n], or -1.
func (s *scanner) findWithin(i int, sep string, n int) int {
	if j := bytes.Index(s.text[i:min(i+n, len(s.text))], []byte(sep)); j >= 0 {
		return i + j
	}
	return -1
}

// findLineEnd returns the offset of the first line feed at or after i, or the length of the text.
func (s *scanner) findLineEnd(i int) int {
	if j := bytes.IndexByte(s.text[i:], '\n'); j >= 0 {
		return i + j
	}
	return len(s.text)
}

func (s *scanner) findLineStart(i int) int { return bytes.LastIndexByte(s.text[:i], '\n') + 1 }

func (s *scanner) isLineEnd(i int) bool {
	return i >= len(s.text) || s.text[i] == '\n' || s.text[i] == '\r'
}

func containsOnly(text []byte, set *charset) bool { return countBytes(text, set) == len(text) }

func countBytes(text []byte, set *charset) int {
	n := 0
	for _, c := range text {
		if set[c] {
			n++
		}
	}
	return n
}

func toLower(c byte) byte {
	if upper[c] {
		return c + 'a' - 'A'
	}
	return c
}

// isOneOf reports whether text equals one of words, ignoring case. words must be in lower case.
func isOneOf(text []byte, words ...string) bool {
	for _, w := range words {
		if len(text) == len(w) && hasSuffixFold(text, w) {
			return true
		}
	}
	return false
}

func hasSuffixFold(text []byte, lowerSuffix string) bool {
	if len(text) < len(lowerSuffix) {
		return false
	}
	for i := 1; i <= len(lowerSuffix); i++ {
		if toLower(text[len(text)-i]) != lowerSuffix[len(lowerSuffix)-i] {
			return false
		}
	}
	return true
}
