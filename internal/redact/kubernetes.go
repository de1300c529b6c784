package redact

import "bytes"

// maskKubernetesSecret masks all data values of the Secret whose "kind" key is text[start:end], regardless of their
// keys.
func (s *scanner) maskKubernetesSecret(start, end int) {
	operatorIndex := s.skipAtMost(s.skipQuote(end), blank, maxLookaround)
	if s.getByte(operatorIndex) != ':' && s.getByte(operatorIndex) != '=' || wordChars[s.getByte(start-1)] {
		return
	}
	name := s.skipQuote(s.skipLayout(s.skipOne(s.skipLayout(operatorIndex+1), "(")))
	nameEnd := s.skipAtMost(name, alnum, maxLookaround)
	isList := string(s.text[name:nameEnd]) == "SecretList"
	if !isList && string(s.text[name:nameEnd]) != "Secret" {
		return
	}
	column, isLeading := s.findKeyColumn(start)
	next := s.getByte(s.skipAtMost(s.skipQuote(nameEnd), space, maxLookaround))
	switch {
	case isLeading && s.getByte(operatorIndex) == ':' && next != ',' && next != '}' && next != ')':
		if start >= s.mappingEnd {
			s.mappingEnd = s.maskSecretMapping(s.findLineStart(start), column, isList)
		}
	case start >= s.objectEnd:
		s.objectEnd = max(end, s.maskSecretObject(s.findObjectStart(start, s.objectEnd), isList))
	}
}

func isDataKey(name []byte) bool {
	return isOneOf(name, "data", "stringdata", "string_data", "binary_data")
}

// A yamlLine is the parsed prefix of a line in a block mapping.
type yamlLine struct {
	column      int    // the key's column, after any dashes
	name        []byte // the key
	valueStart  int    // the offset of the value, or 0 if the line has no key
	isItem      bool   // the line starts with a dash
	isIgnorable bool   // the line is blank, a comment or a template directive
}

var (
	yamlIndent    = newCharset(" \t-")
	commentIndent = newCharset(" \t-#")
	dataKeyChars  = newInverseCharset(" \t\r\n:\"'")
)

func (s *scanner) parseYAMLLine(line int, indent *charset) yamlLine {
	start := s.skipRun(line, indent)
	l := yamlLine{column: start - line, isItem: bytes.IndexByte(s.text[line:start], '-') >= 0}
	if bytes.Contains(s.text[line:start], []byte("---")) {
		return yamlLine{column: -1}
	}
	name := s.skipQuote(start)
	end := s.skipRun(name, dataKeyChars)
	if colon := s.skipRun(s.skipQuote(end), blank); s.getByte(colon) == ':' {
		l.name, l.valueStart = s.text[name:end], s.skipRun(colon+1, blank)
	}
	l.isIgnorable = s.isLineEnd(start) && !l.isItem || s.getByte(start) == '#' || s.hasPrefix(start, "{{") || s.hasPrefix(start, "{%")
	return l
}

// maskSecretMapping masks the data of the block mapping that has a key at kindLine and column, and returns the
// mapping's end.
func (s *scanner) maskSecretMapping(kindLine, column int, isList bool) int {
	indent := yamlIndent
	if s.getByte(s.skipRun(kindLine, blank)) == '#' {
		indent = commentIndent
	}
	isInMapping := func(l yamlLine) bool {
		return l.isIgnorable || l.column > column || l.column == column && l.valueStart > 0
	}
	startsItem := func(l yamlLine) bool { return l.isItem && l.column == column && !l.isIgnorable }
	first := kindLine
	for first > s.mappingEnd && !startsItem(s.parseYAMLLine(first, indent)) && isInMapping(s.parseYAMLLine(s.findLineStart(first-1), indent)) {
		first = s.findLineStart(first - 1)
	}
	dataColumn := -1 // the column of the "data" key, or -1 outside its block
	line := first
	for ; line < len(s.text); line = s.findLineEnd(line) + 1 {
		l := s.parseYAMLLine(line, indent)
		switch {
		case line > kindLine && (!isInMapping(l) || startsItem(l)):
			return line
		case l.isIgnorable || l.valueStart == 0:
		case dataColumn >= 0 && l.column > dataColumn:
			line = max(line, s.maskYAMLValue(l.valueStart, keyContext{key: certain, indent: l.column})-1)
		case isDataKey(l.name) && (l.column == column || isList):
			dataColumn = l.column
			if brace := s.skipAtMost(l.valueStart, space, maxLookaround); s.getByte(brace) == '{' && s.getByte(brace+1) != '{' && s.getByte(brace+1) != '%' {
				line = s.maskMembers(brace, func([]byte) strength { return certain }) - 1
			}
		default:
			dataColumn = -1
		}
	}
	return line
}

// maskSecretObject masks the data of the JSON or HCL object whose opening brace is at i, and returns the object's
// end.
func (s *scanner) maskSecretObject(i int, isList bool) int {
	if s.getByte(i) != '{' {
		return i
	}
	for depth := 0; i < len(s.text); i++ {
		switch s.text[i] {
		case '{':
			nameEnd := s.skipBack(i, parentSeparators)
			if (depth == 1 || depth > 1 && isList) && isDataKey(s.text[s.skipBack(nameEnd, wordChars):nameEnd]) {
				i = s.maskMembers(i, func([]byte) strength { return certain }) - 1
			}
			depth++
		case '}':
			depth--
			if depth == 0 {
				return i
			}
		}
	}
	return i
}

// maskSecretLiterals masks the values of the NAME=value items under the Kustomize secretGenerator key at i.
func (s *scanner) maskSecretLiterals(i int) {
	column, isLeading := s.findKeyColumn(i)
	if !isLeading || i < s.mappingEnd {
		return
	}
	inLiterals := false
	for line := s.findLineEnd(i) + 1; line < len(s.text); line = s.findLineEnd(line) + 1 {
		s.mappingEnd = line
		l := s.parseYAMLLine(line, yamlIndent)
		name := s.skipQuote(line + max(l.column, 0))
		equals := s.skipRun(name, wordChars)
		switch {
		case l.isIgnorable:
		case l.column <= column:
			return
		case l.isItem && s.getByte(equals) == '=' && inLiterals:
			end := s.findLineEnd(equals)
			if quote[s.getByte(name-1)] && s.getByte(end-1) == s.getByte(name-1) {
				end--
			}
			s.maskValue(equals+1, end, certain)
		case l.valueStart > 0:
			inLiterals = string(l.name) == "literals"
		}
	}
}
