// Package css outlines CSS and its preprocessors.
package css

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// scanCSS also recognizes SCSS, Sass and Less. A word includes its sigil, as in .a, #a, @a, $a and &-a.
func scanCSS(text string, offset int) (kind byte, end int) {
	rest := text[offset:]
	if address, ok := strings.CutPrefix(rest, "url("); ok && !strings.HasPrefix(address, `"`) && !strings.HasPrefix(address, "'") {
		if i := strings.IndexAny(address, "()\n"); i >= 0 && address[i] == ')' {
			return lexer.StringToken, offset + len("url(") + i + 1
		}
	}
	end = offset
	if strings.IndexByte(".#@&%", rest[0]) >= 0 && !strings.HasPrefix(rest[1:], "{") {
		end++
	}
	for name := end; ; {
		end = lexer.FindDashedWordEnd(text, end)
		switch {
		case strings.HasPrefix(text[end:], "#{") || strings.HasPrefix(text[end:], "@{"):
			end = lexer.FindBracedEnd(text, end+1)
		case strings.HasPrefix(text[end:], `\`) && end+1 < len(text):
			end += 2
		case end == name:
			return lexer.ScanCStyle(text, offset)
		case '0' <= text[name] && text[name] <= '9':
			return lexer.NumberToken, end
		default:
			return lexer.WordToken, end
		}
	}
}

type cssFile struct {
	*lexer.File
	indented bool // the file is Sass, which has no braces
	locals   builder.Scopes[struct{}]
	defined  map[string]bool
}

// A statementContext is the lexical context of a statement.
type statementContext struct {
	selector string // the name of the enclosing rule, which & refers to
	inRule   bool
	depth    int
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	f := cssFile{File: lexer.TokenizeFile(b, scanCSS), defined: map[string]bool{}}
	f.indented = f.FindKind(0, len(f.Tokens), "{;") == len(f.Tokens)
	f.readBlock(0, len(f.Tokens), statementContext{})
	return f.Err()
}

func (f *cssFile) readBlock(from, to int, context statementContext) {
	for first := from; first < to && context.depth < lexer.MaxNesting; {
		stop, body, end := f.parseStatement(first, to)
		inner, mark := context, f.locals.Open()
		inner.depth++
		switch word := f.TokenText(first); {
		case strings.HasPrefix(word, "@") && f.Kind(first+1) != ':':
			inner.inRule = f.readAtRule(first, stop, end) || context.inRule
		case body < end && f.Kind(stop-1) != ':' && !strings.HasPrefix(word, "--"):
			inner.selector, inner.inRule = f.readSelectors(first, stop, end, context), true
		case f.Kind(first+1) == ':':
			f.readUses(first+2, stop)
			f.readDeclaration(first, end, context)
			mark = f.locals.Open()
		case strings.HasPrefix(word, "."): // a mixin of Less
			f.AddRef(syntax.Ref{Name: word[1:], Kind: syntax.Call}, f.Start(first))
			f.readUses(first+1, stop)
		}
		f.readBlock(body, end, inner)
		f.locals.Close(mark)
		first = end
	}
}

// parseStatement returns the end of a statement's header, the start of its body, and its end.
func (f *cssFile) parseStatement(first, to int) (stop, body, end int) {
	if !f.indented {
		stop = f.FindKind(first, to, "{;")
		end = min(f.SkipGroup(stop), to)
		return stop, min(stop+1, end), end
	}
	for stop = f.SkipGroup(first); stop < to && (!f.StartsLine(stop) || f.Kind(stop-1) == ','); {
		stop = f.SkipGroup(stop)
	}
	for end = stop; end < to && (!f.StartsLine(end) || f.Token(end).Indent > f.Token(first).Indent); {
		end = f.SkipGroup(end)
	}
	return stop, stop, end
}

// readAtRule reads a statement such as @mixin, and reports whether its variables are local to it.
func (f *cssFile) readAtRule(first, stop, end int) bool {
	name := f.TokenText(first + 1)
	define := func(kind syntax.Kind) {
		f.AddSymbol(syntax.Symbol{Name: name, Kind: kind}, f.newHeaderExtent(first, stop, end))
	}
	switch f.TokenText(first) {
	case "@import", "@use", "@forward":
		for i := first + 1; i < stop; i++ {
			if f.Kind(i) == lexer.StringToken && (f.TokenText(first) == "@import" || i == first+1) {
				f.AddImport(syntax.Import{Path: strings.TrimSuffix(strings.TrimPrefix(f.Unquote(i), "url("), ")")}, f.Start(i))
			}
		}
	case "@mixin", "@function":
		define(syntax.Function)
		f.bind(first+2, stop)
		f.readUses(first+2, stop)
	case "@each", "@for":
		f.bind(first+1, min(stop, first+2+2*strings.Count(f.TokenText(first+2), ",")))
		f.readUses(first+2, stop)
	case "@keyframes", "@utility", "@custom-variant":
		define(syntax.Selector)
	case "@property":
		f.defined[name] = true
		define(syntax.Variable)
	case "@include":
		called := first + 1
		if strings.HasPrefix(f.TokenText(called+1), ".") && f.End(called) == f.Start(called+1) {
			called++ // after its module's name
		}
		f.AddRef(syntax.Ref{Name: strings.TrimPrefix(f.TokenText(called), "."), Kind: syntax.Call}, f.Start(called))
		f.readUses(called+1, stop)
	default:
		f.readUses(first+1, stop)
		return false
	}
	return true
}

func (f *cssFile) newHeaderExtent(first, stop, end int) builder.Extent {
	return builder.Extent{Start: f.Start(first), Body: f.End(stop - 1), End: f.End(end - 1)}
}

func (f *cssFile) bind(from, to int) {
	for i := from; i < to; i++ {
		if name := f.TokenText(i); strings.HasPrefix(name, "$") && f.Kind(i-1) != ':' {
			f.locals.Bind(name, struct{}{})
		}
	}
}

// readSelectors names a rule after the last class or id in each of its selectors, or after the whole selector if it
// has neither. It returns the first name.
func (f *cssFile) readSelectors(first, stop, end int, context statementContext) (firstName string) {
	seen := map[string]bool{}
	for from := first; from < stop; {
		to, name := f.FindKind(from, stop, ","), ""
		for i := from; i < to; i = f.SkipGroup(i) {
			if word := f.TokenText(i); f.IsWord(i) && strings.IndexByte(".#%", word[0]) >= 0 {
				name = word[1:]
			} else if f.IsWord(i) && word[0] == '&' && context.selector != "" {
				name = context.selector + word[1:]
			}
		}
		if name == "" && !context.inRule && from < to {
			name = strings.Join(strings.Fields(f.Text[f.Start(from):f.End(to-1)]), " ")
		}
		if !seen[name] && len(name) <= builder.MaxContainerBytes && !strings.Contains(name, "{") {
			seen[name] = true
			f.AddSymbol(syntax.Symbol{Name: name, Kind: syntax.Selector}, f.newHeaderExtent(first, stop, end))
		}
		if from == first {
			firstName = name
		}
		from = to + 1
	}
	if firstName == "" || len(firstName) > builder.MaxContainerBytes {
		return context.selector
	}
	return firstName
}

// readDeclaration defines a variable or custom property at its first assignment in the file.
func (f *cssFile) readDeclaration(first, end int, context statementContext) {
	name := f.TokenText(first)
	switch isCustom := strings.HasPrefix(name, "--"); {
	case !isCSSVariable(name):
	case context.inRule && !isCustom:
		f.locals.Bind(name, struct{}{})
	case f.defined[name]:
		f.AddRef(syntax.Ref{Name: name}, f.Start(first))
	default:
		f.defined[name] = true
		f.AddSymbol(syntax.Symbol{Name: name, Kind: syntax.Variable}, f.NewExtent(first, first, end))
	}
}

func isCSSVariable(word string) bool {
	return len(word) > 1 && (word[0] == '$' || word[0] == '@' || strings.HasPrefix(word, "--")) && !strings.Contains(word, "{")
}

var builtins = builder.NewWordSet("and attr calc clamp hsl hsla if max min minmax not or repeat rgb rgba url var")

func (f *cssFile) readUses(from, to int) {
	for i := from; i < to; i++ {
		name := strings.TrimPrefix(f.TokenText(i), ".") // after a module's name
		switch _, isLocal := f.locals.Lookup(name); {
		case !f.IsWord(i) || isLocal:
		case strings.Contains(name, "#{"):
			open := f.Start(i) + strings.Index(f.TokenText(i), "#{") + 1
			if code := f.Text[open+1 : max(open+1, lexer.FindBracedEnd(f.Text[:f.End(i)], open)-1)]; !strings.Contains(code, "#{") {
				inner := *f
				inner.File = lexer.Tokenize(f.Builder, syntax.Span{Start: open + 1, End: open + 1 + len(code)}, scanCSS)
				inner.readUses(0, len(inner.Tokens))
			}
		case isCSSVariable(name):
			f.AddRef(syntax.Ref{Name: name}, f.Start(i))
		case f.Kind(i+1) == '(' && f.End(i) == f.Start(i+1) && !builtins[name] && name != "-":
			f.AddRef(syntax.Ref{Name: name, Kind: syntax.Call}, f.Start(i))
		}
	}
}
