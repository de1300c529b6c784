package groovy

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// readCode adds the references in the tokens [from, to), and reads their closures.
func (f *groovyFile) readCode(from, to int, context statementContext) {
	context.inType, context.inCode = false, true
	for i := from; i < to; i++ {
		switch word := f.TokenText(i); {
		case f.Kind(i) == '{':
			f.readClosure(i, context)
			i = f.SkipGroup(i) - 1
		case (word == "for" || word == "catch") && f.Kind(i+1) == '(':
			declared := i + 2
			for declared < f.SkipGroup(i+1)-1 && f.TokenText(declared) != "in" && strings.IndexByte(":=;", f.Kind(declared)) < 0 {
				declared = f.SkipGroup(declared)
			}
			f.bindParameters(i+2, declared, context)
			i = declared - 1
		case f.IsWord(i):
			f.readName(i, context)
		case f.Kind(i) == lexer.StringToken && word[0] == '"' && !context.inString:
			f.readInterpolations(i, context)
		}
	}
}

func (f *groovyFile) readClosure(open int, context statementContext) {
	defer f.locals.Close(f.locals.Open())
	arrow, closer := open+1, f.SkipGroup(open)-1
	for arrow < closer && (f.IsWord(arrow) || strings.IndexByte(",.<>?[]", f.Kind(arrow)) >= 0) && f.TokenText(arrow) != "case" {
		arrow++
	}
	if f.TokenText(arrow) == "->" {
		f.bindParameters(open+1, arrow, context)
		open = arrow
	}
	if f.Kind(open-1) == ')' && f.TokenText(open-4) == "new" { // an anonymous class
		context.class, context.inType, context.inCode = "", true, false
	}
	f.readBlock(open+1, closer, context)
}

// bindParameters binds the last name before each comma or default value.
func (f *groovyFile) bindParameters(from, to int, context statementContext) {
	for from < to {
		end := f.FindKind(max(from, f.findTypeEnd(from)), to, ",")
		name := f.FindKind(from, end, "=") - 1
		f.readCode(from, name, context)
		f.readCode(name+1, end, context)
		f.locals.Bind(f.TokenText(name), f.parseTypeName(from, name))
		from = end + 1
	}
}

// parseTypeName returns the class name that the tokens [from, to) begin with, or "".
func (f *groovyFile) parseTypeName(from, to int) string {
	end := f.FindPathEnd(from)
	if end > to || !builder.IsCapitalized(f.TokenText(end-1)) || f.Kind(end) == '[' {
		return ""
	}
	return f.JoinTokens(from, end)
}

func (f *groovyFile) readName(i int, context statementContext) {
	ref, next := syntax.Ref{Name: f.TokenText(i)}, f.Kind(i+1)
	_, isLocal := f.locals.Lookup(ref.Name)
	isLabel := next == ':' && (f.StartsLine(i) || f.IsWord(i-1) && f.TokenText(i-1) != "case" || strings.IndexByte("([,", f.Kind(i-1)) >= 0)
	switch {
	case f.Kind(i-1) == '.' && ref.Name != "class":
		ref.Qualifier = f.ReadQualifier(i)
		if typ, isLocal := f.locals.Lookup(ref.Qualifier); isLocal || ref.Qualifier == "it" {
			builder.SetReceiver(&ref, ref.Qualifier, syntax.NewNamedType(typ))
		} else if ref.Qualifier == "this" {
			builder.SetReceiver(&ref, "this", syntax.NewNamedType(context.class))
		}
	case isLocal || isLabel || keywords[ref.Name] || f.TokenText(i-1) == "task":
		return
	}
	// Arguments need no brackets.
	hasArgument := next == lexer.StringToken || next == lexer.NumberToken || next == '{' || next == lexer.WordToken && !keywords[f.TokenText(i+1)]
	if !f.StartsLine(i+1) && (next == '(' || hasArgument && !builder.IsCapitalized(ref.Name)) || f.TokenText(i-1) == "new" && next == '<' {
		ref.Kind = syntax.Call
	}
	f.AddRef(ref, f.Start(i))
}

// readInterpolations reads the $name and ${code} in a string.
func (f *groovyFile) readInterpolations(i int, context statementContext) {
	text := f.Text[:f.End(i)]
	context.inString = true
	for offset := lexer.FindDelimiterEnd(text, f.Start(i), "$"); offset < len(text); offset = lexer.FindDelimiterEnd(text, offset, "$") {
		if text[offset-2] == '\\' {
			continue
		}
		name, _, _ := strings.Cut(text[offset:lexer.FindWordEnd(text, offset)], "$")
		code := syntax.Span{Start: offset, End: offset + len(name)}
		if text[offset] == '{' {
			code.End = lexer.FindBracedEnd(text, offset)
		}
		inner := groovyFile{lexer.Tokenize(f.Builder, code, scanGroovy).PairBrackets(), f.locals}
		inner.readCode(0, len(inner.Tokens), context)
		offset = code.End
	}
}
