// Package sql outlines SQL files.
package sql

import (
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// SQL uses the lexer engine, because no single grammar covers PostgreSQL, MySQL, SQLite, SQL Server and Oracle.

var objects = map[string]syntax.Kind{
	"table": syntax.Struct, "view": syntax.Struct, "type": syntax.Type, "domain": syntax.Type,
	"function": syntax.Function, "procedure": syntax.Function, "proc": syntax.Function, "trigger": syntax.Function, "aggregate": syntax.Function,
	"index": syntax.Variable, "sequence": syntax.Variable, "policy": syntax.Variable,
	"schema": syntax.Module, "package": syntax.Module,
}

// constraints begin the items of a table that are not columns.
var constraints = builder.NewWordSet("check constraint exclude foreign fulltext index key like period primary spatial unique")

// newScanner returns a scanner for file. Only MySQL, which is detected by its backquotes, has escapes in plain
// strings and comments that begin with #.
func newScanner(file string) lexer.ScanFunc {
	isMySQL := strings.Contains(file, " `") && !strings.Contains(file, "$$")
	return func(text string, offset int) (kind byte, end int) {
		switch rest := text[offset:]; {
		case strings.HasPrefix(rest, "--") || rest[0] == '#' && (isMySQL || strings.HasPrefix(rest, "# ")):
			return lexer.CommentToken, lexer.FindLineEnd(text, offset)
		case strings.HasPrefix(rest, "/*"):
			return lexer.CommentToken, lexer.FindDelimiterEnd(text, offset+2, "*/")
		case rest[0] == '\'' && offset > 1 && text[offset-1] == 'E' && !builder.IsWordByte(text[offset-2]):
			return lexer.StringToken, lexer.FindEscapedEnd(text, offset+1, "'")
		case rest[0] == '\'':
			return lexer.StringToken, findStringEnd(text, offset, isMySQL)
		case rest[0] == '"' || rest[0] == '`':
			return lexer.WordToken, lexer.FindVerbatimEnd(text, offset)
		case rest[0] == '[':
			if i := strings.IndexAny(rest[1:], "[]\n,'"); i > 0 && rest[i+1] == ']' && rest[1] > '9' {
				return lexer.WordToken, offset + i + 2
			}
		case rest[0] == '@':
			return lexer.OperatorToken, lexer.FindWordEnd(text, offset+1)
		case rest[0] == '$':
			// MySQL has no such strings, but often has $$ for its delimiter.
			if tag := parseDollarQuote(rest); tag != "" && !strings.EqualFold(findLastWord(text[:offset]), "delimiter") && opensDollarQuote(text[:offset]) {
				return lexer.StringToken, lexer.FindDelimiterEnd(text, offset+len(tag), tag)
			}
			return lexer.OperatorToken, lexer.FindWordEnd(text, offset)
		}
		return lexer.NoToken, 0
	}
}

// findStringEnd returns the end of a plain string. Whether a backslash escapes a quote depends on the guessed
// dialect, so the text after the quote takes precedence.
func findStringEnd(text string, offset int, isMySQL bool) int {
	plain := lexer.FindDelimiterEnd(text, offset+1, "'")
	if plain >= len(text) || text[plain-2] != '\\' {
		return plain
	}
	const maxDistance = 512
	line, _, _ := strings.Cut(text[plain:min(len(text), plain+maxDistance)], "\n")
	mayEnd := line == "" || strings.IndexByte(",); |", line[0]) >= 0
	if isMySQL && (!mayEnd || (strings.Count(line, "'")-strings.Count(line, `\'`))%2 == 1) || builder.IsWordByte(text[plain]) {
		return lexer.FindEscapedEnd(text, offset+1, "'")
	}
	return plain
}

// parseDollarQuote returns the $tag$ with which text begins, if it does.
func parseDollarQuote(text string) string {
	tag, _, found := strings.Cut(text[1:lexer.FindWordEnd(text, 0)], "$")
	if !found {
		return ""
	}
	return text[:len(tag)+2]
}

func opensDollarQuote(before string) bool {
	before = strings.TrimRight(before, " \t\n")
	if word := strings.ToLower(findLastWord(before)); word != "" {
		return slices.Contains([]string{"as", "do", "is", "select", "execute", "plpgsql"}, word)
	}
	return before != "" && strings.IndexByte("(,=|", before[len(before)-1]) >= 0
}

func findLastWord(text string) string {
	text = strings.TrimRight(text, " \t\n")
	start := len(text)
	for start > 0 && builder.IsWordByte(text[start-1]) {
		start--
	}
	return text[start:]
}

type sqlFile struct {
	*lexer.File
	scan    lexer.ScanFunc
	defines map[int]bool // the tokens that name a definition
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	scan := newScanner(b.Text)
	f := sqlFile{lexer.TokenizeFile(b, scan), scan, map[int]bool{}}
	f.readStatements(true)
	return f.Err()
}

func (f *sqlFile) isKeyword(i int, word string) bool { return strings.EqualFold(f.TokenText(i), word) }
func (f *sqlFile) getLowerText(i int) string         { return strings.ToLower(f.TokenText(i)) }
func (f *sqlFile) getName(i int) string              { return strings.Trim(f.TokenText(i), "\"`[]") }

// readStatements reads a file or, if isFile is false, the body of a function.
func (f *sqlFile) readStatements(isFile bool) {
	for first := 0; first < len(f.Tokens); {
		end := f.findStatementEnd(first, true)
		if f.isKeyword(first, "create") {
			end = f.readCreate(first, end)
		} else if f.isKeyword(first, "alter") && f.isKeyword(first+1, "table") {
			f.readAlter(first, end)
		}
		f.readReferences(first, end)
		for i := first; i < end && isFile; i++ {
			if body := f.TokenText(i); f.Kind(i) == lexer.StringToken && body[0] == '$' && (f.isKeyword(i-1, "as") || f.isKeyword(i-1, "do")) {
				tag := len(parseDollarQuote(body))
				inner := sqlFile{lexer.Tokenize(f.Builder, syntax.Span{Start: f.Start(i) + tag, End: max(f.Start(i)+tag, f.End(i)-tag)}, f.scan).PairBrackets(), f.scan, map[int]bool{}}
				inner.readStatements(false)
			}
		}
		first = end
	}
}

// findStatementEnd returns the index after a statement. Semicolons are optional in SQL Server, and also occur inside
// a routine's body.
func (f *sqlFile) findStatementEnd(first int, atSemicolon bool) int {
	indent := max(0, f.Token(first).Indent)
	outer := false // the line is indented no more than the statement
	for i := first; i < len(f.Tokens); i = f.SkipGroup(i) {
		if f.StartsLine(i) {
			outer = f.Token(i).Indent <= indent
			if i > first && (outer || atSemicolon) && (f.isKeyword(i, "create") || f.isKeyword(i, "alter") && f.isKeyword(i+1, "table") || f.isKeyword(i, "go") || f.isKeyword(i, "delimiter") || f.Kind(i) == '/' && f.StartsLine(i+1)) {
				return i
			}
		}
		if f.Kind(i) == ';' && (atSemicolon || outer && (f.isKeyword(i-1, "end") || f.isKeyword(i-2, "end") && !keywords[f.getLowerText(i-1)])) {
			return i + 1
		}
	}
	return len(f.Tokens)
}

// parseName skips words such as IF NOT EXISTS, and returns a name, the schema before it and the index after it.
func (f *sqlFile) parseName(i int) (s syntax.Symbol, after int) {
	for slices.Contains([]string{"if", "not", "exists", "only", "concurrently", "body"}, f.getLowerText(i)) && f.IsWord(i+1) {
		i++
	}
	if !f.IsWord(i) || f.isKeyword(i, "on") {
		return s, i
	}
	for after = f.FindPathEnd(i); i < after; i += 2 {
		s.Container, s.Name = builder.Qualify(s.Container, s.Name), f.getName(i)
	}
	return s, after
}

// readCreate reads a CREATE statement, and returns its actual end.
func (f *sqlFile) readCreate(first, end int) int {
	const maxModifiers = 16 // tokens; MySQL's DEFINER clause has many
	object := first + 1
	for ; object < min(end, first+maxModifiers); object++ {
		if _, ok := objects[f.getLowerText(object)]; ok {
			break
		}
	}
	kind, ok := objects[f.getLowerText(object)]
	if !ok || object >= end {
		return end
	}
	s, after := f.parseName(object + 1)
	s.Kind = kind
	f.defines[after-1] = s.Name != ""
	body := f.findKeyword(after, end, "as", "is", "begin")
	if f.isKeyword(object, "package") || kind == syntax.Function && f.hasBlock(body, end) {
		end = f.findStatementEnd(first, false)
	}
	list := after
	if kind == syntax.Type {
		list = f.FindKind(after, end, "(")
	}
	hasColumns := list < end && f.Kind(list) == '(' && (f.isKeyword(object, "table") || f.isKeyword(object, "type") && (f.isKeyword(list-1, "as") || f.isKeyword(list-1, "object")))
	switch {
	case f.isKeyword(list-1, "enum"):
		s.Kind = syntax.Enum
	case hasColumns:
		body = list
	}
	f.AddSymbol(s, builder.Extent{Start: f.Start(first), Body: f.End(body - 1), End: f.End(end - 1)})
	if hasColumns {
		for item, closer := list+1, f.SkipGroup(list)-1; item < closer; item = f.FindKind(item, closer, ",") + 1 {
			f.readColumn(s.QualifiedName(), item, f.FindKind(item, closer, ","))
		}
	} else if f.isKeyword(object, "package") {
		f.readRoutines(s.QualifiedName(), after, end, !f.isKeyword(object+1, "body"))
	}
	return end
}

func (f *sqlFile) findKeyword(i, end int, words ...string) int {
	for i < end && !slices.Contains(words, f.getLowerText(i)) {
		i = f.SkipGroup(i)
	}
	return min(i, end)
}

// hasBlock reports whether a routine continues after its first semicolon.
func (f *sqlFile) hasBlock(body, end int) bool {
	return body < end && f.Kind(body+1) != lexer.StringToken
}

// readRoutines reads the functions and procedures of one of Oracle's packages.
func (f *sqlFile) readRoutines(container string, from, to int, declared bool) {
	for i := f.findKeyword(from, to, "function", "procedure"); i < to; {
		next := f.findKeyword(i+1, to, "function", "procedure")
		s := syntax.Symbol{Name: f.getName(i + 1), Container: container, Kind: syntax.Function, Declaration: declared}
		end := next
		if declared {
			end = f.FindKind(i, next, ";")
		}
		f.AddSymbol(s, f.NewExtent(i, f.findKeyword(i, end, "as", "is"), end))
		f.defines[i+1], i = true, next
	}
}

func (f *sqlFile) readAlter(first, end int) {
	table, after := f.parseName(first + 2)
	for add := f.findKeyword(after, end, "add"); add < end; add = f.findKeyword(add+1, end, "add") {
		name := add + 1
		if f.isKeyword(name, "column") {
			name++
		}
		if f.isKeyword(name, "if") {
			name += 3
		}
		f.readColumn(table.QualifiedName(), name, f.FindKind(name, end, ",;"))
	}
}

func (f *sqlFile) readColumn(table string, first, end int) {
	// "key" and "index" are also common names of columns, before a type.
	isConstraint := constraints[f.getLowerText(first)] && !types[f.getLowerText(first+1)]
	if first < end && f.IsWord(first) && !isConstraint {
		f.defines[first] = true
		f.AddSymbol(syntax.Symbol{Name: f.getName(first), Container: table, Kind: syntax.Field}, f.NewExtent(first, first, end))
	}
}
