package redact

import (
	"bytes"
	"slices"
)

// A keyContext describes the key that precedes a value.
type keyContext struct {
	key            strength
	keyStart       int
	isKeyQuoted    bool
	isLeading      bool // the key is the first token on its line
	indent         int  // the column of a leading key
	enclosingQuote byte // the quote that encloses both key and value, as in "KEY=value"
}

var (
	unquotedChars   = newInverseCharset(" \t\r\n\"'`<\\")
	listItemChars   = newInverseCharset(" \t\r\n\"'`<\\,;&}])")
	scriptWordChars = newInverseCharset(" \t\r\n\"'`<;")
	flowScalarChars = newInverseCharset("\r\n,}]")
	phraseChars     = newCharset(alnumChars + " ")
	listSeparators  = newCharset(" \t\r\n,")
)

// maskAssignedValue masks the value after the operator that ends at i, and returns the offset at which the scan
// resumes.
func (s *scanner) maskAssignedValue(i int, v keyContext) int {
	operatorIndex := i
	i = s.skipBlanks(i)
	if v.isKeyQuoted && (s.dialect == json || s.dialect == message) {
		i = s.skipRun(i, space)
	}
	isBlockKey := s.dialect == yaml && v.isLeading && s.getByte(operatorIndex-1) == ':' && v.enclosingQuote == 0
	if isBlockKey {
		return s.maskYAMLValue(i, v)
	}
	if start := s.findWrappedValue(operatorIndex, v); start > 0 {
		if s.dialect != program {
			return max(i, s.maskExpression(start, v.key))
		}
		i = start
	}
	switch {
	case s.getByte(i) == '\n' && s.dialect == plain && v.isLeading && s.getByte(operatorIndex-1) == '=':
		return s.maskIndentedValue(i, v)
	case s.isLineEnd(i), v.enclosingQuote != 0 && s.getByte(i) == v.enclosingQuote:
		return i
	case s.dialect == program && !v.isLeading && quote[s.getByte(i)] && !v.isKeyQuoted && s.getByte(s.skipBack(v.keyStart, phraseChars)-1) == s.getByte(i):
		return i // the end of a string such as "Enter the password: "
	case (s.dialect == script || s.dialect == shell && s.hasLineBreak(operatorIndex, i)) && s.getByte(operatorIndex-1) == '=' && blank[s.getByte(operatorIndex)] && !blank[s.getByte(operatorIndex-2)]:
		return operatorIndex // PASSWORD= command
	case s.dialect == script && !v.isKeyQuoted && s.getByte(i) == '"' && s.isInString(v.keyStart):
		return i // the end of a string such as "Password: "
	case s.dialect == script && s.hasPrefix(i, "'$") && s.getByte(i-1) == '=' && !s.isInString(v.keyStart) && s.findClosingQuote(i) > 0:
		s.maskRange(i+1, s.findClosingQuote(i)) // single quotes prevent expansion
		return i + 1
	case s.dialect == script && s.hasPrefix(i, "$'"):
		return s.maskQuoted(i+1, v.key)
	case s.dialect == program && (quote[s.getByte(i)] || s.getByte(i) == '`'):
		return s.maskExpression(i, v.key)
	case s.skipQuote(i) > i:
		return s.maskQuoted(i, v.key)
	case s.dialect == program && s.getByte(i) == '(' && s.hasPrefixFold(v.keyStart, "auth"): // auth=("user", "password")
		s.maskArgument(i, 1, true)
		return s.maskExpression(i, v.key)
	case s.dialect == program && s.getByte(i) == '{' && s.getByte(operatorIndex-1) == '=' && quote[s.getByte(s.skipLayout(i+1))] &&
		s.getByte(s.skipLayout(s.skipLiteral(s.skipLayout(i+1)))) == '}': // a JSX attribute
		return s.maskQuoted(s.skipLayout(i+1), v.key)
	case s.hasPrefix(i, Placeholder) && !listItemChars[s.getByte(i+len(Placeholder))] && !v.isLeading:
		return i + len(Placeholder)
	case s.hasPrefix(i, "[]byte("):
		return s.maskExpression(i, v.key)
	case s.text[i] == '[' && (s.skipQuote(s.skipLayout(i+1)) > s.skipLayout(i+1) || s.getByte(i+1) == ']'):
		return s.maskList(i+1, v.key)
	case (s.text[i] == '{' || s.text[i] == '[') && (v.isKeyQuoted || s.dialect != plain || space[s.getByte(i+1)]):
		s.maskTemplateExpression(i, v.key)
		return i // a nested table, whose keys are classified separately
	case s.hasPrefix(i, "<<") && s.dialect == program:
		return s.maskHeredoc(i+2, v.key)
	}
	return s.maskUnquotedValue(i, v)
}

// maskUnquotedValue masks the unquoted value at i, and returns the offset at which the scan resumes.
func (s *scanner) maskUnquotedValue(i int, v keyContext) int {
	var end int
	switch {
	case (s.dialect == program || s.dialect == sql) && !s.isEmbedded(i, v):
		end = s.skipRun(i, digit)
		if end == i || end < len(s.text) && listItemChars[s.text[end]] {
			return s.maskExpression(i, v.key)
		}
	case v.enclosingQuote != 0 && s.dialect != message && s.strictThreshold == notCredential:
		for end = i; !s.isLineEnd(end) && s.text[end] != v.enclosingQuote && s.text[end] != ';'; {
			end = min(end+1+countBytes(s.text[end:end+1], backslash), len(s.text))
		}
	case v.isLeading && !slices.Contains([]dialect{prose, markdown, json, program, message}, s.dialect):
		end = s.findLogicalLineEnd(i)
		s.maskValue(i, end, v.key)
		return max(i, i+bytes.LastIndexByte(s.text[i:end], '\n')) // more keys may follow a placeholder
	case s.hasPrefix(i, "${"):
		end = max(s.findWithin(i, "}", maxLookaround)+1, i+2)
	case s.dialect == yaml && s.getByte(s.skipBack(i, blank)-1) == ':':
		end = s.skipRun(i, flowScalarChars)
	case v.isKeyQuoted || s.getByte(v.keyStart-1) == '?' || s.getByte(v.keyStart-1) == '&' || s.getByte(v.keyStart-1) == ';':
		end = s.skipRun(i, listItemChars)
	case s.dialect == script && s.getByte(i-1) == '=':
		end = s.skipRun(i, scriptWordChars)
	default:
		end = s.skipRun(i, unquotedChars)
		if isOneOf(s.text[i:end], "bearer", "basic", "token") && s.getByte(end) == ' ' {
			i, v.key = end+1, max(v.key, strong)
			end = s.skipRun(i, unquotedChars)
		}
	}
	n := len(s.spans)
	s.maskValue(i, end, v.key)
	if len(s.spans) > n && s.dialect == message && s.getByte(s.skipBack(s.skipBack(i, space)-1, space)-1) == '"' && v.isKeyQuoted {
		s.spans[n].needsQuotes = s.getByte(v.keyStart-2) != '\\'
	}
	return end
}

// isEmbedded reports whether the unquoted value at i belongs to a command or file inside a string literal, rather
// than to the program.
func (s *scanner) isEmbedded(i int, v keyContext) bool {
	if v.isKeyQuoted {
		return false
	}
	end := s.skipAtMost(i, randomStringChars, maxLookaround)
	if v.isLeading && s.isLineEnd(end) {
		return isRandom(s.text[i:end]) && countBytes(s.text[i:end], alnum) > (end-i)*9/10
	}
	return s.followsWord(v.keyStart, "export", "env") && s.getByte(i-1) == '=' || s.isInString(v.keyStart) && (s.getByte(i-1) == '=' || s.strictThreshold == strong)
}

// findLogicalLineEnd returns the end of the line's text, following the backslash continuations of properties files.
func (s *scanner) findLogicalLineEnd(i int) int {
	end := s.findLineEnd(i)
	for s.dialect == plain && end < len(s.text) && s.text[end-1] == '\\' {
		end = s.findLineEnd(end + 1)
	}
	return max(i, s.skipBack(end, space))
}

// maskQuoted masks the string literal that opens at i, and returns its end. A nested literal has escaped quotes, and
// an unterminated one ends with its line.
func (s *scanner) maskQuoted(i int, key strength) int {
	start := max(s.skipQuote(i), i+1)
	delimiter := s.text[start-1]
	if triple := string([]byte{delimiter, delimiter, delimiter}); s.hasPrefix(i, triple) && s.dialect != message {
		end := s.findWithin(i+3, triple, len(s.text))
		if end < 0 {
			end = len(s.text)
		}
		s.maskValue(i+3, end, key)
		return min(end+3, len(s.text))
	}
	depth := start - 1 - i // the number of backslashes before a delimiting quote
	end := start
	for backslashCount := 0; !s.isLineEnd(end); end++ {
		c := s.text[end]
		if c == '\\' && s.dialect != xml {
			backslashCount++
			continue
		}
		switch {
		case c == '\'' && delimiter == c && s.getByte(end+1) == c && (s.dialect == yaml || s.dialect == sql):
			end++ // a doubled quote is an escaped quote
		case c == delimiter && backslashCount%(2*depth+2) == depth:
			s.maskValue(start, end-depth, key)
			return end + 1
		case c == '"' && backslashCount%2 == 0 && (depth > 0 || s.dialect == message):
			s.maskValue(start, end, key) // the outer string ends first
			return end
		}
		backslashCount = 0
	}
	s.maskValue(start, end, key)
	return end
}

// maskList masks the leading string items of the list whose content starts at i.
func (s *scanner) maskList(i int, key strength) int {
	for i = s.skipLayout(i); s.skipQuote(i) > i; {
		if next := s.skipAtMost(s.skipLiteral(i), blank, maxLookaround); s.hasPrefix(next, "=>") || s.getByte(next) == ':' { // a map, whose keys are classified separately
			break
		}
		i = s.skipLayout(s.skipRun(s.maskQuoted(i, key), listSeparators))
	}
	return i
}

// maskHeredoc masks the body of the here-document whose delimiter is at i.
func (s *scanner) maskHeredoc(i int, key strength) int {
	i = s.skipOne(i, "-~<")
	name := s.text[i:s.skipRun(i, wordChars)]
	if len(name) == 0 {
		return i
	}
	if s.strictThreshold == strong { // only one word can look like a password, and a longer body may contain other keys
		if word := s.skipAtMost(i+len(name), space, maxLookaround); s.isLineEnd(i + len(name)) {
			if end := s.skipAtMost(word, nonSpace, maxExpressionBytes); s.hasPrefix(s.skipAtMost(end, space, maxLookaround), string(name)) {
				s.maskValue(word, end, key)
			}
		}
		return i
	}
	start := s.findLineEnd(i)
	end := start
	for line := range bytes.Lines(s.text[start:]) {
		if end > start && bytes.Equal(bytes.TrimSpace(line), name) {
			break
		}
		end += len(line)
	}
	s.maskBlock(start, end, key)
	return end
}

// maskBlock masks the multi-line value text[start:end].
func (s *scanner) maskBlock(start, end int, key strength) {
	if key > max(ambiguous, s.strictThreshold) {
		s.maskLiteral(start, end)
	} else {
		s.maskValue(start, end, key)
	}
}
