package builder

import (
	"regexp"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
)

// NewWordSet returns the set of the space-separated words in list.
func NewWordSet(list string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

// InferKindFromCase returns Constant for an upper-case name, and otherwise Variable.
func InferKindFromCase(name string) syntax.Kind {
	if IsUpperCase(name) {
		return syntax.Constant
	}
	return syntax.Variable
}

// ExtractLastName returns the last component of a path such as a.b or a::b.
func ExtractLastName(path string) string { return path[strings.LastIndexAny(path, `.:\`)+1:] }

// IsWordByte reports whether c can be part of an identifier. All non-ASCII bytes can.
func IsWordByte(c byte) bool { return wordBytes[c] }

var wordBytes = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= 0x80 || c == '_' || c == '$' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
	}
	return table
}()

// IsWord reports whether s is an identifier.
func IsWord(s string) bool {
	for i := range len(s) {
		if !IsWordByte(s[i]) {
			return false
		}
	}
	return s != "" && (s[0] < '0' || s[0] > '9')
}

// IsCapitalized reports whether s starts with an upper-case letter, after any _ or $.
func IsCapitalized(s string) bool {
	s = strings.TrimLeft(s, "_$")
	return s != "" && 'A' <= s[0] && s[0] <= 'Z'
}

// IsUpperCase reports whether s is capitalized, has at least two bytes, and has no lower-case letter.
func IsUpperCase(s string) bool {
	for i := range len(s) {
		if 'a' <= s[i] && s[i] <= 'z' {
			return false
		}
	}
	return len(s) > 1 && IsCapitalized(s)
}

// CompileMultiline lazily compiles a pattern in which ^ and $ match at each line.
func CompileMultiline(pattern string) func() *regexp.Regexp {
	return lazy.Regexp("(?m)" + pattern)
}
