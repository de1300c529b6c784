package redact

import "bytes"

// An expressionParser masks the literals that an expression can evaluate to, whatever its layout: those
// in parentheses, conversions and concatenations, fallbacks, the branches of a conditional, and the default
// of a lookup. It parses what most languages have in common, and stops at the first token that it does not know.
type expressionParser struct {
	*scanner
	key   strength
	limit int // the offset at which parsing stops
	depth int // the number of open parentheses
}

// maskExpression masks the value of the expression at i. It returns the offset at which the scan resumes,
// which is i unless the expression starts with a literal, because an argument may contain another key.
func (s *scanner) maskExpression(i int, key strength) int {
	p := s.newParser(i, key)
	end := p.parseOperand(i, key)
	p.parseOperators(end)
	if s.findLiteral(i) == i {
		return end
	}
	return i
}

// maskFallbacks masks the fallback values after the lookup that ends at i, as in `env("PASSWORD") or "x"`.
func (s *scanner) maskFallbacks(i int, key strength) {
	p := s.newParser(i, key)
	p.parseOperators(p.parseSuffixes(i, i, key))
}

func (s *scanner) newParser(i int, key strength) expressionParser {
	return expressionParser{scanner: s, key: key, limit: min(i+maxExpressionBytes, len(s.text))}
}

// An operator is a binary operator. yieldsRight is true if its right operand can be the expression's value.
type operator struct {
	text        string
	yieldsRight bool
}

// operators lists longer operators before their prefixes. "=" ends a type annotation or chains assignments.
var operators = [...]operator{
	{"||=", true}, {"??=", true}, {"||", true}, {"??", true}, {"?:", true}, {"or", true}, {"else", true}, {"?", true},
	{"===", false}, {"!==", false}, {"==", false}, {"!=", false}, {"&&", false}, {"and", false}, {"if", false},
	{"is not", false}, {"is", false}, {"in", false}, {"+", false}, {"|", false}, {"=", true},
}

// parseOperators parses the rest of an expression after the operand that ends at i, and returns its end.
func (p *expressionParser) parseOperators(i int) int {
	const maxOperators = 16
	for n, openConditionals := 0, 0; i < p.limit && n < maxOperators; n++ {
		start := p.skipLayout(i)
		op := p.readOperator(start)
		switch {
		case p.getByte(start) == ':' && openConditionals > 0:
			op = operator{":", true}
			openConditionals--
		case p.getByte(i-1) == '}' && p.hasPrefix(i, " //") && quote[p.getByte(start)]: // Perl's operator, which skipLayout skipped
			op = operator{"", true}
		case op.text == "", lower[op.text[0]] && op.text != "or" && p.depth == 0 && p.hasLineBreak(i, start): // the next statement
			return i
		case op.text == "?":
			openConditionals++
		}
		operand, key := p.skipLayout(start+len(op.text)), notCredential
		if op.yieldsRight || op.text == "|" && p.hasPrefix(operand, "default") { // a template's filter
			key = p.key
		}
		i = p.parseOperand(operand, key)
	}
	return i
}

func (p *expressionParser) readOperator(i int) operator {
	for _, op := range operators {
		if p.getByte(i) == op.text[0] && p.hasPrefix(i, op.text) && (!lower[op.text[0]] || space[p.getByte(i+len(op.text))]) && !p.hasPrefix(i, "=>") {
			return op
		}
	}
	return operator{}
}

var (
	identifierChars = newCharset(alnumChars + "_$@")
	unaryOperators  = newCharset("!&*.")
)

// parseOperand parses the operand at i and returns its end. key is harmless if the operand cannot be the expression's value.
func (p *expressionParser) parseOperand(i int, key strength) int {
	if i >= p.limit {
		return i
	}
	for _, prefix := range [...]string{"new ", "await ", "not ", "&'static ", "[]", "|| ", "|_| ", "() -> ", "() => "} {
		if p.getByte(i) == prefix[0] && p.hasPrefix(i, prefix) {
			i += len(prefix)
		}
	}
	i = p.skipAtMost(i, unaryOperators, 2)
	if literal := p.findLiteral(i); literal >= 0 {
		end := p.maskConcatenation(literal, key)
		return p.parseSuffixes(end, end, key)
	}
	end := p.skipAtMost(i, identifierChars, maxLookaround)
	if argument := p.skipAtMost(end, blank, 1); string(p.text[i:end]) == "default" && quote[p.getByte(argument)] { // Go templates
		return p.maskConcatenation(argument, key)
	}
	if p.depth > 0 && end-i >= minPasswordLength && containsOnly(p.text[i:end], digit) {
		p.maskValue(i, end, key)
	}
	return p.parseSuffixes(i, end, key)
}

// parseSuffixes parses the member accesses, calls and subscripts after the name text[nameStart:i], which may be empty.
func (p *expressionParser) parseSuffixes(nameStart, i int, key strength) int {
	for i < p.limit {
		name, next := p.text[nameStart:i], p.skipLayout(i)
		switch {
		case p.getByte(i) == '(' && p.getByte(i-1) == '.': // Elixir's call of a function value
			return p.skipBrackets(i, p.limit)
		case p.getByte(i) == '(':
			i = p.parseArguments(i, name, key)
			nameStart = i
		case p.getByte(i) == '[', p.getByte(i) == '{' && string(name) == "$ENV":
			i = p.skipBrackets(i, p.limit)
			nameStart = i
		case p.getByte(i) == '<' && len(name) > 0 && p.findWithin(i, ">", 64) > 0: // type arguments
			i = p.findWithin(i, ">", 64) + 1
			nameStart = i
		case p.getByte(next) == '{' && p.getByte(i-1) == ')' && !p.hasLineBreak(i, next) && quote[p.getByte(p.skipLayout(next+1))]:
			literal := p.skipLayout(next + 1) // Ruby's fetch("KEY") { "x" }
			if p.getByte(p.skipLayout(p.skipLiteral(literal))) == '}' {
				p.maskConcatenation(literal, key)
			}
			return i
		case p.getByte(next) == '.', p.hasPrefix(next, "?."), p.hasPrefix(next, "->") && !space[p.getByte(next+2)], p.hasPrefix(next, "::"):
			nameStart = p.skipLayout(p.skipAtMost(next, accessOperators, 2))
			i = p.skipAtMost(nameStart, identifierChars, maxLookaround)
		default:
			return i
		}
	}
	return i
}

var accessOperators = newCharset(".?->:")

// parseArguments parses the parentheses that open at i, and returns their end. callee is empty if they only group.
func (p *expressionParser) parseArguments(i int, callee []byte, key strength) int {
	first := getFirstResultArgument(callee)
	if first < 0 || key == notCredential {
		return p.skipBrackets(i, p.limit)
	}
	if isOneOf(callee, "new", "of") && !p.isLastArgument(i+1, p.limit) { // a constructor, and not a conversion
		return p.skipBrackets(i, p.limit)
	}
	inner := expressionParser{scanner: p.scanner, key: key, limit: p.limit, depth: p.depth + 1}
	for index := 0; i < p.limit; index++ {
		start := p.skipLayout(i + 1)
		name := p.text[start:p.skipAtMost(start, identifierChars, maxLookaround)]
		operator := p.skipAtMost(start+len(name), blank, 1)
		isNamed := len(name) > 0 && (p.getByte(operator) == '=' && p.getByte(operator+1) != '=' || p.getByte(operator) == ':' && p.getByte(operator+1) != ':')
		isResult := index == first || len(callee) == 0 || isOneOf(callee, "or", "coalesce", "try")
		if isNamed {
			start, isResult = p.skipLayout(operator+1), isOneOf(name, "default", "defaultvalue", "fallback", "unset")
		}
		if index == 0 && first == 1 && p.findLiteral(start) < 0 { // the setting's name may come second, as in get(source, "NAME", "x")
			if name := p.skipLayout(p.skipArgument(start, p.limit) + 1); quote[p.getByte(name)] && p.skipAtMost(name+1, upperNameChars, maxLookaround) == p.skipLiteral(name)-1 {
				first++
			}
		}
		if isResult {
			start = inner.parseOperators(inner.parseOperand(start, key))
		}
		if i = p.skipArgument(start, p.limit); p.getByte(i) != ',' {
			return min(i+1, len(p.text))
		}
	}
	return i
}

// getFirstResultArgument returns the index of the argument whose value a call may return or convert, or -1.
func getFirstResultArgument(callee []byte) int {
	switch {
	case isOneOf(callee, "", "byte", "bytes", "string", "from", "new", "of", "some", "ptr", "secret", "secretstr", "secretstring", "getbytes",
		"encode", "b64decode", "decodestring", "frombase64string", "fromhex", "sensitive", "field",
		"or", "coalesce", "try", "default", "orelse", "orelseget", "getorelse", "unwrap_or", "unwrap_or_else"):
		return 0
	case isLookup(callee):
		return 1
	}
	return -1
}

// isLookup reports whether callee reads or writes a setting, with its name and then its value or default as arguments.
func isLookup(callee []byte) bool {
	return isOneOf(callee, "get", "fetch", "config", "str", "getproperty", "getordefault", "getstring", "getvalue", "define", "set", "put", "setdefault", "setproperty") ||
		bytes.Contains(callee, []byte("env")) || bytes.Contains(callee, []byte("Env"))
}

// findLiteral returns the offset of the quote of the string literal at i, which may have a prefix such as b or r#, or -1.
func (s *scanner) findLiteral(i int) int {
	start := s.skipAtMost(i, literalPrefixes, 2)
	if !quote[s.getByte(start)] && s.getByte(start) != '`' {
		return -1
	}
	if bytes.ContainsAny(s.text[i:start], "f$") && bytes.ContainsRune(s.text[start:s.skipAtMost(start, lineChars, maxLookaround)], '{') {
		return -1 // interpolated
	}
	return start
}

var literalPrefixes = newCharset("bBrRuUfLN8@$#")

// skipLiteral returns the end of the string literal whose quote is at i.
func (s *scanner) skipLiteral(i int) int { return s.maskQuoted(i, notCredential) }

// maskConcatenation masks the literal whose quote is at i and all literals that are concatenated to it,
// if the first one or their concatenation can be a secret. It returns the end of the last one.
func (p *expressionParser) maskConcatenation(i int, key strength) int {
	spanCount := len(p.spans)
	end := p.maskQuoted(i, key)
	isSecret := len(p.spans) > spanCount || p.hasPrefix(i+1, Placeholder)
	if p.findNextPiece(i, end) < 0 {
		return end
	}
	var pieces []int
	var joined []byte
	for piece := i; piece >= 0 && (isSecret || piece < p.limit); piece = p.findNextPiece(piece, end) {
		end = p.skipLiteral(piece)
		pieces, joined = append(pieces, piece), append(joined, p.text[piece+1:max(piece+1, end-1)]...)
	}
	if key != notCredential && (isSecret || !isPlaceholder(joined) && p.canBeSecret(joined, key)) {
		for _, piece := range pieces {
			p.maskQuoted(piece, certain)
		}
	}
	return end
}

// findNextPiece returns the offset of the quote of the literal that is concatenated to the literal text[start:end], or -1.
func (p *expressionParser) findNextPiece(start, end int) int {
	i := p.skipLayout(end)
	if operatorEnd := p.skipAtMost(i, concatenationOperators, 2); operatorEnd > i {
		if !isOneOf(p.text[i:operatorEnd], "+", ".", "..", "<>", "&", "++") {
			return -1
		}
		return p.findLiteral(p.skipLayout(operatorEnd))
	}
	// An adjacent literal may also be the next key, statement or docstring.
	piece := p.findLiteral(i)
	if piece < 0 || i == end || p.getByte(piece) != p.getByte(start) || p.hasPrefix(piece, `"""`) {
		return -1
	}
	next := p.getByte(p.skipAtMost(p.skipLiteral(piece), blank, maxLookaround))
	isIndented := i-p.skipBack(i, blank) >= start-p.skipBack(start, lineChars)
	if next == ':' || next == '=' || p.depth == 0 && !isIndented && next != ';' && bytes.IndexByte(p.text[end:i], '\\') < 0 {
		return -1
	}
	return piece
}

var concatenationOperators = newCharset("+.<>&")

// skipBrackets returns the end of the brackets that open at i, or an offset at or after limit.
func (s *scanner) skipBrackets(i, limit int) int {
	for i = s.skipArgument(i+1, limit); s.getByte(i) == ',' && i < limit; {
		i = s.skipArgument(i+1, limit)
	}
	return min(i+1, len(s.text))
}

// skipArgument returns the offset of the comma or closing bracket that ends the argument at i, or an offset at or after limit.
func (s *scanner) skipArgument(i, limit int) int {
	for depth := 0; i < limit; i++ {
		switch s.text[i] {
		case '"', '\'', '`':
			i = s.skipLiteral(i) - 1
		case '#', '/':
			i = max(i, s.skipLayout(i)-1)
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			if depth--; depth < 0 {
				return i
			}
		case ',':
			if depth == 0 {
				return i
			}
		}
	}
	return i
}

// isLastArgument reports whether only a closing parenthesis, after an optional comma, follows the argument at i.
func (s *scanner) isLastArgument(i, limit int) bool {
	return s.getByte(s.skipLayout(s.skipOne(s.skipArgument(i, limit), ","))) == ')'
}

// maskTemplateExpression masks the literals in the template expression at i, such as the default in `{{ password | default("x") }}`.
func (s *scanner) maskTemplateExpression(i int, key strength) {
	if s.dialect == program || s.dialect == message {
		return
	}
	switch brace := s.skipOne(i, "$"); {
	case s.hasPrefix(i, "<%="):
		i += len("<%=")
	case s.getByte(brace) == '{' && s.getByte(s.skipLayout(brace+1)) == '{': // Prettier separates the braces in YAML
		i = s.skipLayout(brace+1) + 1
	default:
		return
	}
	dialect := s.dialect
	s.dialect = program
	s.maskExpression(s.skipLayout(s.skipOne(i, "-")), key)
	s.dialect = dialect
}
