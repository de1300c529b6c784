package redact

// A credentialFunction takes a credential as a positional argument.
type credentialFunction struct {
	suffix string // of the callee, in lower case
	index  int    // of the argument
	// isAmbiguous is true if other functions have this name, so that the argument must look like a password.
	isAmbiguous bool
}

var credentialFunctions = [...]credentialFunction{
	// Databases
	{"pdo", 2, false}, {"mysqli", 2, false}, {"mysqli_connect", 2, false}, {"mysql_connect", 2, false}, {"mysql_pconnect", 2, false},
	{"mysql_real_connect", 3, false}, {"odbc_connect", 2, false}, {"oci_connect", 1, false}, {"dbi->connect", 2, false}, {"mysqldb.connect", 2, false}, {"pymysql.connect", 2, false},
	{"getconnection", 2, false}, {"managerdatasource", 2, false}, {"sequelize", 2, false}, {"createcredential", 2, true}, {"connect", 2, true},
	// A user name and a password
	{"networkcredential", 1, false}, {"passwordauthentication", 1, false}, {"passwordcredentials", 1, false}, {"plaincredentials", 1, false},
	{"basicauth", 1, false}, {"basic_auth", 1, false}, {"digestauth", 1, false}, {"basicauthentication", 1, false}, {"plainauth", 2, false},
	{"userpassword", 1, false}, {"auth.basic", 1, false}, {"authtokens.basic", 1, false}, {"credentials.basic", 1, false},
	{"ftp_login", 2, false}, {"ldap_bind", 2, false}, {"wifi.begin", 1, false}, {"login", 1, true}, {"authenticate", 1, true},
	// Cloud providers
	{"awscredentials", 1, false}, {"awsbasiccredentials.create", 1, false}, {"staticcredentials", 1, false},
	{"staticcredentialsprovider", 1, false}, {"clientsecretcredential", 2, false}, {"keycredential", 0, true},
	// Signing keys
	{"jwt.sign", 1, false}, {"jwt.verify", 1, false}, {"jwt.encode", 1, false}, {"jwt::encode", 1, false}, {"jwt.decode", 1, true},
	{"secretkeyspec", 0, false}, {"symmetricsecuritykey", 0, false}, {"createhmac", 1, false}, {"hash_hmac", 2, false}, {"hmac256", 0, false},
	{"cookieparser", 0, false},
}

// credentialFunctionTriggers are the trigger keywords for the credentialFunctions whose names contain no keyword of a key.
var credentialFunctionTriggers = []string{"pdo(", "mysqli(", "nnect", "rdatasource(", "uelize(", "ogin(", "ldap_bind(", "wifi.begin(", "jwt.", "jwt::", "hmac", "cookieparser("}

// maskCredentialArgument masks the credential that is passed to the callee that contains offset i, and reports whether that is a credentialFunction.
func (s *scanner) maskCredentialArgument(i int) bool {
	open := s.skipAtMost(s.skipOne(i, ":"), wordChars, maxLookaround)
	if s.getByte(open) != '(' {
		return false
	}
	for _, f := range credentialFunctions {
		if hasSuffixFold(s.text[:open], f.suffix) {
			s.maskArgument(open, f.index, f.isAmbiguous)
			return true
		}
	}
	return false
}

var (
	targetChars = newCharset(alnumChars + "_$.")
	// continuationChars end a line in the middle of a statement.
	continuationChars = newCharset(",([=+-*|&?")
)

// maskTupleAssignment masks the value of the key text[start:end] in an assignment such as
// `user, password = "ann", "x"`, and reports whether the key is in such an assignment.
func (s *scanner) maskTupleAssignment(start, end int, key strength) bool {
	const maxTargets = 8
	operator, targetCount := end, 1
	for ; s.getByte(operator) == ',' && targetCount < maxTargets; targetCount++ {
		operator = s.skipAtMost(s.skipLayout(operator+1), targetChars, maxLookaround)
	}
	equals := s.skipOne(operator+1, ":")
	if s.getByte(operator) != ' ' || s.getByte(equals) != '=' || !space[s.getByte(equals+1)] {
		return false
	}
	first, index := s.skipBack(start, targetChars), 0
	previous := s.skipLayoutBack(first)
	for ; s.getByte(previous-1) == ',' && targetChars[s.getByte(previous-2)] && index < maxTargets; index++ {
		first = s.skipBack(previous-1, targetChars)
		previous = s.skipLayoutBack(first)
	}
	isStatement := previous == 0 || s.hasLineBreak(previous, first) && !continuationChars[s.getByte(previous-1)] || s.followsWord(first, "const", "var", "local")
	if !isStatement || targetCount+index == 1 {
		return false
	}
	i := s.skipLayout(s.skipOne(s.skipLayout(equals+1), "(["))
	for range index {
		comma := s.skipArgument(i, s.skipAtMost(i, lineChars, maxLookaround))
		if s.getByte(comma) != ',' {
			return false
		}
		i = s.skipLayout(comma + 1)
	}
	s.maskExpression(i, key)
	return true
}

// maskArgument masks the value of the argument at index in the parentheses that open at i.
func (s *scanner) maskArgument(i, index int, isAmbiguous bool) {
	limit := min(i+maxExpressionBytes, len(s.text))
	for range index {
		if i = s.skipArgument(i+1, limit); s.getByte(i) != ',' {
			return
		}
	}
	i = s.skipLayout(i + 1)
	if s.getByte(s.skipAtMost(s.skipAtMost(i, identifierChars, maxLookaround), blank, 1)) == '=' { // a keyword argument, which is classified by its name
		return
	}
	key, savedThreshold := certain, s.strictThreshold
	if isAmbiguous {
		key, s.strictThreshold = strong, strong
	}
	s.maskExpression(i, key)
	s.strictThreshold = savedThreshold
}

// maskKeyArgument handles a quoted key that is an argument of a call, or a subscript, and masks the values after it:
//
//	define("DB_PASSWORD", "x")
//	config("SECRET_KEY", default="x")
//	ENV.fetch("DB_PASSWORD") { "x" }
//	env["DB_PASSWORD"] ?? "x"
//
// The key is text[start:end], and quoteEnd is the end of its closing quote.
func (s *scanner) maskKeyArgument(start, end, quoteEnd int, key strength) {
	open := s.skipLayoutBack(s.skipBack(start, qualifiedKeyChars)-1) - 1
	next := s.skipLayout(quoteEnd)
	if s.dialect == program && s.getByte(next) == ',' && key > weak {
		s.maskFollowingLiteral(open, s.skipLayout(next+1), key)
	}
	if s.getByte(open) != '(' && s.getByte(open) != '[' {
		return
	}
	calleeEnd := open
	if typeStart := s.skipBack(open-1, identifierChars); s.getByte(open-1) == '>' && s.getByte(typeStart-1) == '<' { // GetValue<string>(
		calleeEnd = typeStart - 1
	}
	callee := s.text[s.skipBack(calleeEnd, identifierChars):calleeEnd]
	if len(callee) == 0 && s.dialect != program {
		return
	}
	savedThreshold := s.strictThreshold
	defer func() { s.strictThreshold = savedThreshold }()
	if !isLookup(callee) && !containsOnly(s.text[start:end], upperNameChars) && s.getByte(open) == '(' { // possibly a list of field names
		s.strictThreshold = strong
	}
	p := s.newParser(open, key)
	switch {
	case s.getByte(open) == '[' && s.getByte(next) == ']':
		s.maskFallbacks(next+1, key)
	case s.getByte(open) == '[':
	case len(callee) > 0 && (s.getByte(next) == ',' || s.getByte(next) == ')'):
		s.maskFallbacks(p.parseArguments(open, []byte("get"), key), key)
	case s.getByte(next) == ',' && key > weak && s.isLastArgument(next+1, p.limit): // a pair
		s.maskArgument(open, 1, true)
	}
}

// qualifiedKeyChars includes the separator of .NET's "Jwt:Secret".
var qualifiedKeyChars = newCharset(alnumChars + "-_.:")

// maskFollowingLiteral masks the literal at i, which follows a quoted key and a comma, if the token at
// previous, before the key, shows that the literal is the key's value:
//
//	{ "password", "x" }
//	flag.StringVar(&p, "password", "x", usage)
//	buildConfigField "String", "API_SECRET", "\"x\""
func (s *scanner) maskFollowingLiteral(previous, i int, key strength) {
	if !quote[s.getByte(i)] {
		return
	}
	switch s.getByte(previous) {
	case '{':
		if s.getByte(s.skipLayout(s.skipLiteral(i))) != '}' {
			return
		}
	case ',':
		if hasSuffixFold(s.text[:previous], `"string"`) || hasSuffixFold(s.text[:previous], "'string'") {
			if s.skipQuote(i+1) > i+1 && s.getByte(i+1) != s.getByte(i) { // the literal contains a Java literal
				i++
			}
		} else if s.getByte(s.skipBack(previous, wordChars)-1) != '&' {
			return
		}
	default:
		return
	}
	s.maskStrictly(i, keyContext{key: key, keyStart: i, isKeyQuoted: true})
}
