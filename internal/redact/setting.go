package redact

import "bytes"

// examineKey examines the word that contains the trigger at i, and returns the offset at which the scan resumes.
func (s *scanner) examineKey(i int) int {
	start, end := s.skipBack(i, wordChars), s.skipRun(i, wordChars)
	if s.getByte(start-1) == '\\' && start < i { // skip the n of an escaped newline
		start++
	}
	name := s.text[start:end]
	key := s.classifyKey(start, end)
	if s.getByte(end) == '(' && s.maskCredentialArgument(end) {
		return end
	}
	next := s.maskParameter(start, end, key)
	switch {
	case next > 0:
	case string(name) == "secretGenerator" && s.getByte(end) == ':':
		s.maskSecretLiterals(start)
	case isOneOf(name, "kubernetes_secret", "kubernetes_secret_v1") && start >= s.objectEnd:
		s.objectEnd = max(end, s.maskSecretObject(s.findWithin(end, "{", maxLookaround), false))
	case key == strong:
		next = s.maskSQLPassword(start, end)
	}
	if next == 0 && key != notCredential && s.strictThreshold == strong {
		// An environment variable is a setting in any kind of file.
		words := s.masksPlainWords
		s.masksPlainWords = words || containsOnly(name, upperNameChars) && (s.followsWord(start, "export") || quote[s.getByte(start-1)] && isPassword(name))
		next = s.maskAfterKey(start, end, key)
		s.masksPlainWords = words
	}
	return max(end, next)
}

// classifyKey returns the strength of the key text[start:end] in its context.
func (s *scanner) classifyKey(start, end int) strength {
	name := s.text[start:end]
	key := getKeyStrength(name)
	switch {
	case key == notCredential && isOneOf(name, "key"):
		// Code has many variables of this name, so the parent is searched only for a member with a literal value.
		operator := s.skipAtMost(s.skipQuote(end), blank, maxLookaround)
		valueStart := s.skipLayout(s.skipAtMost(operator, assignmentOperators, 2))
		if valueStart > operator && assignmentOperators[s.getByte(operator)] && (s.strictThreshold < strong || quote[s.getByte(valueStart)]) {
			return s.classifyNestedKey(start)
		}
	case key == notCredential && isOneOf(name, "secrets"), key > ambiguous && (s.isRouteTable || hasSuffixFold(s.text[:start], "kubernetes.io/")):
		return ambiguous
	}
	return key
}

var assignmentOperators = newCharset(":=>")

// scanSettings masks the values of all password-like keys. Templates and malformed files must be masked too, so it
// does not parse the format: it finds the keys and then examines their context.
func (s *scanner) scanSettings() {
	text, word := s.text, wordChars
	for i := 0; i < len(text); {
		if !word[text[i]] {
			i++
			continue
		}
		start, bigram, mayBeKey := i, uint(0), uint8(0)
		for ; i < len(text) && word[text[i]]; i++ {
			bigram = (bigram<<5 | uint(text[i]&31)) % uint(len(keyBigrams))
			mayBeKey |= keyBigrams[bigram]
		}
		if mayBeKey == 0 {
			continue
		}
		if s.getByte(start-1) == '\\' && s.dialect != plain { // skip the n of an escaped newline
			start++
		}
		key := s.classifyKey(start, i)
		if key == notCredential && (string(text[start:i]) == sessionVariable || s.dialect == message && isOneOf(text[start:i], "session_id", "sessionid")) {
			key = strong
		}
		if key == notCredential {
			continue
		}
		spanCount := len(s.spans)
		// A value that is not masked may contain a key, as a package script or a ParameterKey does.
		if next := s.maskAfterKey(start, i, key); len(s.spans) > spanCount || !s.isManifest && (key > ambiguous || next-i > maxLookaround) {
			i = max(i, next)
		}
	}
}

// maskPasswordColumns masks the last colon-separated field of each line.
func (s *scanner) maskPasswordColumns() {
	start := 0
	for line := range bytes.Lines(s.text) {
		colon := bytes.LastIndexByte(line, ':')
		for colon > 0 && line[colon-1] == '\\' {
			colon = bytes.LastIndexByte(line[:colon], ':')
		}
		if colon >= 0 && line[0] != '#' {
			s.maskRange(start+colon+1, s.findLineEnd(start))
		}
		start += len(line)
	}
}

// maskAfterKey masks the value of the key text[start:end], and returns the offset at which the scan resumes.
func (s *scanner) maskAfterKey(start, end int, key strength) int {
	savedThreshold := s.strictThreshold
	if savedThreshold < strong && s.isLabelKey(start, end) {
		s.strictThreshold = strong
	}
	s.keyName = s.text[start:end]
	next := s.maskKeyValue(start, end, key)
	s.strictThreshold, s.keyName = savedThreshold, nil
	return next
}

// isLabelKey reports whether the key text[start:end] more likely names a label, a flag, a route or
// a resource than a credential, as forgotPassword, "/reset_password" and Laravel's "passwords" do.
func (s *scanner) isLabelKey(start, end int) bool {
	name := s.text[start:end]
	if s.dialect == program && (s.getByte(start-1) == '/' || isOneOf(name, "passwords") && quote[s.getByte(s.skipAtMost(s.skipQuote(end), keyValueSeparators, maxLookaround))]) {
		return true
	}
	rest, last := cutLastWord(name)
	_, verb := cutLastWord(bytes.TrimRight(rest, "-_."))
	return isOneOf(last, "password", "secret", "token") && isOneOf(verb, "forgot", "forgotten", "lost", "enter", "your", "invalid", "incorrect", "wrong",
		"missing", "show", "hide", "toggle", "copy", "change", "require", "requires", "has", "use", "allow", "label", "title")
}

var keyValueSeparators = newCharset(" \t\n:=>")

func (s *scanner) maskKeyValue(start, end int, key strength) int {
	if s.getByte(start-1) == '<' || s.getByte(start-1) == ':' && s.getByte(s.skipBack(start-1, wordChars)-1) == '<' {
		if next, ok := s.maskElement(end, key); ok {
			return next
		}
	}
	if next, ok := s.maskNameValuePair(start, end, key); ok {
		return next
	}
	if s.hasPrefix(start-2, "${") {
		if closing := s.findWithin(end, "}", maxLookaround); closing >= 0 {
			s.maskLiteral(start-2, closing+1)
		}
		return end
	}

	if s.dialect == program && s.maskTupleAssignment(start, end, key) {
		return end
	}
	quoteEnd := s.skipQuote(end)
	if item := s.findFlagValue(start, quoteEnd); item > 0 {
		return s.maskAssignedValue(item, keyContext{key: key, keyStart: start})
	}
	if s.dialect == json && key == weak && (s.getByte(start-1) == '@' || s.getByte(start-1) == '/') {
		return end // a module, as in "@/auth"
	}
	if quoteEnd > end && s.dialect != message {
		s.maskKeyArgument(start, end, quoteEnd, key)
	}
	i := s.skipBlanks(s.skipDeclarator(quoteEnd))
	if s.dialect == program && s.isLineEnd(i) { // a formatter may break the line before the operator
		if next := s.skipLayout(i); s.getByte(next) == '=' && space[s.getByte(s.skipOne(next+1, ">"))] || s.isFallbackOperator(next) {
			i = next
		}
	}
	if s.dialect == json || s.dialect == message && quoteEnd > end {
		i = s.skipRun(i, space)
	}
	v := keyContext{key: key, keyStart: start, isKeyQuoted: quoteEnd > end}
	v.indent, v.isLeading = s.findKeyColumn(start)
	if opening := s.getByte(start - 1); !v.isKeyQuoted && quote[opening] {
		v.enclosingQuote = opening
	}
	hasSpaceAfter := s.isLineEnd(i+1) || s.skipBlanks(i+1) > i+1
	if !v.isLeading && hasSpaceAfter && s.skipOne(i, ":=") > i && (s.dialect == plain || s.dialect == yaml) { // a key of several words
		v.indent, v.isLeading = s.findKeyColumn(s.skipRun(s.skipBack(start, phraseChars), blank))
	}
	if table := s.skipAtMost(s.skipOne(i, ":="), space, maxLookaround); s.getByte(table) == '{' && s.getByte(table+1) != '{' && table > i {
		if overrun, _ := s.maskValueField(table, s.findRecordEnd(table), key); overrun > 0 { // "password": {"value": "x"}
			return overrun
		}
	}
	if toLower(s.text[end-1]) == 's' && (key > ambiguous || hasSuffixFold(s.keyName, "secrets")) && s.skipOne(i, ":=") > i {
		s.maskChildValues(s.skipBlanks(i+1), v)
	}
	switch {
	case s.hasPrefix(i, "||="), s.hasPrefix(i, "??="):
		return s.maskAssignedValue(i+3, v)
	case s.hasPrefix(i, "=>"), s.hasPrefix(i, ":="), s.hasPrefix(i, "?="):
		v.isLeading = v.isLeading && s.dialect != script
		return s.maskAssignedValue(i+2, v)
	case s.hasPrefix(i, "=="), s.hasPrefix(i, "::"), s.hasPrefix(i, "://"), s.hasPrefix(i, "=~"):
		return end
	case s.getByte(i) == '=':
		if s.dialect == script && i > quoteEnd && !v.isLeading && s.getByte(s.skipBack(start, variableSigils)) == '$' {
			return end // a comparison, as in [ "$password" = "x" ]
		}
		v.isLeading = v.isLeading && (s.dialect != shell && s.dialect != script || i > quoteEnd)
		return s.maskAssignedValue(i+1, v)
	case s.getByte(i) == ':':
		// A colon without a following space is probably part of a name, as in image:tag.
		isTarget := s.dialect == shell && v.isLeading
		isLineKey := v.isLeading && (s.dialect == plain || s.dialect == yaml && isPassword(s.text[start:end]))
		if s.dialect == sql && !v.isKeyQuoted || s.dialect == script && s.getByte(start-1) == '$' {
			return end // a parameter or a variable
		}
		if s.dialect == script && !v.isKeyQuoted && (!v.isLeading || v.enclosingQuote != 0 || s.isInComment(v)) {
			return s.maskStrictly(i+1, v) // usually a message, as in echo "Bad password: try again"
		}
		if v.isKeyQuoted || hasSpaceAfter && !isTarget || isLineKey || s.dialect == message || quote[s.getByte(i+1)] {
			return s.maskAssignedValue(i+1, v)
		}
	case s.findBoundLiteral(v, end, i) > 0:
		return s.maskStrictly(s.findBoundLiteral(v, end, i), v)
	case s.getByte(end) == '(' && s.dialect == program && s.findLiteral(s.skipLayout(end+1)) >= 0:
		return s.maskStrictly(s.skipLayout(end+1), v) // setPassword("x")
	case (s.dialect == program || s.strictThreshold == strong) && s.isFallbackOperator(i):
		s.maskFallbacks(i, key) // env.PASSWORD || "x"
	case i > end && !v.isKeyQuoted && s.takesArgument(v, i):
		v.isLeading = v.isLeading && s.dialect == plain || s.followsWord(start, "env")
		return s.maskAssignedValue(i, v)
	}
	return end
}

func (s *scanner) isFallbackOperator(i int) bool {
	return s.hasPrefix(i, "||") || s.hasPrefix(i, "??") || s.hasPrefix(i, "?:") || s.hasPrefix(i, "or") && space[s.getByte(i+2)]
}

// skipDeclarator skips what may separate a key from its assignment operator: the end of
// a subscript, an array's size, the accessors of a C# property, or Visual Basic's type.
func (s *scanner) skipDeclarator(i int) int {
	switch next := s.skipAtMost(i, space, maxLookaround); {
	case s.getByte(next) == ']' && (next == i || quote[s.getByte(i-1)]):
		return next + 1
	case s.getByte(i) == '[' && s.getByte(s.skipAtMost(s.skipLayout(i+1), digit, 4)) == ']':
		return s.skipAtMost(s.skipLayout(i+1), digit, 4) + 1
	case s.getByte(next) == '{' && s.hasPrefix(s.skipLayout(next+1), "get;"):
		return max(i, s.findWithin(next, "}", maxLookaround)+1)
	case s.hasPrefix(i, " As String"):
		return i + len(" As String")
	}
	return i
}

var variableSigils = newCharset("${")

// maskStrictly is like maskAssignedValue, but requires the value to look like a secret.
func (s *scanner) maskStrictly(i int, v keyContext) int {
	savedThreshold := s.strictThreshold
	s.strictThreshold, v.isLeading = strong, false
	defer func() { s.strictThreshold = savedThreshold }()
	return s.maskAssignedValue(i, v)
}

func (s *scanner) isInComment(v keyContext) bool {
	return v.isLeading && bytes.ContainsAny(s.text[v.keyStart-v.indent:v.keyStart], "#;")
}

// findFlagValue returns the offset of the item after the flag text[start:end] in a list such as ["--password", "x"]
// or its YAML equivalent, or 0.
func (s *scanner) findFlagValue(start, end int) int {
	if !s.hasPrefix(start, "--") {
		return 0
	}
	operatorIndex := s.skipAtMost(end, space, maxLookaround)
	item := s.skipAtMost(operatorIndex+1, space, maxLookaround)
	inBrackets := quote[s.getByte(end-1)] && s.getByte(operatorIndex) == ',' && quote[s.getByte(item)]
	inBlock := s.dialect == yaml && s.hasPrefix(s.skipBack(start, quote)-2, "- ") && s.isLineEnd(end) && s.hasPrefix(operatorIndex, "- ") && !s.isMapping(item)
	if !inBrackets && !inBlock || s.getByte(s.skipQuote(item)) == '-' {
		return 0
	}
	return item
}

// skipQuote skips one quote, which may be escaped.
func (s *scanner) skipQuote(i int) int {
	if j := s.skipAtMost(i, backslash, 3); quote[s.getByte(j)] {
		return j + 1
	}
	return i
}

var (
	backslash = newCharset(`\`)
	// keyPrefixChars may precede the first key of a line: indentation, and list and comment markers.
	keyPrefixChars = newCharset(" \t-#;\"'")
)

// findKeyColumn returns the column of the key at i, and whether it is the first token on its line.
func (s *scanner) findKeyColumn(i int) (column int, isLeading bool) {
	if quote[s.getByte(i-1)] {
		i--
	}
	start := s.skipBack(i, keyPrefixChars)
	return i - start, start == 0 || s.text[start-1] == '\n'
}

// followsWord reports whether the word before offset i is one of words.
func (s *scanner) followsWord(i int, words ...string) bool {
	end := s.skipBlanksBack(i)
	return isOneOf(s.text[s.skipBack(end, wordChars):end], words...)
}

var nonSpace = newInverseCharset(" \t\r\n")
