package redact

import "bytes"

// maskYAMLValue masks the value at i of a key in a block mapping, and returns the offset at which the scan resumes.
func (s *scanner) maskYAMLValue(i int, v keyContext) int {
	for s.getByte(i) == '&' || s.hasPrefix(i, "!!") { // an anchor or a standard tag
		end := s.skipRun(i, nonSpace)
		if s.getByte(i) == '&' && !containsOnly(s.text[i+1:end], wordChars) {
			break
		}
		i = s.skipRun(end, blank)
	}
	lineEnd := s.findLineEnd(i)
	end := lineEnd
	if comment := s.findWithin(i-1, " #", lineEnd-i+1); comment >= 0 {
		end = comment
	}
	end = max(i, s.skipBack(end, blank))
	first := s.text[i:end]
	switch {
	case len(first) == 0:
		return s.maskYAMLBlockValue(lineEnd, v)
	case (first[0] == '|' || first[0] == '>') && len(bytes.Trim(first[1:], "+-"+digitChars)) == 0:
		end = s.findBlockEnd(lineEnd, v.indent)
		s.maskBlock(lineEnd, end, v.key)
		return end
	case quote[first[0]]:
		n := len(s.spans)
		end = s.maskQuoted(i, v.key)
		if len(s.spans) == n && !s.hasPrefix(i+1, Placeholder) || end < lineEnd || end-1 > i && s.text[end-1] == first[0] {
			return end
		}
	case first[0] == '[' && !bytes.HasPrefix(first, []byte(Placeholder)):
		if start := s.skipRun(i+1, space); quote[s.getByte(start)] {
			return s.maskList(start, v.key)
		}
		if first[len(first)-1] == ']' && !bytes.Contains(first, []byte("{")) {
			s.maskValue(i+1, end-1, v.key)
		}
		return i
	case first[0] == '{', first[0] == '*' && containsOnly(first[1:], wordChars), isTagged(first):
		s.maskTemplateExpression(i, v.key)
		return i
	default:
		n := len(s.spans)
		s.maskValue(i, end, v.key)
		if len(s.spans) == n && string(first) != Placeholder {
			return i
		}
	}
	// A scalar continues on the lines that are indented further.
	if next := s.skipRun(lineEnd, space); s.getByte(next) == '#' || s.isMapping(next) {
		return lineEnd
	}
	end = s.findBlockEnd(lineEnd, v.indent)
	s.maskRange(lineEnd, end)
	return end
}

// isTagged reports whether value has a custom tag, as in "!Ref Name" or "!vault |".
func isTagged(value []byte) bool {
	tag, _, ok := bytes.Cut(value, []byte(" "))
	return ok && len(tag) > 1 && tag[0] == '!' && containsOnly(tag[1:], wordChars)
}

// maskYAMLBlockValue masks the scalar, or list of scalars, on the lines after its key's line, which ends at i.
func (s *scanner) maskYAMLBlockValue(i int, v keyContext) int {
	const maxComments = 16
	scannedEnd := i
	for commentCount := 0; i < len(s.text) && commentCount < maxComments; i = s.findLineEnd(i + 1) {
		start := s.skipRun(i+1, blank)
		indent := start - i - 1
		if s.hasPrefix(start, "- ") { // a list may start in its key's column
			start, indent = s.skipRun(start+1, blank), indent+1
		}
		switch {
		case s.isLineEnd(start):
		case s.getByte(start) == '#':
			commentCount++
		case indent <= v.indent:
			return scannedEnd
		case s.getByte(start) == '{':
			s.maskTemplateExpression(start, v.key)
			return scannedEnd
		case s.getByte(start) == '|' || s.getByte(start) == '>':
			return s.maskYAMLValue(start, v)
		case s.isMapping(start):
			s.maskYAMLValueField(start, start-i-1, v.key)
			return scannedEnd
		default:
			scannedEnd = s.findLineEnd(start)
			s.maskValue(start, scannedEnd, v.key)
		}
	}
	return scannedEnd
}

// isMapping reports whether the rest of the line from i contains a key.
func (s *scanner) isMapping(i int) bool {
	line := s.text[i:s.findLineEnd(i)]
	return bytes.HasSuffix(line, []byte(":")) || bytes.Contains(line, []byte(": "))
}

// findBlockEnd returns the end of the lines after offset i that are indented by more than indent.
func (s *scanner) findBlockEnd(i, indent int) int {
	end := i
	for i < len(s.text) {
		start := s.skipRun(i+1, blank)
		if !s.isLineEnd(start) {
			if start-i-1 <= indent {
				break
			}
			end = s.findLineEnd(start)
		}
		i = s.findLineEnd(start)
	}
	return end
}
