package redact

import "bytes"

// maxExpressionBytes bounds the code that is parsed around one key, which keeps the scan linear.
const maxExpressionBytes = 1024

// skipLayout skips what a formatter may put between two tokens: whitespace, line continuations and
// comments. A comment that starts with a quote is code that was commented out, so only its marker is skipped.
func (s *scanner) skipLayout(i int) int {
	for limit := i + maxExpressionBytes; i < limit; {
		i = s.skipAtMost(i, space, maxLookaround)
		switch c := s.getByte(i); {
		case c == '\\' && s.getByte(i+1) == '\n', c == 0xC2 && s.getByte(i+1) == 0xA0: // the second is a no-break space
			i += 2
		case c == '/' && s.getByte(i+1) == '*':
			end := s.findWithin(i, "*/", maxLookaround)
			if end < 0 {
				return i
			}
			i = end + 2
		case c == '/' && s.getByte(i+1) == '/', c == '#' && blank[s.getByte(i+1)]:
			i = s.skipAtMost(i, commentMarkers, maxLookaround)
			if !quote[s.getByte(i)] {
				end := s.skipAtMost(i, lineChars, maxLookaround)
				if !s.isLineEnd(end) {
					return i
				}
				i = end
			}
		default:
			return i
		}
	}
	return i
}

var commentMarkers = newCharset("#/ \t")

// skipLayoutBack returns the end of the token before i, ignoring whitespace and a comment that ends the previous line.
func (s *scanner) skipLayoutBack(i int) int {
	end := s.skipBack(i, space)
	if !s.hasLineBreak(end, i) {
		return end
	}
	start := s.skipBack(end, lineChars)
	for _, marker := range [...]string{" # ", " // "} {
		if comment := s.findWithin(start, marker, end-start); comment >= 0 {
			return s.skipBack(comment, blank)
		}
	}
	return end
}

// skipBlanksBack returns the start of the spaces, tabs and line continuations that end at i.
func (s *scanner) skipBlanksBack(i int) int {
	if i = s.skipBack(i, blank); s.hasPrefix(i-2, "\\\n") {
		return s.skipBack(i-2, blank)
	}
	return i
}

func (s *scanner) hasLineBreak(start, end int) bool {
	return start < end && bytes.IndexByte(s.text[start:end], '\n') >= 0
}

// findWrappedValue returns the start of the value after the assignment operator that ends at
// operatorEnd, if a line break or a comment separates them. Otherwise it returns 0.
func (s *scanner) findWrappedValue(operatorEnd int, v keyContext) int {
	i := s.skipBlanks(operatorEnd)
	if !s.isLineEnd(i) && s.getByte(i) != '#' && s.getByte(i) != '/' && s.getByte(i) != '(' || v.enclosingQuote != 0 {
		return 0
	}
	start := s.skipLayout(i)
	if s.dialect == program {
		// A colon also opens a block, as in Python's "if not password:".
		previous := s.getByte(s.skipLayoutBack(v.keyStart) - 1)
		isDeclaration := v.isLeading || previous == ',' || previous == '{' || s.followsWord(v.keyStart, "const", "let", "var", "val", "static", "readonly")
		isBlock := s.getByte(operatorEnd-1) == ':' && !v.isKeyQuoted && (!isDeclaration || s.hasPrefix(start, `"""`))
		if start == i || isBlock || s.getByte(i) == '#' && i == operatorEnd {
			return 0
		}
		return start
	}
	// Other files quote code, and there only a string literal is clearly a value.
	literal := s.skipLayout(s.skipOne(start, "("))
	if s.dialect == script || !quote[s.getByte(literal)] || !s.hasLineBreak(i, literal) {
		return 0
	}
	if next := s.getByte(s.skipAtMost(s.skipLiteral(literal), blank, maxLookaround)); next == ':' || next == '=' { // the next key
		return 0
	}
	return start
}

// maskIndentedValue masks a value that starts on the line after its key, as INI files allow, and returns the value's end.
func (s *scanner) maskIndentedValue(lineEnd int, v keyContext) int {
	start := s.skipAtMost(lineEnd+1, blank, maxLookaround)
	end := s.skipRun(start, unquotedChars)
	if start-lineEnd-1 <= v.indent || start >= end || !s.isLineEnd(end) || !alnum[s.getByte(start)] ||
		bytes.ContainsAny(bytes.TrimRight(s.text[start:end], "="), "=:") {
		return lineEnd
	}
	s.maskValue(start, end, v.key)
	return end
}
