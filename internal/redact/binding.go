package redact

import "bytes"

// findBoundLiteral returns the offset of the string literal that is bound to a key without an assignment operator, or 0.
// The key ends at keyEnd, and the next token starts at i.
func (s *scanner) findBoundLiteral(v keyContext, keyEnd, i int) int {
	sigil, opening := s.getByte(v.keyStart-1), s.getByte(s.skipBack(v.keyStart, space)-1)
	switch {
	case v.isKeyQuoted: // Kotlin's "password" to "x" and Scala's "password" -> "x"
		if !s.hasPrefix(i, "to") && !s.hasPrefix(i, "->") {
			return 0
		}
		i += 2
	case s.getByte(i) == ',' && (opening == '{' || sigil == ':' && !wordChars[s.getByte(v.keyStart-2)] && s.getByte(v.keyStart-2) != ':'):
		i = s.skipLayout(i + 1) // Erlang's {password, <<"x">>} and Ruby's set :password, "x"
		i = s.skipOne(s.skipOne(i, "<"), "<")
	case sigil == ':' && i > keyEnd && s.getByte(s.skipLayout(i)) == '"': // Clojure's :password "x"
	case s.dialect == program && sigil == '@' && s.followsIndent(v.keyStart-1): // Elixir's @password "x"
	case s.dialect == program && s.followsWord(v.keyStart, "def", "defonce", "defvar", "defparameter") && s.isInParentheses(v.keyStart):
	case sigil == '(' && i > keyEnd && s.followsWord(v.keyStart-1, "set"): // CMake's set(PASSWORD "x")
	case s.hasPrefix(i, "<-"): // R
		i += len("<-")
	case s.hasPrefix(i, "by lazy {"): // Kotlin
		i += len("by lazy {")
	case s.dialect == program && s.getByte(keyEnd) == '{': // C++'s password{"x"}
		if i = s.skipLayout(keyEnd + 1); !quote[s.getByte(i)] || s.getByte(s.skipLayout(s.skipLiteral(i))) != '}' {
			return 0
		}
	case s.hasPrefix(i, "string "):
		return s.findStructTagDefault(s.skipAtMost(i+len("string"), blank, maxLookaround))
	default:
		return 0
	}
	if i = s.skipLayout(i); !quote[s.getByte(i)] {
		return 0
	}
	return i
}

// followsIndent reports whether only blanks precede offset i on its line.
func (s *scanner) followsIndent(i int) bool {
	i = s.skipBack(i, blank)
	return i == 0 || s.text[i-1] == '\n'
}

// isInParentheses reports whether a parenthesis precedes the word before offset i, as in Lisp's (def name value).
func (s *scanner) isInParentheses(i int) bool {
	return s.getByte(s.skipBack(s.skipBlanksBack(i), wordChars)-1) == '('
}

// findStructTagDefault returns the offset of the value of a key such as default or envDefault in the Go struct tag at i, or 0.
func (s *scanner) findStructTagDefault(i int) int {
	const keySuffix = `efault:"`
	if s.getByte(i) != '`' {
		return 0
	}
	index := bytes.Index(s.text[i:s.skipAtMost(i, lineChars, maxLookaround)], []byte(keySuffix))
	if index < 0 {
		return 0
	}
	return i + index + len(keySuffix) - 1
}
