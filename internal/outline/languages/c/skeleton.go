//go:build cgo

package c

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// A cSkeleton is the text that tree-sitter parses: the file's declarations without statements, parameters,
// initializers, type names or attribute macros.
type cSkeleton struct {
	source []byte
	// names maps each name in source to its token in the file.
	names        []cName
	declarations []cDeclaration
}

type cName struct{ offset, token, declaration int32 }

// A cDeclaration contains token indexes. body is zero if there is none.
type cDeclaration struct{ first, body, last int }

// A cContext is the lexical context of a declaration.
type cContext struct {
	class string
	depth int
}

// maxBlockDepth limits the nesting of types and namespaces.
const maxBlockDepth = 200

func (f *cFile) write(text string) {
	source := f.skeleton.source
	if n := len(source); n > 0 && builder.IsWordByte(source[n-1]) && builder.IsWordByte(text[0]) {
		source = append(source, ' ')
	}
	source = append(source, text...)
	f.skeleton.source = source
}

// writeToken copies a token that may begin a name in a declaration.
func (f *cFile) writeToken(i, declaration int) {
	word := f.getText(i)
	f.write(word)
	s := &f.skeleton
	s.names = append(s.names, cName{int32(len(s.source) - len(word)), int32(i), int32(declaration)})
}

// writeBlock writes the declarations among the tokens [i, end).
func (f *cFile) writeBlock(i, end int, context cContext) {
	context.depth++
	if context.depth > maxBlockDepth {
		f.hasErrors = true
		return
	}
	for i < end {
		if skip := f.skipFiller(i); skip > i {
			i = skip
			continue
		}
		next := f.writeDeclaration(i, end, context)
		f.tokens[i].flags |= cFirst
		f.tokens[next-1].flags |= cLast
		i = next
	}
}

// writeLocalTypes writes the types that the tokens [i, end) of a function's body define.
func (f *cFile) writeLocalTypes(i, end, depth int) {
	for depth++; i < end && depth < maxBlockDepth; i++ {
		kind := f.tokens[i].kind
		if kind < cTag || kind > cKeyword || !startsStatement(f.kind(i-1)) && f.kind(i-1) != ':' {
			continue
		}
		switch word := f.getText(i); {
		case word == "typedef", word == "using" && f.kind(i+2) == '=',
			kind == cTag && f.kind(i+1) == cWord && (f.kind(i+2) == '{' || f.kind(i+2) == ':'):
			i = f.writeDeclaration(i, end, cContext{depth: depth}) - 1
		}
	}
}

// skipFiller returns the index after a construct at i that separates declarations, such as "public:" or a macro
// without a semicolon. Otherwise it returns i.
func (f *cFile) skipFiller(i int) int {
	kind, word := f.kind(i), f.getText(i)
	switch {
	case kind == ';' || kind == '}' || f.tokens[i].flags&cHidden != 0:
		return i + 1
	case f.isCPP && f.kind(i+1) == ':' && (kind == cKeyword || kind == cWord):
		return i + 2
	case f.isCPP && f.kind(i+2) == ':' && (word == "public" || word == "protected" || word == "private"): // public slots:
		return i + 3
	case kind != cWord:
		return i
	case f.isOpening(i+1, '('):
		next := f.skipGroup(i + 1)
		if k := f.kind(next); f.countLinesBefore(next) > 0 && (k.isWord() || k == '~' || k == '}') && (!f.isCPP || looksLikeMacro(word)) {
			// It may instead be the type of a function, as in "API(int)\nname(void)".
			if k != cWord || f.kind(next+1) != '(' || looksLikeMacro(f.getText(next)) || !f.hasParameters(next+1) || f.getText(next) == word {
				return next
			}
		}
	case looksLikeMacro(word) && f.countLinesBefore(i+1) > 0:
		if f.countLinesBefore(i+1) > 1 || f.kind(i+1) == cKeyword || strings.Contains(word, "BEGIN") || strings.Contains(word, "END_") {
			return i + 1
		}
	}
	return i
}

// writeDeclaration writes the declaration that begins at i, and returns the index past it.
func (f *cFile) writeDeclaration(i, end int, context cContext) int {
	id := len(f.skeleton.declarations)
	f.skeleton.declarations = append(f.skeleton.declarations, cDeclaration{first: i})
	next := max(i+1, min(f.dispatchDeclaration(id, i, end, context), end))
	f.skeleton.declarations[id].last = next - 1
	return next
}

func (f *cFile) dispatchDeclaration(id, i, end int, context cContext) int {
	if f.isCPP && f.getText(i) == "export" {
		i++
		if f.kind(i) == '{' {
			return f.writeBody(id, i, end, context)
		}
	}
	if word := f.getText(i); f.isCPP && context.depth == 1 && (word == "module" || word == "import") && f.kind(i+1) != cScope && f.kind(i+2) != '(' {
		return f.readModule(i, end)
	}
	for f.isCPP && f.getText(i) == "template" && f.isOpening(i+1, '<') {
		i = f.skipConstraint(f.skipGroup(i + 1))
	}
	if f.getText(i) == "extern" && f.kind(i+1) == cLiteral {
		i += 2
		if f.kind(i) == '{' {
			return f.writeBody(id, i, end, context)
		}
	}
	if f.isCPP && f.getText(i) == "inline" && f.getText(i+1) == "namespace" {
		i++
	}
	if f.kind(i) == cKeyword {
		switch f.getText(i) {
		case "namespace":
			return f.writeNamespace(id, i, end, context)
		case "using", "concept":
			return f.readUsing(id, i, end)
		}
	}
	return f.writeSpecifiers(id, i, end, context)
}

// skipConstraint returns the index past a requires clause at i, if there is one.
func (f *cFile) skipConstraint(i int) int {
	for joins := f.getText(i) == "requires"; joins; joins = f.kind(i) == '&' || f.getText(i) == "||" {
		for i++; f.kind(i) == '&' || f.kind(i) == '!'; {
			i++
		}
		if f.kind(i) == '(' {
			i = f.skipGroup(i)
		} else {
			i = f.parseName(i).end
		}
	}
	return i
}

// writeBody writes the declarations in the braces at i, and returns the index past them.
func (f *cFile) writeBody(id, i, end int, context cContext) int {
	f.skeleton.declarations[id].body = i
	if f.isOpening(i, '{') {
		end = int(f.tokens[i].partner)
	}
	f.writeBlock(i+1, end, context)
	return end + 1
}

// findStatementEnd returns the index past the next semicolon or block.
func (f *cFile) findStatementEnd(i, end int) int {
	for ; i < end; i = f.skipGroup(i) {
		if k := f.kind(i); k == ';' || k == '{' {
			return f.skipGroup(i)
		}
	}
	return end
}

func (f *cFile) writeNamespace(id, i, end int, context cContext) int {
	name := f.parseName(i + 1)
	brace := name.end
	for brace < end && f.kind(brace) != '{' && f.kind(brace) != ';' {
		brace = f.skipGroup(brace)
	}
	if f.kind(brace) != '{' {
		return brace + 1
	}
	f.write("namespace")
	f.writeName(name, id)
	f.write("{")
	defer f.write("}")
	return f.writeBody(id, brace, end, cContext{depth: context.depth})
}

// readUsing reads an alias, a concept, or a using declaration, which is an import.
func (f *cFile) readUsing(id, i, end int) int {
	semicolon := i
	for semicolon < end && f.kind(semicolon) != ';' {
		semicolon = f.skipGroup(semicolon)
	}
	between := func(first, last int) string {
		if first > last {
			return ""
		}
		return f.Text[f.tokens[first].start:f.tokens[last].end]
	}
	switch last, offset := min(semicolon, end)-1, int(f.tokens[i].start); {
	case f.getText(i+1) == "namespace":
		f.AddImport(syntax.Import{Path: between(i+2, last), Name: "*"}, offset)
	case f.kind(i+1) == cWord && f.kind(i+2) != cScope && f.kind(i+2) != '<':
		f.write("using")
		f.writeToken(i+1, id)
		f.write("=int;")
	case f.kind(last-1) == cScope:
		f.AddImport(syntax.Import{Path: between(i+1, last-2), Name: f.getText(last)}, offset)
	}
	return semicolon + 1
}

// writeAggregate writes the struct, union, class or enum whose keyword is at i, and
// returns the index past it and whether it has a body.
func (f *cFile) writeAggregate(id, i, end int, context cContext) (next int, defined bool) {
	keyword, first := f.getText(i), i+1
	if keyword == "enum" && f.kind(first) == cTag {
		first++
	}
	tag, brace := f.parseAggregateHeader(first, end, keyword == "enum")
	if brace == 0 {
		tag = f.parseName(first)
		if keyword == "class" && looksLikeMacro(f.getText(first)) && f.kind(tag.end) == cWord {
			tag = f.parseName(tag.end)
		}
		return tag.end, false
	}
	f.write(keyword)
	f.writeName(tag, id)
	f.write("{")
	defer f.write("}")
	if keyword == "enum" {
		f.skeleton.declarations[id].body = brace
		f.writeEnumerators(brace+1, f.skipGroup(brace)-1)
		return f.skipGroup(brace), true
	}
	return f.writeBody(id, brace, end, cContext{f.getText(tag.last), context.depth}), true
}

// parseAggregateHeader returns the name and the opening brace of the type whose definition starts at i. brace is
// zero if the type is only referenced.
func (f *cFile) parseAggregateHeader(i, end int, isEnum bool) (tag cSpan, brace int) {
	for i < end {
		switch kind := f.kind(i); {
		case kind == '{':
			return tag, i
		case kind == ':' && (f.isCPP || isEnum):
			return tag, f.readBaseClause(i, end)
		case kind == '[' && f.kind(i+1) == '[', f.getText(i) == "final":
			i = f.skipGroup(i)
		case f.kind(i+1) == '(' && (kind == cAttribute || tag.isEmpty() && looksLikeMacro(f.getText(i))):
			i = f.skipGroup(i + 1)
		case kind == cWord:
			name := f.parseName(i)
			if tag.isEmpty() || looksLikeMacro(f.getText(tag.last)) {
				tag = name
			} else if !looksLikeMacro(f.getText(i)) {
				return tag, 0
			}
			i = name.end
		default:
			return tag, 0
		}
	}
	return tag, 0
}

// readBaseClause marks the base classes after the colon at i, and returns the brace after them, or zero.
func (f *cFile) readBaseClause(i, end int) int {
	for ; i < end && f.kind(i) != ';'; i = f.skipGroup(i) {
		if k := f.kind(i); k == ',' || k == '{' {
			f.tokens[f.skipArgumentsBackward(i-1)].flags |= cBase
			if k == '{' {
				return i
			}
		}
	}
	return 0
}

func (f *cFile) writeEnumerators(i, end int) {
	for ; i < end; i++ {
		first := i
		for i < end && f.kind(i) != ',' {
			i = f.skipGroup(i)
		}
		if f.kind(first) == cWord && f.kind(first+1) != '(' && f.kind(first+1) != cPaste {
			f.writeToken(first, len(f.skeleton.declarations))
			f.write(",")
			f.skeleton.declarations = append(f.skeleton.declarations, cDeclaration{first: first, last: min(i, end) - 1})
		}
	}
}
