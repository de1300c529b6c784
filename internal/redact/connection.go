package redact

import (
	"bytes"
	"slices"
)

var (
	queryValueChars      = newInverseCharset(" \t\r\n\"'`<>\\&#;)")
	connectionValueChars = newInverseCharset("\r\n\"'`<\\;")
	optionValueChars     = newInverseCharset(" \t\r\n\"'`<\\;,)")
	libpqStringChars     = newInverseCharset("\r\n\"`,(")
	concatenationChars   = newCharset(" \t\n+.&")
	stringContentChars   = newInverseCharset("\r\n\"`")
)

// maskParameter masks the value of the key text[start:end] if it is in a URL query or a connection string. It
// returns the value's end, or 0.
func (s *scanner) maskParameter(start, end int, key strength) int {
	equals := s.skipAtMost(end, blank, 1)
	if s.getByte(equals) != '=' || s.getByte(equals+1) == '=' {
		return 0
	}
	name, before, i := s.text[start:end], s.getByte(start-1), equals+1
	var chars *charset
	switch {
	case equals == end && (before == '?' || before == '&' || s.hasPrefix(start-5, "&amp;")):
		if !s.isSecretParameter(name, key, i) {
			return 0
		}
		chars = queryValueChars
	case key != strong:
		return 0
	case s.isInConnectionString(start, end):
		chars = connectionValueChars
		if equals > end {
			i = s.skipAtMost(i, blank, 1)
		}
	case equals > end:
		return 0
	case s.isInOptionList(start):
		chars = optionValueChars
	case (before == ' ' || quote[before]) && string(name) == "password" && s.isInSpacedString(start, end):
		chars = unquotedChars
	default:
		return 0
	}
	if s.hasPrefix(i, `""`) { // a quote in a C# verbatim string
		i++
	}
	if contentStart := s.skipQuote(i); contentStart > i && alnum[s.getByte(contentStart)] && chars != queryValueChars {
		return s.maskQuoted(i, certain)
	}
	if closing := s.findWithin(i, "}", maxLookaround); s.getByte(i) == '{' && closing > 0 && looksLikePassword(s.text[i+1:closing]) { // ODBC's quotes
		s.maskRange(i+1, closing)
		return closing
	}
	valueEnd := s.skipRun(i, chars)
	if !s.hasPrefix(i, "{"+Placeholder) {
		s.maskLiteral(i, valueEnd)
	}
	return valueEnd
}

// isSecretParameter reports whether the URL query parameter name, whose value starts at i, is a credential.
func (s *scanner) isSecretParameter(name []byte, key strength, i int) bool {
	if isPassword(name) || isOneOf(name, "client_secret", "pwd") {
		return true
	}
	value := s.text[i:s.skipAtMost(i, queryValueChars, maxLookaround)]
	if isOneOf(name, "api_key", "apikey", "api-key", "access_token", "private_token") {
		return len(value) >= minTokenLength && countBytes(value, digit) > 0 // not YOUR_API_KEY
	}
	isSignature := isOneOf(name, "sig", "key") || hasSuffixFold(name, "signature")
	return (isSignature || key != notCredential) && isRandom(value)
}

// isInSpacedString reports whether the key text[start:end] is in a space-separated list of parameters, as in
// PostgreSQL's "host=db password=x dbname=app" or a JAAS login module.
func (s *scanner) isInSpacedString(start, end int) bool {
	context := s.text[s.skipBack(start, libpqStringChars):s.skipAtMost(end, libpqStringChars, maxLookaround)]
	has := func(text string) bool { return bytes.Contains(context, []byte(text)) }
	return has("dbname=") || has("host=") && has("user=") ||
		bytes.Contains(s.text[max(start-maxLookaround, 0):start], []byte("LoginModule required"))
}

// isInOptionList reports whether the key at i directly follows an address, as in "jdbc:db2://db/app:password=x" and
// "cache:6379,password=x".
func (s *scanner) isInOptionList(i int) bool {
	before := s.text[s.skipBack(i, unquotedChars):i]
	if len(before) == 0 || bytes.IndexByte([]byte(",:/("), before[len(before)-1]) < 0 {
		return false
	}
	if bytes.Contains(before, []byte("jdbc:")) {
		return true
	}
	colon := bytes.LastIndexByte(before, ':')
	hasPort := colon > 0 && len(before) > colon+4 && containsOnly(before[colon+1:colon+5], digit)
	return hasPort && before[len(before)-1] == ','
}

var connectionKeys = [...]string{
	"server", "host", "data source", "database", "databasename", "initial catalog", "user id", "uid", "user", "username",
	"accountname", "endpoint", "dsn", "driver", "provider", "hostname", "encrypt", "dbname",
}

// isInConnectionString reports whether the key text[start:end] is in a connection string. The adjacent keys
// distinguish that from an assignment in code.
func (s *scanner) isInConnectionString(start, end int) bool {
	if s.getByte(s.skipBack(start, blank)-1) != ';' && !quote[s.getByte(start-1)] {
		return false
	}
	windowStart := s.skipBack(start, stringContentChars)
	if previous := s.skipBack(max(windowStart-1, 0), concatenationChars); s.getByte(windowStart-1) == '"' && s.hasPrefix(previous-2, `;"`) { // the literal is concatenated to the previous one
		windowStart = s.skipBack(previous-1, stringContentChars)
	}
	context := s.text[windowStart:s.skipAtMost(end, stringContentChars, maxLookaround)]
	isSpaced := s.getByte(end) == ' ' || s.getByte(start-1) == ' '
	if s.dialect == program && isSpaced && !s.isInString(start) {
		return false // statements on one line
	}
	if address := s.text[s.skipBack(start, unquotedChars):start]; bytes.Contains(address, []byte("jdbc:")) || bytes.Contains(address, []byte("://")) {
		return true
	}
	const maxParts = 24
	for _, part := range bytes.SplitN(context, []byte(";"), maxParts) {
		name, _, ok := bytes.Cut(part, []byte("="))
		name = bytes.TrimRight(name, " ")
		if ok && slices.ContainsFunc(connectionKeys[:], func(isKnown string) bool { return hasSuffixFold(name, isKnown) }) {
			return true
		}
	}
	return false
}

// isInString reports whether offset i is inside a string literal that opens on the same line.
func (s *scanner) isInString(i int) bool {
	var open byte
	for j := s.skipBack(i, lineChars); j < i; j++ {
		switch c := s.text[j]; {
		case c == '\\':
			j++
		case c == open:
			open = 0
		case open == 0 && (quote[c] || c == '`'):
			open = c
		}
	}
	return open != 0
}
