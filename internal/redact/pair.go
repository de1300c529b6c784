package redact

import "bytes"

// maxContentBytes is large enough for a base64-encoded private key.
const maxContentBytes = 16 << 10

var tagChars = newInverseCharset("<>")

// maskElement masks the content of the XML element whose name ends at i.
func (s *scanner) maskElement(i int, key strength) (next int, ok bool) {
	if s.getByte(i) != '>' && !space[s.getByte(i)] {
		return 0, false
	}
	tagEnd := s.skipAtMost(i, tagChars, maxLookaround)
	if s.getByte(tagEnd) != '>' {
		return 0, false
	}
	next, ok = s.maskValueField(i, tagEnd, key)
	if !ok && s.text[tagEnd-1] != '/' {
		s.maskElementContent(tagEnd+1, key)
	}
	return max(i, next), true
}

// maskElementContent masks the text from i to the next closing tag.
func (s *scanner) maskElementContent(i int, key strength) {
	i = s.skipRun(i, space)
	if s.hasPrefix(i, "<value>") {
		i = s.skipRun(i+len("<value>"), space)
	}
	if s.hasPrefix(i, "<![CDATA[") {
		i += len("<![CDATA[")
		if end := s.findWithin(i, "]]>", maxContentBytes); end >= 0 {
			for s.getByte(end+2) == ']' {
				end++
			}
			s.maskValue(i, end, key)
		}
	} else if end := s.findWithin(i, "<", maxContentBytes); s.hasPrefix(end, "</") {
		s.maskValue(i, max(i, s.skipBack(end, space)), key)
	}
}

var nameSeparators = newCharset(" \t\"'\\:=>")

// maskNameValuePair masks the value of a pair whose name is the key text[start:end]:
//
//	{"name": "DB_PASSWORD", "value": "x"}
//	<add key="password" value="x"/>
//	<key>password</key><string>x</string>
//	variable "password" { default = "x" }
func (s *scanner) maskNameValuePair(start, end int, key strength) (next int, ok bool) {
	labelEnd := s.skipBack(start, nameSeparators)
	if s.getByte(labelEnd-1) == '\n' && (quote[s.getByte(start-1)] || s.dialect == xml) { // the key is wrapped onto its own line
		labelEnd = s.skipBack(start, parentSeparators)
	}
	labelStart := s.skipBack(labelEnd, wordChars)
	label, separators := s.text[labelStart:labelEnd], s.text[labelEnd:start]
	isVariable := s.dialect == program && isOneOf(label, "variable", "output")
	if !isVariable && (!isPairField(label, "name", "key") || !bytes.ContainsAny(separators, ":=>")) {
		return 0, false
	}
	if after := s.getByte(s.skipRun(s.skipQuote(end), blank)); after == '=' || after == ':' {
		return 0, false
	}
	column, isLeading := s.findKeyColumn(labelStart)
	closingTag := s.skipAtMost(end, space, maxLookaround)
	switch {
	case s.dialect == yaml && isLeading:
		s.maskYAMLValueField(labelStart, column, key)
	case s.hasPrefix(closingTag, "</"): // the next element contains the value
		sibling := s.skipRun(s.skipAtMost(closingTag+1, tagChars, maxLookaround)+1, space)
		for _, tag := range [...]string{"<value>", "<string>", "<param-value>"} {
			if s.hasPrefix(sibling, tag) {
				s.maskElementContent(sibling+len(tag), key)
			}
		}
	default:
		to := s.findRecordEnd(end)
		next, ok = s.maskValueField(end, to, key)
		if !ok && !isVariable {
			next, ok = s.maskValueField(s.skipBack(labelStart, recordChars), labelStart, key)
		}
		if !ok && s.getByte(to) == '>' && s.getByte(to-1) != '/' {
			s.maskElementContent(to+1, key)
		}
	}
	return max(end, next), true
}

var recordChars = newInverseCharset("<>{}")

// findRecordEnd returns the end of the tag, object or array that contains offset i.
func (s *scanner) findRecordEnd(i int) int {
	terminators := "<>}"
	if s.dialect == program {
		terminators = "}]"
	}
	window := s.text[i:min(i+2*maxLookaround, len(s.text))]
	isInString := false
	for j := s.skipQuote(i) - i; j < len(window); j++ {
		switch c := window[j]; {
		case c == '"':
			isInString = !isInString
		case !isInString && c == '[':
			j = s.skipBrackets(i+j, i+len(window)) - 1 - i
		case !isInString && bytes.IndexByte([]byte(terminators), c) >= 0:
			return i + j
		}
	}
	return i + len(window)
}

// maskValueField masks the first field in text[i:limit] that is named "value" or similar, and reports whether there
// is one. If the field extends past limit, overrun is its end.
func (s *scanner) maskValueField(i, limit int, key strength) (overrun int, ok bool) {
	for ; i < limit; i++ {
		end := s.skipAtMost(i, wordChars, maxLookaround)
		if isValueKey(s.text[i:end]) {
			quoteEnd := s.skipQuote(end)
			if operatorIndex := s.skipAtMost(quoteEnd, blank, maxLookaround); s.getByte(operatorIndex) == ':' || s.getByte(operatorIndex) == '=' {
				if next := s.maskAssignedValue(s.skipOne(operatorIndex+1, ">"), keyContext{key: key, keyStart: i, isKeyQuoted: quoteEnd > end}); next > limit {
					overrun = next
				}
				return overrun, true
			}
		}
		i = end
	}
	return 0, false
}

func isValueKey(name []byte) bool {
	return isOneOf(name, "default", "defaultvalue") || isPairField(name, "value")
}

// isPairField reports whether name is one of fields, with an optional qualifier as in ParameterKey or option_value.
func isPairField(name []byte, fields ...string) bool {
	for _, field := range fields {
		if hasSuffixFold(name, field) {
			return isOneOf(bytes.TrimRight(name[:len(name)-len(field)], "-_"), "", "parameter", "param", "option", "setting", "property",
				"variable", "var", "env", "attribute", "header", "config", "string")
		}
	}
	return false
}

// maskYAMLValueField masks the "value" field of the mapping that has a key at i.
func (s *scanner) maskYAMLValueField(i, column int, key strength) {
	const maxLineDistance = 4 // lines in each direction
	keyLine := s.findLineStart(i)
	// visit masks the line's value, and reports whether the line belongs to the mapping.
	visit := func(line int) bool {
		start := s.skipAtMost(line, dashes, maxLookaround)
		if start-line == column {
			name := s.skipQuote(start)
			end := s.skipAtMost(name, wordChars, maxLookaround)
			if colon := s.skipQuote(end); s.getByte(colon) == ':' && isValueKey(s.text[name:end]) {
				s.maskYAMLValue(s.skipRun(colon+1, blank), keyContext{key: key, indent: column})
			}
		}
		return start-line >= column
	}
	visit(keyLine)
	for line, n := keyLine, 0; n < maxLineDistance && line > 0 && !s.isListItem(line, column); n++ {
		line = s.findLineStart(line - 1)
		if !visit(line) {
			break
		}
	}
	for line, n := s.findLineEnd(i)+1, 0; n < maxLineDistance && line < len(s.text) && !s.isListItem(line, column); n++ {
		if !visit(line) && s.getByte(s.skipRun(line, blank)) != '#' {
			break
		}
		line = s.findLineEnd(line) + 1
	}
}

// isListItem reports whether the line at offset line starts a list item to the left of column.
func (s *scanner) isListItem(line, column int) bool {
	i := s.skipAtMost(line, blank, column)
	return i-line < column && s.getByte(i) == '-'
}
