package redact

// findObjectStart returns the offset of the opening brace that encloses i, or limit.
func (s *scanner) findObjectStart(i, limit int) int {
	for depth := 0; i > limit; i-- {
		switch s.text[i] {
		case '}':
			depth++
		case '{':
			if depth == 0 {
				return i
			}
			depth--
		}
	}
	return limit
}

// maskMembers masks the values in the object whose opening brace is at i, using classify for each key's strength. It
// returns the offset of the closing brace, or of the first member that it cannot parse.
func (s *scanner) maskMembers(i int, classify func(name []byte) strength) int {
	for i++; ; {
		i = s.skipLayout(s.skipRun(i, listSeparators))
		name := s.skipQuote(i)
		end := s.skipRun(name, memberNameChars)
		operatorIndex := s.skipRun(s.skipQuote(end), blank)
		if end == name || s.getByte(operatorIndex) != ':' && s.getByte(operatorIndex) != '=' {
			return i
		}
		key := classify(s.text[name:end])
		start := s.skipLayout(s.skipOne(s.skipLayout(operatorIndex+1), "("))
		switch {
		case s.skipQuote(start) > start:
			i = s.skipOne(s.skipRun(s.maskQuoted(start, key), space), ")")
		case s.hasPrefix(start, Placeholder):
			i = s.skipRun(start+len(Placeholder), flowScalarChars)
		case s.getByte(start) == '[':
			i = s.skipOne(s.maskList(start+1, key), "]")
		case s.getByte(start) == '{':
			return start
		default:
			i = s.skipRun(start, flowScalarChars)
			if s.dialect != program && s.dialect != json && s.dialect != message {
				s.maskValue(start, s.skipBack(i, blank), key)
			}
		}
	}
}

var memberNameChars = newInverseCharset(" \t\r\n:=,{}\"'\\")

// maskWebKey masks the private members of the JSON Web Key whose "kty" key is text[start:end].
func (s *scanner) maskWebKey(start, end int) int {
	if wordChars[s.getByte(start-1)] || s.getByte(s.skipAtMost(s.skipQuote(end), blank, maxLookaround)) != ':' {
		return end
	}
	brace := s.findObjectStart(start, s.webKeyEnd)
	s.webKeyEnd = end
	if s.getByte(brace) == '{' {
		classify := func(name []byte) strength {
			return selectStrength(isOneOf(name, "d", "p", "q", "dp", "dq", "qi", "k"), certain)
		}
		s.webKeyEnd = max(end, s.maskMembers(brace, classify))
	}
	return s.webKeyEnd
}
