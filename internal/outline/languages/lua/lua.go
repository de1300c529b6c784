// Package lua outlines Lua files.
package lua

import (
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// Lua uses the lexer engine, because its tree-sitter scanner keeps state in C globals and cannot parse two files
// concurrently.

var (
	keywords  = builder.NewWordSet("and break do else elseif end false for function goto if in local nil not or repeat return then true until while")
	builtins  = builder.NewWordSet("_ ipairs pairs require self")
	binary    = builder.NewWordSet("and or + - * / // % ^ .. < <= > >= == ~= != & | ~ << >>")
	unary     = builder.NewWordSet("not - # ~")
	blockEnds = builder.NewWordSet("end until else elseif")
)

func scanLua(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case strings.HasPrefix(rest, "--"):
		if end := findLongBracketEnd(text, offset+2); end > 0 {
			return lexer.CommentToken, end
		}
		return lexer.CommentToken, lexer.FindLineEnd(text, offset)
	case offset == 0 && rest[0] == '#':
		return lexer.CommentToken, lexer.FindLineEnd(text, offset)
	case rest[0] == '"' || rest[0] == '\'':
		return lexer.StringToken, lexer.FindQuotedEnd(text, offset)
	case findLongBracketEnd(text, offset) > 0:
		return lexer.StringToken, findLongBracketEnd(text, offset)
	case strings.HasPrefix(rest, "..."):
		return lexer.OperatorToken, offset + 3
	case len(rest) > 1 && !builder.IsWordByte(rest[0]) && (binary[rest[:2]] || rest[:2] == "::"):
		return lexer.OperatorToken, offset + 2
	case '0' <= rest[0] && rest[0] <= '9':
		if end := lexer.FindWordEnd(text, offset); strings.HasPrefix(text[end:], ".") {
			return lexer.NumberToken, lexer.FindWordEnd(text, end+1)
		}
	}
	return lexer.NoToken, 0
}

// findLongBracketEnd returns the end of the [==[long bracket]==] at an offset, or 0.
func findLongBracketEnd(text string, offset int) int {
	rest, ok := strings.CutPrefix(text[offset:], "[")
	if !ok {
		return 0
	}
	level := lexer.CountLeadingBytes(rest, '=')
	if !strings.HasPrefix(rest[level:], "[") {
		return 0
	}
	return lexer.FindDelimiterEnd(text, offset+level+2, "]"+rest[:level]+"]")
}

// A luaFile reads its tokens by recursive descent.
type luaFile struct {
	*lexer.File
	i, depth         int // the index of the next token, and the recursion depth
	indent           int16
	container, class string
	inCode           bool
	// unbalanced is true if an "end" is missing, so that indentation also ends blocks.
	unbalanced bool
	locals     builder.Scopes[struct{}]
	defined    map[string]bool
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	f := luaFile{File: lexer.TokenizeFile(b, scanLua), defined: map[string]bool{}}
	open := 0
	for i := range f.Tokens {
		switch f.TokenText(i) {
		case "function", "if", "do", "repeat":
			open++
		case "end", "until":
			open--
		}
	}
	f.unbalanced = open > 0
	for f.i < len(f.Tokens) {
		f.readStatement()
	}
	f.HasErrors = f.HasErrors || open != 0
	return f.Err()
}

func (f *luaFile) accept(text string) bool {
	if f.TokenText(f.i) != text {
		return false
	}
	f.i++
	return true
}

func (f *luaFile) isName(i int) bool { return f.IsWord(i) && !keywords[f.TokenText(i)] }

// readBlock reads statements and their closing "end", in a scope that binds names. Variables are symbols in a branch
// of a top-level "if", and in no other block.
func (f *luaFile) readBlock(isBranch bool, names ...string) {
	indent, inCode, mark := f.indent, f.inCode, f.locals.Open()
	f.inCode = inCode || !isBranch
	for _, name := range names {
		f.locals.Bind(name, struct{}{})
	}
	outdented := func(by int16) bool { return f.unbalanced && f.StartsLine(f.i) && f.Token(f.i).Indent <= indent-by }
	for f.i < len(f.Tokens) && !blockEnds[f.TokenText(f.i)] && !lexer.IsClosingBracket(f.Kind(f.i)) && !outdented(0) {
		f.readStatement()
	}
	switch {
	case outdented(1):
	case f.accept("until"):
		f.readExpressions()
	case f.TokenText(f.i) != "else" && f.TokenText(f.i) != "elseif":
		f.accept("end")
	}
	f.locals.Close(mark)
	f.indent, f.inCode = indent, inCode
}

// enterNesting reports whether the depth limit permits recursion. If it does, the caller must call leaveNesting.
func (f *luaFile) enterNesting() bool {
	if f.StartsLine(f.i) {
		f.indent = f.Token(f.i).Indent
	}
	if f.depth == 2*lexer.MaxNesting {
		f.i, f.HasErrors = f.i+1, true
		return false
	}
	f.depth++
	return true
}

func (f *luaFile) leaveNesting() { f.depth-- }

func (f *luaFile) readStatement() {
	if !f.enterNesting() {
		return
	}
	defer f.leaveNesting()
	first := f.i
	// Lua 5.5's "global" is a keyword only before a name.
	declares := f.accept("local") || f.IsWord(f.i+1) && !f.StartsLine(f.i+1) && f.accept("global")
	switch {
	case f.accept("function"):
		path := f.i
		f.i = f.FindPathEnd(path)
		if f.Kind(f.i) == ':' {
			f.i += 2
		}
		f.readFunction(first, path, f.i)
	case declares || f.isName(f.i) || f.Kind(f.i) == '(':
		f.readAssignment(first)
	case f.accept("for"):
		var names []string
		for ; f.isName(f.i) || f.Kind(f.i) == ','; f.i++ {
			names = append(names, f.TokenText(f.i))
		}
		if f.accept("=") || f.accept("in") {
			f.readExpressions()
		}
		f.accept("do")
		f.readBlock(false, names...)
	case f.accept("if"):
		for hasMore := true; hasMore; hasMore = f.accept("elseif") {
			f.readExpression()
			f.accept("then")
			f.readBlock(true)
		}
		if f.accept("else") {
			f.readBlock(true)
		}
	case f.accept("while"):
		f.readExpression()
		f.accept("do")
		f.readBlock(false)
	case f.accept("do"), f.accept("repeat"):
		f.readBlock(false)
	case f.accept("return"):
		f.readExpressions()
	case f.accept("goto"):
		f.i++
	case f.accept("::"):
		f.i += 2
	default:
		f.i++
	}
}

// readFunction reads parameters and a body. The tokens [path, pathEnd) are its name, as in a.b:c.
func (f *luaFile) readFunction(first, path, pathEnd int) {
	container, class, body := f.container, f.class, f.i
	var parameters []string
	if f.Kind(f.i) == '(' {
		for body = f.SkipGroup(f.i); f.i < body; f.i++ {
			if f.IsWord(f.i) {
				parameters = append(parameters, f.TokenText(f.i))
			}
		}
	}
	index, s := len(f.Symbols), syntax.Symbol{Container: container}
	if path < pathEnd && f.isName(pathEnd-1) {
		s.Name = f.TokenText(pathEnd - 1)
		if owner := f.JoinTokens(path, pathEnd-2); owner != "" {
			s.Container, s.Kind, f.class = builder.Qualify(container, owner), syntax.Method, builder.ExtractLastName(owner)
		}
		f.container = s.QualifiedName()
	}
	f.readBlock(false, parameters...)
	f.InsertSymbol(index, s, builder.Extent{Start: f.Start(first), Body: f.End(body - 1), End: f.End(f.i - 1)})
	f.container, f.class = container, class
}

// readAssignment reads a call, or names and their assigned values.
func (f *luaFile) readAssignment(first int) {
	declares, target := f.i > first, f.i
	if end := f.FindPathEnd(target); f.isName(target) && f.Kind(end) == '=' {
		if f.TokenText(end+1) == "function" {
			f.i = end + 2
			f.readFunction(first, target, end)
			return
		}
		if module, after := f.parseRequire(end + 1); module != "" && f.Kind(after) != '.' && f.Kind(after) != ':' && f.Kind(after) != '(' {
			f.AddImport(syntax.Import{Path: module, Alias: f.JoinTokens(target, end)}, f.Start(end+1))
			f.i = after
			return
		}
	}
	var names []string
	for hasMore := true; hasMore; hasMore = f.accept(",") {
		name, next := f.TokenText(f.i), f.Kind(f.i+1)
		_, isLocal := f.locals.Lookup(name)
		if f.isName(f.i) && (declares || (next == '=' || next == ',') && !f.inCode && !isLocal && !f.defined[name]) {
			names = append(names, name)
			f.i++
		} else {
			f.readOperand()
		}
		if declares && f.accept("<") { // <const>
			f.i += 2
		}
	}
	index := len(f.Symbols)
	if f.accept("=") {
		f.readExpressions()
	}
	for _, name := range slices.Backward(names) {
		if f.inCode && f.TokenText(first) == "local" {
			f.locals.Bind(name, struct{}{})
		} else if !f.defined[name] {
			f.defined[name] = true
			f.InsertSymbol(index, syntax.Symbol{Name: name, Kind: builder.InferKindFromCase(name)}, f.NewExtent(first, first, f.i))
		}
	}
}

// parseRequire returns the module, and the index after the call, if a call of require is at i.
func (f *luaFile) parseRequire(i int) (module string, after int) {
	switch {
	case f.TokenText(i) != "require":
	case f.Kind(i+1) == lexer.StringToken:
		return f.Unquote(i + 1), i + 2
	case f.Kind(i+1) == '(' && f.Kind(i+2) == lexer.StringToken && f.Kind(i+3) == ')':
		return f.Unquote(i + 2), i + 4
	}
	return "", i
}
