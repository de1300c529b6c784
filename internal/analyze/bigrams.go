package analyze

import (
	"bytes"
	"iter"
)

// ScanQuoted yields, for each line of text, the text between its first quote and the last quote of the same kind.
// That covers the string literals of nearly every language.
func ScanQuoted(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for i := 0; i < len(text); i++ {
			quote := text[i]
			if quote != '"' && (quote != '\'' && quote != '`' || i > 0 && isASCIIWordByte[text[i-1]]) {
				continue
			}
			rest, _, _ := bytes.Cut(text[i+1:], []byte{'\n'})
			if end := bytes.LastIndexByte(rest, quote); end > 0 && !yield(rest[:end]) {
				return
			}
			i += len(rest)
		}
	}
}

// ScanBigrams yields each pair of consecutive space-separated words in message, in lower case and joined by one
// space. Numbers and single letters are excluded, because they are usually values or placeholders. Each result is
// valid until the next one.
func ScanBigrams(message []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if bytes.IndexByte(message, ' ') < 0 {
			return
		}
		var buffer [2*maxWordLength + 1]byte
		var last []byte
		lastEnd := 0
		for start, word := range ScanWords(message) {
			if len(word) < MinTermLength || IsNumber(word) {
				last = nil
				continue
			}
			if last != nil && start > lastEnd && bytes.IndexByte(message[lastEnd:start], ' ') >= 0 {
				pair := append(append(append(buffer[:0], last...), ' '), word...)
				LowerASCII(pair)
				if !yield(pair) {
					return
				}
			}
			last, lastEnd = word, start+len(word)
		}
	}
}
