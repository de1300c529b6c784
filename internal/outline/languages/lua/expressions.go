package lua

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

func (f *luaFile) readExpressions() {
	for hasMore := true; hasMore; hasMore = f.accept(",") {
		f.readExpression()
	}
}

func (f *luaFile) readExpression() {
	for {
		for unary[f.TokenText(f.i)] {
			f.i++
		}
		f.readOperand()
		if !binary[f.TokenText(f.i)] {
			return
		}
		f.i++
	}
}

// readOperand reads a value, with the members, indexes and arguments that follow it.
func (f *luaFile) readOperand() {
	if !f.enterNesting() {
		return
	}
	defer f.leaveNesting()
	switch kind := f.Kind(f.i); {
	case f.TokenText(f.i) == "function" && f.Kind(f.i+1) == '(':
		f.i++
		f.readFunction(f.i, f.i, f.i)
		return
	case kind == '{':
		f.readGroup()
		return
	case kind == '(':
		f.readGroup()
	case f.isName(f.i):
		f.readName(syntax.Ref{})
	default:
		if text := f.TokenText(f.i); kind == lexer.StringToken || kind == lexer.NumberToken || text == "..." || text == "nil" || text == "true" || text == "false" {
			f.i++
		}
		return
	}
	for {
		switch kind := f.Kind(f.i); {
		case (kind == '.' || kind == ':') && f.isName(f.i+1):
			f.i++
			ref := syntax.Ref{Qualifier: f.ReadQualifier(f.i)}
			if ref.Qualifier == "self" {
				builder.SetReceiver(&ref, "self", syntax.NewNamedType(f.class))
			} else if _, isLocal := f.locals.Lookup(ref.Qualifier); isLocal {
				ref.Qualifier = syntax.QualifierUnknown
			}
			f.readName(ref)
		case lexer.GetClosingBracket(kind) != 0:
			f.readGroup()
		case kind == lexer.StringToken:
			f.i++
		default:
			return
		}
	}
}

func (f *luaFile) readName(ref syntax.Ref) {
	ref.Name = f.TokenText(f.i)
	if next := f.Kind(f.i + 1); next == '(' || next == '{' || next == lexer.StringToken {
		ref.Kind = syntax.Call
	}
	module, _ := f.parseRequire(f.i)
	f.AddImport(syntax.Import{Path: module}, f.Start(f.i))
	if _, isLocal := f.locals.Lookup(ref.Name); ref.Qualifier != "" || !isLocal && !builtins[ref.Name] {
		f.AddRef(ref, f.Start(f.i))
	}
	f.i++
}

// readGroup reads a bracketed group: arguments, an index or the fields of a table.
func (f *luaFile) readGroup() {
	closer, indent := f.SkipGroup(f.i)-1, f.indent
	for f.i++; f.i < closer; {
		first := f.i
		if f.StartsLine(first) {
			f.indent = f.Token(first).Indent
		}
		switch {
		case f.Kind(first) == '[':
			f.readGroup()
		case !f.isName(first) || f.Kind(first+1) != '=':
			f.readExpression()
		case f.TokenText(first+2) == "function":
			f.i += 3
			f.readFunction(first, first, first+1)
		default:
			f.i += 2
		}
		f.i = max(f.i, first+1)
	}
	f.i, f.indent = max(f.i, closer+1), indent
}
