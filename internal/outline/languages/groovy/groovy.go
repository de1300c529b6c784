// Package groovy outlines Groovy and Gradle files.
package groovy

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// Groovy, Gradle and Jenkins files use the lexer engine. The tree-sitter grammar fails on most real files, because
// brackets and semicolons are optional.

const modifierList = "abstract def default final native private protected public sealed static synchronized threadsafe transient val var volatile"

var (
	groovyModifiers = builder.NewWordSet(modifierList)
	types           = map[string]syntax.Kind{
		"class": syntax.Class, "record": syntax.Class, "interface": syntax.Interface, "trait": syntax.Interface, "enum": syntax.Enum,
	}
	primitives = builder.NewWordSet("boolean byte char double float int long short void")
	keywords   = builder.NewWordSet(modifierList + ` _ as assert boolean break byte case catch char class continue do double else enum extends false
		finally float for if implements import in instanceof int interface it long new null package permits return short super switch this
		throw throws trait true try void while yield`)
)

func scanGroovy(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case offset == 0 && strings.HasPrefix(rest, "#!"):
		return lexer.CommentToken, lexer.FindLineEnd(text, offset)
	case strings.HasPrefix(rest, `"""`) || strings.HasPrefix(rest, "'''"):
		return lexer.StringToken, lexer.FindEscapedEnd(text, offset+3, rest[:3])
	case rest[0] == '"':
		return lexer.StringToken, lexer.FindInterpolatedEnd(text, offset)
	case strings.HasPrefix(rest, "$/"):
		return lexer.StringToken, lexer.FindDelimiterEnd(text, offset+2, "/$")
	case strings.HasPrefix(rest, "?.") || strings.HasPrefix(rest, "*.") || strings.HasPrefix(rest, ".&") || strings.HasPrefix(rest, "::"):
		return '.', offset + 2
	case strings.HasPrefix(rest, "->") || strings.HasPrefix(rest, "==") || strings.HasPrefix(rest, "..") || strings.HasPrefix(rest, "++") || strings.HasPrefix(rest, "--"):
		return lexer.OperatorToken, offset + 2
	case rest[0] == '/' && !strings.HasPrefix(rest, "//") && !strings.HasPrefix(rest, "/*"):
		// A slash that does not follow an operand begins a string.
		if before := strings.TrimRight(text[:offset], " \t"); before != "" && strings.IndexByte("(,=~:[|", before[len(before)-1]) >= 0 {
			return lexer.StringToken, lexer.FindQuotedEnd(text, offset)
		}
	}
	return lexer.ScanCStyle(text, offset)
}

type groovyFile struct {
	*lexer.File
	locals *builder.Scopes[string] // with their type names, where the file declares them
}

// A statementContext is the lexical context of a statement.
type statementContext struct {
	container, class string
	inType, inCode   bool
	inString         bool
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	f := groovyFile{lexer.TokenizeFile(b, scanGroovy), &builder.Scopes[string]{}}
	f.readBlock(0, len(f.Tokens), statementContext{})
	return f.Err()
}

func (f *groovyFile) readBlock(from, to int, context statementContext) {
	defer f.locals.Close(f.locals.Open())
	for first := from; first < to; {
		for f.Kind(first) == '@' && f.IsWord(first+1) && f.TokenText(first+1) != "interface" {
			end := f.AddPathRefs(first+1, syntax.Use)
			if f.Kind(end) == '(' && !f.StartsLine(end) {
				f.readCode(end, f.SkipGroup(end), context)
				end = f.SkipGroup(end)
			}
			f.AddPreamble(f.Start(first), f.End(end-1))
			first = end
		}
		end := f.findStatementEnd(first, to)
		f.readStatement(first, end, context)
		first = end
	}
}

// findStatementEnd stops at a semicolon, or at a line that does not continue the previous one.
func (f *groovyFile) findStatementEnd(first, to int) int {
	for i := f.SkipGroup(first); i < to; i = f.SkipGroup(i) {
		word := f.TokenText(i)
		continues := strings.IndexByte(".,=+-&|", f.Kind(i-1)) >= 0 || strings.IndexByte(".?:{&|", f.Kind(i)) >= 0 ||
			word == "extends" || word == "implements" || word == "throws" || word == "permits"
		if f.Kind(i-1) == ';' || f.StartsLine(i) && !continues {
			return i
		}
	}
	return to
}

func (f *groovyFile) readStatement(first, end int, context statementContext) {
	i := first
	if f.Kind(i+1) == ':' && context.inCode { // a label, such as Spock's "given:"
		i += 2
	}
	modifiers := i
	for groovyModifiers[f.TokenText(i)] && i < end || f.Kind(i) == '@' {
		i++
	}
	if f.Kind(i) == '<' {
		i = f.findTypeArgumentsEnd(i)
	}
	kind, isType := types[f.TokenText(i)]
	name := f.findTypeEnd(i)
	if name >= end || !f.isName(name) {
		name = i
	}
	isDeclared := name > modifiers && name < end && f.isName(name)
	switch {
	case i >= end:
	case f.TokenText(first) == "package":
		f.Package = f.JoinTokens(first+1, f.FindPathEnd(first+1))
	case f.TokenText(first) == "import":
		f.readImport(first)
	case isType && f.IsWord(i+1) && f.FindKind(i, end, "{") < end:
		f.readTypeDefinition(first, i+1, end, kind, context)
	case f.Kind(name+1) == '(' && name+1 < end && !context.inCode && (isDeclared || context.inType && f.TokenText(name) == context.class):
		f.readCode(i, name, context)
		f.readMethod(first, name, end, context)
	case isDeclared && f.IsWord(name) && (name+1 == end || strings.IndexByte("=;,", f.Kind(name+1)) >= 0):
		f.readCode(i, name, context)
		f.readVariable(first, i, name, end, context)
	default:
		f.readTask(first, end)
		f.readCode(modifiers, end, context)
	}
}

// isName reports whether a token can name a definition. A method may be named by a string.
func (f *groovyFile) isName(i int) bool {
	return f.IsWord(i) && !keywords[f.TokenText(i)] || f.Kind(i) == lexer.StringToken && f.Kind(i+1) == '('
}

// findTypeEnd returns the index after the type at i, or i if there is none.
func (f *groovyFile) findTypeEnd(i int) int {
	end := f.FindPathEnd(i)
	if !f.IsWord(i) || !builder.IsCapitalized(f.TokenText(end-1)) && !primitives[f.TokenText(i)] {
		return i
	}
	if f.Kind(end) == '<' {
		end = f.findTypeArgumentsEnd(end)
	}
	for f.Kind(end) == '[' && f.Kind(end+1) == ']' {
		end += 2
	}
	return end
}

func (f *groovyFile) findTypeArgumentsEnd(open int) int {
	const maxTokens = 100
	for i, depth := open, 0; i < open+maxTokens && (f.IsWord(i) || strings.IndexByte("<>,.?&[]", f.Kind(i)) >= 0); i++ {
		depth += strings.Count(f.TokenText(i), "<") - strings.Count(f.TokenText(i), ">")
		if depth == 0 {
			return i + 1
		}
	}
	return open
}

func (f *groovyFile) readImport(first int) {
	path := first + 1
	if f.TokenText(path) == "static" {
		path++
	}
	end := f.FindPathEnd(path)
	i := syntax.Import{Path: f.JoinTokens(path, end), Name: "*"}
	if f.Kind(end) != '.' {
		i.Path, i.Name = f.JoinTokens(path, end-2), f.TokenText(end-1)
		f.AddRef(syntax.Ref{Name: i.Name, Kind: syntax.Imported}, f.Start(first))
	}
	if f.TokenText(end) == "as" {
		i.Alias = f.TokenText(end + 1)
	}
	f.AddImport(i, f.Start(first))
}

func (f *groovyFile) readTypeDefinition(first, name, end int, kind syntax.Kind, context statementContext) {
	body := f.FindKind(name, end, "{")
	closer := f.SkipGroup(body) - 1
	s := syntax.Symbol{Name: f.TokenText(name), Container: context.container, Kind: kind}
	f.AddSymbol(s, f.NewExtent(first, body, closer+1))
	for i := f.findTypeEnd(name); i < body; i++ {
		if before := f.TokenText(i - 1); f.IsWord(i) && (before == "extends" || before == "implements" || before == ",") {
			after := f.AddPathRefs(i, syntax.Extends)
			f.AddBase(syntax.NewNamedType(f.JoinTokens(i, after)), f.Start(i))
			i = max(after, f.findTypeEnd(i)) - 1
			f.readCode(after, i+1, context)
		}
	}
	context = statementContext{container: s.QualifiedName(), class: s.Name, inType: true}
	member := body + 1
	for kind == syntax.Enum && member < closer && f.isName(member) && f.findTypeEnd(member) <= member+1 && (!f.IsWord(member+1) || f.StartsLine(member+1)) && f.TokenText(member) != s.Name {
		after := member + 1
		for after < closer && lexer.GetClosingBracket(f.Kind(after)) != 0 {
			after = f.SkipGroup(after)
		}
		f.AddSymbol(syntax.Symbol{Name: f.TokenText(member), Container: context.container, Kind: syntax.Constant}, f.NewExtent(member, member, after))
		f.readCode(member+1, after, context)
		member = after
		if f.Kind(member) == ',' {
			member++
		}
	}
	f.readBlock(member, closer, context)
}

func (f *groovyFile) readMethod(first, name, end int, context statementContext) {
	body := f.FindKind(name, end, "{")
	s := syntax.Symbol{Name: f.Unquote(name), Container: context.container, Declaration: body == end}
	if context.inType {
		s.Kind = syntax.Method
	}
	f.AddSymbol(s, builder.Extent{Start: f.Start(first), Body: f.End(body - 1), End: f.End(end - 1)})
	defer f.locals.Close(f.locals.Open())
	f.bindParameters(name+2, f.SkipGroup(name+1)-1, context)
	context.container = s.QualifiedName()
	f.readCode(f.SkipGroup(name+1), end, context)
}

func (f *groovyFile) readVariable(first, typ, name, end int, context statementContext) {
	typeName := f.parseTypeName(typ, name)
	if f.TokenText(name+2) == "new" && typeName == "" {
		typeName = f.parseTypeName(name+3, end)
	}
	if !context.inCode {
		s := syntax.Symbol{Name: f.TokenText(name), Container: context.container, Kind: builder.InferKindFromCase(f.TokenText(name)),
			Type: syntax.NewNamedType(typeName)}
		if f.Kind(name+2) == '{' && !context.inType {
			s.Kind, s.Type = syntax.Function, nil
		} else if context.inType && s.Kind == syntax.Variable {
			s.Kind = syntax.Field
		}
		f.AddSymbol(s, f.NewExtent(first, first, end))
	}
	f.readCode(name+1, end, context)
	if context.inCode {
		f.locals.Bind(f.TokenText(name), typeName)
	}
}

// readTask defines a Gradle task: task docs(…), or tasks.register("docs").
func (f *groovyFile) readTask(first, end int) {
	name := first + 1
	if f.TokenText(first) == "tasks" && (f.TokenText(first+2) == "register" || f.TokenText(first+2) == "create") && f.Kind(first+4) == lexer.StringToken {
		name = first + 4
	} else if f.TokenText(first) != "task" || !f.IsWord(name) || name == end {
		return
	}
	f.AddSymbol(syntax.Symbol{Name: f.Unquote(name)}, f.NewExtent(first, first, end))
}
