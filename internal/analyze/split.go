package analyze

import (
	"iter"
	"unicode"
	"unicode/utf8"
)

type runeClass uint8

const (
	separator runeClass = iota
	lower
	upper
	digit
)

func classifyRune(r rune) runeClass {
	switch {
	case r == '_':
		return separator
	case unicode.IsUpper(r):
		return upper
	case unicode.IsDigit(r):
		return digit
	}
	return lower
}

var asciiClass = func() (classes [utf8.RuneSelf]runeClass) {
	for c := range classes {
		classes[c] = classifyRune(rune(c))
	}
	return classes
}()

// A Word is a word split into parts, in lower case and without diacritics. A number is one part.
type Word struct {
	// Joined is the concatenation of the parts.
	Joined []byte
	ends   []int
}

// Split returns the Word for text, which must be a single word.
func Split(text string) *Word {
	w := new(Word)
	w.Set([]byte(text))
	return w
}

// Set replaces w with the Word for text, reusing its buffers.
func (w *Word) Set(text []byte) {
	if !w.splitParts(text, false) {
		w.splitParts(foldDiacritics(text), true)
	}
}

// splitParts returns false at the first non-ASCII character, unless isFolded reports that diacritics were already
// removed.
func (w *Word) splitParts(text []byte, isFolded bool) bool {
	joined, ends, start := w.Joined[:0], w.ends[:0], 0
	isNumber, previous := len(text) > 0 && isDigit(text[0]), separator
	for i := 0; i < len(text); {
		r, size := rune(text[i]), 1
		var current runeClass
		switch {
		case r < utf8.RuneSelf:
			current = asciiClass[r]
		case !isFolded:
			return false
		default:
			r, size = utf8.DecodeRune(text[i:])
			current = classifyRune(r)
		}
		i += size
		isBoundary := current != previous && (current != lower || previous != upper) ||
			current == upper && isCapitalizedWordStart(text[i:]) // HTTP|Server
		if isBoundary && !isNumber && len(joined) > start {
			start = len(joined)
			ends = append(ends, start)
		}
		previous = current
		if current == upper {
			r = unicode.ToLower(r)
		}
		if current != separator {
			joined = utf8.AppendRune(joined, r)
		}
	}
	if len(joined) > start {
		ends = append(ends, len(joined))
	}
	w.Joined, w.ends = joined, ends
	return true
}

// Len returns the number of parts.
func (w *Word) Len() int { return len(w.ends) }

// Parts yields the parts.
func (w *Word) Parts() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start := 0
		for _, end := range w.ends {
			if !yield(w.Joined[start:end]) {
				return
			}
			start = end
		}
	}
}

// IsNumber reports whether part starts with a digit.
func IsNumber(part []byte) bool { return isDigit(part[0]) }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isCapitalizedWordStart reports whether the upper-case letter before rest starts a word, rather than ending a
// plural acronym such as URLs.
func isCapitalizedWordStart(rest []byte) bool {
	next, size := utf8.DecodeRune(rest)
	if !unicode.IsLower(next) {
		return false
	}
	after, _ := utf8.DecodeRune(rest[size:])
	return next != 's' || unicode.IsLower(after)
}
