package lexer

// PairBrackets matches opening and closing brackets. If they are unbalanced it uses indentation, so that a missing
// bracket affects only its own declaration.
func (f *File) PairBrackets() *File {
	var open []int32
	for i, t := range f.Tokens {
		switch last := len(open) - 1; {
		case GetClosingBracket(t.kind) != 0 && len(open) < MaxNesting:
			open = append(open, int32(i))
		case last >= 0 && t.kind == GetClosingBracket(f.Tokens[open[last]].kind):
			f.Tokens[open[last]].closer, open = int32(i), open[:last]
		case GetClosingBracket(t.kind) != 0 || IsClosingBracket(t.kind):
			return f.pairByIndent()
		}
	}
	if len(open) > 0 {
		return f.pairByIndent()
	}
	return f
}

// pairByIndent inserts missing closing brackets, and removes unmatched ones.
func (f *File) pairByIndent() *File {
	type opener struct {
		index  int
		indent int16
	}
	var (
		open   []opener
		out    []Token
		indent int16
	)
	getExpectedCloser := func() byte { return GetClosingBracket(out[open[len(open)-1].index].kind) }
	closeWith := func(t Token) {
		out[open[len(open)-1].index].closer = int32(len(out))
		out, open = append(out, t), open[:len(open)-1]
	}
	insertCloser := func() {
		end := out[len(out)-1].end
		closeWith(Token{start: end, end: end, Indent: -1, kind: getExpectedCloser()})
	}
	for i, t := range f.Tokens {
		if t.Indent >= 0 {
			indent = t.Indent
			for len(open) > 0 && open[len(open)-1].indent >= indent && (open[len(open)-1].indent > indent || t.kind != getExpectedCloser()) {
				insertCloser()
			}
		}
		switch {
		case GetClosingBracket(t.kind) == 0 && !IsClosingBracket(t.kind):
			out = append(out, t)
		case len(open) > 0 && t.kind == getExpectedCloser():
			closeWith(t)
		case GetClosingBracket(t.kind) != 0 && len(open) < MaxNesting:
			open, out = append(open, opener{len(out), f.findStatementIndent(i, indent)}), append(out, t)
		}
	}
	for len(open) > 0 {
		insertCloser()
	}
	f.Tokens, f.HasErrors = out, true
	return f
}

// findStatementIndent returns the indentation of the statement that contains the bracket at index open. That is the
// indentation of the bracket's line, unless the line continues a header that began earlier.
func (f *File) findStatementIndent(open int, indent int16) int16 {
	const maxHeaderTokens = 300
	inner := f.Token(open + 1)
	for i := open; i >= max(0, open-maxHeaderTokens) && inner.Indent > 0 && inner.Indent <= indent && !IsClosingBracket(inner.kind); i-- {
		if lineIndent := f.Tokens[i].Indent; lineIndent >= 0 && lineIndent < inner.Indent {
			return lineIndent
		}
	}
	return indent
}

// GetClosingBracket returns the bracket that closes kind, or 0 if kind is not an opening bracket.
func GetClosingBracket(kind byte) byte {
	switch kind {
	case '(':
		return ')'
	case '[', '{':
		return kind + 2
	}
	return 0
}

// IsClosingBracket reports whether kind is ), ] or }.
func IsClosingBracket(kind byte) bool { return kind == ')' || kind == ']' || kind == '}' }
