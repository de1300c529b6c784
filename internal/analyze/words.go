// Package analyze converts code and prose to index terms. Shards store these terms, so any change to the output
// requires a new shard format.
//
// Text is split into words, and a word into parts: loadUser and load_user both have the parts "load" and "user". A
// word's terms are the stems of its parts and, if it has several, their concatenation.
package analyze

import (
	"iter"
	"unicode"
	"unicode/utf8"
)

// maxWordLength is the length in bytes above which a word is assumed to be encoded data, and is not indexed.
const maxWordLength = 128

var isASCIIWordByte = func() (table [256]bool) {
	for c := range utf8.RuneSelf {
		table[c] = c == '_' || unicode.IsLetter(rune(c)) || unicode.IsDigit(rune(c))
	}
	return table
}()

// IsWordRune reports whether r can be part of an identifier.
func IsWordRune(r rune) bool {
	if r < utf8.RuneSelf {
		return isASCIIWordByte[r]
	}
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark)
}

// isUnspacedScript reports whether r belongs to a script that does not separate words with spaces.
func isUnspacedScript(r rune) bool {
	return r == 'ー' || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer)
}

// ScanWords yields the offset and text of each word. In scripts without spaces, each character and each pair of
// adjacent characters is a word.
func ScanWords(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		pairStart, pairEnd := 0, -1 // the bounds of the previous unspaced character
		for i := 0; i < len(text); {
			if c := text[i]; c < utf8.RuneSelf && !isASCIIWordByte[c] {
				i++
				continue
			}
			start := i
			i = findWordEnd(text, i)
			if i > start {
				if i-start <= maxWordLength && !yield(start, text[start:i]) {
					return
				}
				continue
			}
			r, size := utf8.DecodeRune(text[i:])
			i += size
			if !isUnspacedScript(r) {
				continue
			}
			if pairEnd == start && !yield(pairStart, text[pairStart:i]) || !yield(start, text[start:i]) {
				return
			}
			pairStart, pairEnd = start, i
		}
	}
}

// findWordEnd returns the end of the run of word characters at i, excluding unspaced scripts.
func findWordEnd(text []byte, i int) int {
	for i < len(text) {
		c := text[i]
		if isASCIIWordByte[c] {
			i++
			continue
		}
		if c < utf8.RuneSelf {
			break
		}
		r, size := utf8.DecodeRune(text[i:])
		if !IsWordRune(r) || isUnspacedScript(r) {
			break
		}
		i += size
	}
	return i
}
