package redact

import "bytes"

// classifyNestedKey returns the strength of the key named "key" at offset i, which depends on its parent:
// `jwt: {key: x}` is equivalent to `jwt_key: x`.
func (s *scanner) classifyNestedKey(i int) strength {
	parent := s.findParentKey(i)
	if rest, last := cutLastWord(parent); isOneOf(last, "settings", "options", "config", "configuration", "bearer") {
		parent = bytes.TrimRight(rest, "-_.")
	}
	_, last := cutLastWord(parent)
	switch {
	case isOneOf(last, "", "secret", "ref", "selector", "dict", "entry", "item"): // the name of a field, in a Kubernetes Secret or a map
		return notCredential
	case isOneOf(last, "token", "tokens", "authentication", "crypto", "aes", "cipher"):
		return strong
	}
	key := getKeyStrength(append(bytes.Clone(parent), "_key"...))
	if key == ambiguous && s.dialect == program {
		return notCredential
	}
	return key
}

// findParentKey returns the name of the mapping, object, section or element that directly contains the key at i, or nil.
func (s *scanner) findParentKey(i int) []byte {
	const maxDistance = 512
	limit := max(i-maxDistance, 0)
	column, isLeading := s.findKeyColumn(i)
	switch {
	case s.getByte(i-1) == ':' && alnum[s.getByte(i-2)]: // .NET's "Jwt:Key"
		return s.text[s.skipBack(i-1, wordChars) : i-1]
	case s.dialect == xml && s.getByte(i-1) == '<':
		for depth, j := 0, i-2; j >= limit; j-- {
			switch {
			case s.hasPrefix(j, "</"), s.hasPrefix(j, "/>"):
				depth++
			case s.getByte(j) == '<' && alnum[s.getByte(j+1)]:
				if depth--; depth < 0 {
					return s.text[j+1 : s.skipAtMost(j+1, wordChars, maxLookaround)]
				}
			}
		}
		return nil
	case isLeading && (s.dialect == yaml || s.dialect == plain):
		for line := s.skipBack(i, lineChars); line > limit && !s.isListItem(line, column); {
			line = s.skipBack(line-1, lineChars)
			if s.dialect == plain && s.getByte(line) == '[' {
				return s.text[line+1 : s.skipAtMost(line+1, wordChars, maxLookaround)]
			}
			if parent := s.parseYAMLLine(line, yamlIndent); s.dialect == yaml && !parent.isIgnorable && parent.column < column {
				return parent.name
			}
		}
		return nil
	}
	for depth, j := 0, i-1; j >= limit; j-- {
		switch s.text[j] {
		case '}', ']':
			depth++
		case '{', '[':
			if depth--; depth < 0 {
				end := s.skipBack(j, parentSeparators)
				return s.text[s.skipBack(end, wordChars):end]
			}
		}
	}
	return nil
}

var parentSeparators = newCharset(" \t\n\"'\\:=>(")

// maskChildValues masks the random values in the mapping at i, whose key is a plural such as "api_keys".
// Its own keys name services or users, so they do not indicate a secret.
func (s *scanner) maskChildValues(i int, v keyContext) {
	isValueKey := func(name []byte) bool {
		_, last := cutLastWord(name)
		return !isOneOf(last, "name", "id", "ref", "arn", "version", "path", "file")
	}
	if brace := s.skipAtMost(i, space, maxLookaround); s.getByte(brace) == '{' {
		if brace >= s.childrenEnd {
			s.childrenEnd = s.maskMembers(brace, func(name []byte) strength { return selectStrength(isValueKey(name), ambiguous) })
		}
		return
	}
	if s.dialect != yaml || !v.isLeading || !s.isLineEnd(i) || i < s.childrenEnd {
		return
	}
	s.childrenEnd = s.findBlockEnd(i, v.indent)
	for line, column := i+1, 0; line < s.childrenEnd; line = s.findLineEnd(line) + 1 {
		if child := s.parseYAMLLine(line, yamlIndent); child.valueStart > 0 && !child.isIgnorable && !child.isItem && (column == 0 || child.column == column) {
			column = child.column
			s.maskYAMLValue(child.valueStart, keyContext{key: selectStrength(isValueKey(child.name), ambiguous), indent: column})
		}
	}
}

// selectStrength returns key if condition is true, and harmless otherwise.
func selectStrength(condition bool, key strength) strength {
	if condition {
		return key
	}
	return notCredential
}
