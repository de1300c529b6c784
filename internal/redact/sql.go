package redact

import "bytes"

// maskIdentifiedBy masks the password in IDENTIFIED [WITH plugin] BY 'x', which Oracle also accepts unquoted. It
// returns the offset at which the scan resumes.
func (s *scanner) maskIdentifiedBy(start, end int) int {
	i, hasSeenKeyword := end, false
	for range 5 {
		i = s.skipAtMost(i, space, maxLookaround)
		next := s.skipAtMost(i, sqlWordChars, maxLookaround)
		name := s.text[i:next]
		switch {
		case s.skipQuote(i) > i && !hasSeenKeyword: // the plugin's name
			next = s.skipQuote(s.skipAtMost(s.skipQuote(i), wordChars, maxLookaround))
		case isOneOf(name, "by", "as", "using"):
			hasSeenKeyword = true
		case !hasSeenKeyword || isOneOf(name, "password", "values"):
		case !s.isInUserStatement(start) && !s.hasPrefix(start, "IDENTIFIED"), isOneOf(name, "random"):
			return end
		case next > i && s.findSQLQuote(i) == 0:
			if s.dialect == sql || s.isInUserStatement(start) && (s.hasPrefix(start, "IDENTIFIED") || looksLikePassword(name)) {
				s.maskLiteral(i, next)
			}
			return next
		default:
			return max(end, s.maskSQLLiteral(s.skipOne(i, "(")))
		}
		i = next
	}
	return end
}

var sqlWordChars = newCharset(alnumChars + "_#$")

// maskSQLPassword masks the literal after the keyword text[start:end], as in CREATE USER app PASSWORD 'x'. It
// returns the literal's end, or 0 if there is none.
func (s *scanner) maskSQLPassword(start, end int) int {
	if !isPassword(s.text[start:end]) && s.dialect != sql {
		return 0
	}
	i := s.skipAtMost(end, space, maxLookaround)
	if s.hasPrefixFold(i, "for ") && s.followsWord(start, "set") { // SET PASSWORD FOR app = 'x'
		i = max(i, s.findWithin(i, "=", maxLookaround))
	}
	i = s.skipAtMost(s.skipOne(i, "=("), space, maxLookaround)
	if i == end || s.findSQLQuote(i) == 0 || s.dialect != sql && !s.isInUserStatement(end) {
		return 0
	}
	return s.maskSQLLiteral(i)
}

// findSQLQuote returns the offset of the opening quote of the literal at i, or 0.
func (s *scanner) findSQLQuote(i int) int {
	i = s.skipOne(i, "NE")
	if s.skipQuote(i) > i || s.hasPrefix(i, "$$") {
		return i
	}
	return 0
}

// maskSQLLiteral masks the literal at i, and returns its end or 0.
func (s *scanner) maskSQLLiteral(i int) int {
	i = s.findSQLQuote(i)
	if i == 0 {
		return 0
	}
	if s.hasPrefix(i, "$$") {
		end := s.findWithin(i+2, "$$", maxLookaround)
		s.maskLiteral(i+2, max(i+2, end))
		return end + 2
	}
	if s.hasPrefix(i, `''`) && s.dialect != sql { // the statement is inside a string literal, which doubles its quotes
		i++
	}
	// In a program, this quote may close the string that contains the statement: "… PASSWORD '" + pw.
	if first := s.getByte(s.skipQuote(i)); s.dialect != sql && (s.isLineEnd(i+1) || bytes.IndexByte([]byte("\"'` +,.);"), first) >= 0) {
		return i
	}
	return s.maskQuoted(i, certain)
}

var userStatements = [...]string{
	"create user", "alter user", "create role", "alter role", "create login", "alter login", "create or replace user",
	"set password", "create master key", "change master to", "change replication source to", "database link", "grant ",
}

// isInUserStatement reports whether offset i is in an SQL statement that creates or alters an account.
func (s *scanner) isInUserStatement(i int) bool {
	before := bytes.ToLower(s.text[s.skipBack(i, statementChars):i])
	for _, statement := range userStatements {
		index := bytes.LastIndex(before, []byte(statement))
		if index >= 0 && (statement != "grant " || bytes.Contains(before[index:], []byte(" to "))) {
			return !bytes.Contains(before[index:], []byte("\n\n"))
		}
	}
	return false
}

var (
	statementChars      = newInverseCharset(";")
	oraclePasswordChars = newInverseCharset(" \t\r\n\"'`<>\\@;/")
)

// maskOracleLogin masks the password of user/password@database at i, and reports whether the text has that form. The
// database is optional unless needsDatabase is true.
func (s *scanner) maskOracleLogin(i int, needsDatabase bool) bool {
	slash := s.skipAtMost(i, oracleUserChars, maxLookaround)
	if slash == i || s.getByte(slash) != '/' {
		return false
	}
	if s.skipQuote(slash+1) > slash+1 && alnum[s.getByte(s.skipQuote(slash+1))] {
		s.maskQuoted(slash+1, certain)
		return true
	}
	end := s.skipAtMost(slash+1, oraclePasswordChars, maxLookaround)
	if s.getByte(end) != '@' && (needsDatabase || s.getByte(end) == '/' || bytes.IndexByte(s.text[slash:end], '.') >= 0) {
		return false // a path
	}
	s.maskValue(slash+1, end, certain)
	return true
}

var oracleUserChars = newCharset(alnumChars + "_#${}")

// maskSQLConnects masks the passwords in the CONNECT user/password lines of an SQL script.
func (s *scanner) maskSQLConnects() {
	for line := 0; line < len(s.text); line = s.findLineEnd(line) + 1 {
		start := s.skipRun(line, blank)
		end := s.skipRun(start, alnum)
		if isOneOf(s.text[start:end], "connect", "conn") {
			s.maskOracleLogin(s.skipRun(end, blank), false)
		}
	}
}
