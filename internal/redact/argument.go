package redact

// followsSetter reports whether the key at i follows a command or directive that sets it, as in "setenv NAME x" and
// "proxy_set_header NAME x".
func (s *scanner) followsSetter(i int) bool {
	if s.getByte(i-1) == '$' { // nginx's variables
		return s.dialect == plain && s.followsWord(i-1, "set")
	}
	previous := s.skipBack(s.skipBlanksBack(i), wordChars)
	if s.followsWord(i, "set") || s.getByte(previous) == '-' && s.followsWord(previous, "set") { // Apache, aws, npm and fish
		return s.getByte(previous) == '-' || s.followsWord(previous, "header", "requestheader", "config", "configure")
	}
	return s.followsWord(i, "setenv", "setx", "define", "proxy_set_header", "add_header", "fastcgi_param", "uwsgi_param", "header_up", "set-header") ||
		s.dialect == shell && s.followsWord(i, "env") || s.dialect == script && s.followsWord(s.skipBack(s.skipBlanksBack(i), wordChars), "git") ||
		s.dialect == plain && s.followsWord(i, "stats")
}

// takesArgument reports whether the word at i is the key's value although no operator separates them, as in
// "--password x", "ENV PASSWORD x", "requirepass x" and "login ann password x".
func (s *scanner) takesArgument(v keyContext, i int) bool {
	switch {
	case s.hasPrefix(v.keyStart, "--"), s.hasPrefix(v.keyStart, "-") && v.key == strong:
		return s.getByte(i) != '-' && !s.hasPrefixFold(v.keyStart, "--no-") && !s.hasPrefixFold(v.keyStart, "--ask-")
	case s.followsSetter(v.keyStart):
		return true
	case s.dialect == shell || s.dialect == script:
		return false
	case s.dialect == program:
		return v.isLeading && v.enclosingQuote == 0 && quote[s.getByte(i)] || s.hasPrefixFold(i, "string =") // Go, and Bicep's param
	case s.dialect == plain && !v.isLeading && s.followsWord(s.skipBack(s.skipBack(v.keyStart, blank), nonSpace), "login", "user"):
		return true
	case s.dialect != plain || !v.isLeading || s.getByte(i) == '{':
		return false
	}
	isSingleWord := s.isLineEnd(s.skipRun(s.skipRun(i, nonSpace), blank))
	return quote[s.getByte(i)] || !s.isInComment(v) && (isSingleWord || v.key == strong && s.getByte(s.skipRun(i, nonSpace)-1) != ':')
}
