//go:build cgo

package c

import (
	"strings"

	"tessera/internal/outline/builder"
)

// A cSpan is the tokens [first, end) of a name such as a<T>::b, whose last component begins at last.
type cSpan struct{ first, last, end int }

func (s cSpan) isEmpty() bool { return s.first == s.end }

// parseName returns the name that begins at i, or an empty span.
func (f *cFile) parseName(i int) cSpan {
	s := cSpan{i, i, i}
	if f.kind(i) == cScope {
		i++
	}
	for {
		last := i
		switch {
		case f.kind(i) == cOperator:
			for i += 2; i < len(f.tokens) && f.kind(i) != '(' && f.kind(i) != ';' && f.kind(i) != '{' && f.kind(i) != '}'; {
				if f.kind(i) == '[' && f.kind(i+1) == '[' {
					break
				}
				i = f.skipGroup(i)
			}
			return cSpan{s.first, last, min(i, len(f.tokens))}
		case f.kind(i) == '~' && f.kind(i+1) == cWord:
			i++
		case f.kind(i) != cWord:
			return s
		}
		i++
		if f.isOpening(i, '<') {
			i = f.skipGroup(i)
		}
		s.last, s.end = last, i
		if f.kind(i) != cScope {
			return s
		}
		i++
		if f.getText(i) == "template" || f.getText(i) == "inline" {
			i++
		}
	}
}

// writeName copies a name without its template arguments.
func (f *cFile) writeName(name cSpan, id int) {
	for i := name.first; i < name.end; i++ {
		if f.kind(i) == cOperator { // any operator works, because the name is read from the file
			f.writeToken(i, id)
			f.write("+")
			return
		}
		if f.isOpening(i, '<') {
			i = f.skipGroup(i) - 1
		} else if f.getText(i) != "inline" && (i > name.first || f.kind(i) != cScope) {
			f.writeToken(i, id)
		}
	}
}

// A cDeclarator is the state of writing a declaration's type and names.
type cDeclarator struct {
	cContext
	id int
	// words are pending. Each is a type, a macro or the declared name.
	words []cSpan

	typed, named, typedef bool
	afterMacro            bool // an omitted macro call may have been the type
	afterBody             bool // the type was defined here
	written               bool // the declaration has produced output
}

// writeSpecifiers writes a declaration of types, variables or a function, and returns the index after it.
func (f *cFile) writeSpecifiers(id, i, end int, context cContext) int {
	s := &f.skeleton
	source, names := len(s.source), len(s.names)
	d := cDeclarator{cContext: context, id: id, words: make([]cSpan, 0, 8)}
	next, closer := f.writeDeclarators(&d, i, end)
	if !d.written {
		s.source, s.names = s.source[:source], s.names[:names]
		return next
	}
	if last := len(s.source) - 1; s.source[last] == ',' {
		s.source = s.source[:last]
	}
	f.write(closer)
	return next
}

// writeDeclarators writes the tokens from i to the end of their declaration. It returns the index after that, and
// the text that closes it in the skeleton.
func (f *cFile) writeDeclarators(d *cDeclarator, i, end int) (next int, closer string) {
	for ; i < end; i = next {
		next = f.skipGroup(i)
		if f.tokens[i].flags&cHidden != 0 {
			continue
		}
		switch kind := f.kind(i); kind {
		case cWord, cScope, cOperator, '~':
			next = f.queueWord(d, i)
		case cType, cTypeOf, cTag:
			next = f.writeType(d, i, end)
			if d.afterBody && f.isUnclosed(f.skeleton.declarations[d.id].body) {
				return next, ";"
			}
		case cQualifier:
			f.writeQualifier(d, f.getText(i))
		case cAttribute:
			if f.kind(next) == '(' {
				next = f.skipGroup(next)
			}
		case '*', '&':
			f.endType(d)
			f.write(f.getText(i))
		case '(':
			if f.isNestedDeclarator(i) && d.depth < maxBlockDepth {
				f.writeNestedDeclarator(d, i)
				continue
			}
			if !f.endName(d, i) {
				return f.findStatementEnd(i, end), ";"
			}
			if f.kind(i+1) == cLiteral { // a variable with arguments
				continue
			}
			f.write("()")
			f.tokens[i].flags |= cParameters
			next, closer = f.readFunctionEnd(d, next, end)
			if closer != "" {
				return next, closer
			}
		case '[':
			if f.kind(i+1) != '[' {
				f.endName(d, i)
			}
		case '=', ':':
			f.endName(d, i)
			for next < end && f.kind(next) != ',' && f.kind(next) != ';' {
				next = f.skipGroup(next)
			}
		case ',':
			if f.endName(d, i) {
				f.write(",")
			}
			d.named = false
		case '{':
			if !f.endName(d, i) {
				return next, ";"
			}
		case ';':
			f.endName(d, i)
			return next, ";"
		case cKeyword: // not a declaration, or the start of one after unknown macros
			if word := f.getText(i); !d.typed && len(d.words) > 0 && (word == "template" || word == "using" || word == "namespace") {
				return i, ";"
			}
			return f.findStatementEnd(i, end), ";"
		}
	}
	f.endName(d, end)
	return end, ";"
}

// queueWord adds the name at i to the pending words, unless it is a macro call, and returns the index after it.
func (f *cFile) queueWord(d *cDeclarator, i int) int {
	name := f.parseName(i)
	if name.isEmpty() {
		return i + 1
	}
	if f.kind(name.end) == '(' && name.end == i+1 && f.isMacroCall(d, i) {
		d.afterMacro = true
		return f.skipGroup(name.end)
	}
	d.words = append(d.words, name)
	return name.end
}

// isMacroCall reports whether "word(...)" at i decorates a declaration rather than names a function.
func (f *cFile) isMacroCall(d *cDeclarator, i int) bool {
	if d.named {
		return true
	}
	if !looksLikeMacro(f.getText(i)) || f.getText(i) == d.class || f.isNestedDeclarator(i+1) {
		return false
	}
	hasType := d.typed || len(d.words) > 0
	if hasType && (f.hasParameters(i+1) || f.kind(f.skipGroup(i+1)) == '{') {
		return false
	}
	if next := f.kind(f.skipGroup(i + 1)); next.isWord() && next != cKeyword || next == '*' || next == '~' {
		return true
	}
	followsName := len(d.words) > 1 || len(d.words) == 1 && d.typed
	return followsName && !looksLikeMacro(f.getText(d.words[len(d.words)-1].last)) || d.afterBody
}

// hasParameters reports whether the parentheses at i are empty or begin with a declaration.
func (f *cFile) hasParameters(i int) bool {
	first, second := f.kind(i+1), f.kind(i+2)
	return first == ')' || first == cType || first == cTag || first == cQualifier ||
		first == cWord && (second.isWord() || second == '*' || second == '&' || second == cScope || second == '<')
}

// isNestedDeclarator reports whether the parentheses at i contain a name, as in (*f)(int).
func (f *cFile) isNestedDeclarator(i int) bool {
	next := f.kind(f.skipGroup(i))
	return f.isOpening(i, '(') && (next == '(' || next == '[' && (f.kind(i+1) == '*' || f.kind(i+1) == '&'))
}

func (f *cFile) writeNestedDeclarator(d *cDeclarator, i int) {
	f.endType(d)
	f.write("(")
	d.depth++
	f.writeDeclarators(d, i+1, f.skipGroup(i)-1)
	d.depth--
	f.write(")")
}

func (f *cFile) writeQualifier(d *cDeclarator, word string) {
	switch word {
	case "constexpr":
		f.write("const")
	case "typedef":
		d.typedef = true
		fallthrough
	case "const", "extern", "friend":
		if !d.named && (word == "const" || !d.typed) {
			f.write(word)
		}
	}
}

// writeType writes a type that begins with the keyword at i, and returns the
// index past it.
func (f *cFile) writeType(d *cDeclarator, i, end int) int {
	next := i + 1
	if f.kind(i) == cTypeOf {
		next = f.skipGroup(next)
	}
	if f.kind(i) == cTag && !d.typed {
		next, d.afterBody = f.writeAggregate(d.id, i, end, d.cContext)
		d.typed, d.written = d.afterBody, d.afterBody
	}
	f.endType(d)
	return next
}

// endType treats the pending words as a type and its surrounding macros. The outline needs no types, so it writes
// "int", which is unambiguous to the grammar.
func (f *cFile) endType(d *cDeclarator) {
	if !d.typed {
		f.write("int")
	}
	d.typed, d.words = true, d.words[:0]
}

// endName writes the type and the name among the words before the token at i.
// It reports whether the declarator has a name.
func (f *cFile) endName(d *cDeclarator, i int) bool {
	if f.kind(i) != '(' {
		f.dropTrailingMacros(d)
	}
	n := len(d.words)
	if d.named || n == 0 {
		d.words = d.words[:0]
		return d.named
	}
	name, word := d.words[n-1], f.getText(d.words[n-1].last)
	d.words = d.words[:n-1]
	switch isFunction := f.kind(i) == '('; {
	case isFunction && f.kind(name.last) == cOperator:
		f.endType(d)
	case isFunction && !d.typed && f.needsNoType(d, name):
		d.words = d.words[:0]
	case d.typed || n > 1 || d.afterMacro && !looksLikeMacro(word):
		f.endType(d)
	case isFunction && f.kind(f.skipGroup(i)) == '{': // implicit int, or a macro such as TEST(a, b) {...}
		f.endType(d)
	default:
		return false
	}
	f.writeName(name, d.id)
	d.named, d.written = true, true
	return true
}

// needsNoType reports whether a name is that of a constructor or destructor.
func (f *cFile) needsNoType(d *cDeclarator, name cSpan) bool {
	word := f.getText(name.last)
	return f.isCPP && (word == "~" || word == d.class || name.last > name.first && word == f.getText(f.skipArgumentsBackward(name.last-2)))
}

// dropTrailingMacros drops the macros after a name, as in "int x __read_mostly".
func (f *cFile) dropTrailingMacros(d *cDeclarator) {
	keep := 2 // a type and a name
	switch {
	case d.afterBody && !d.typedef:
		keep = 0
	case d.typed:
		keep = 1
	}
	for n := len(d.words); n > keep; n-- {
		word := f.getText(d.words[n-1].last)
		// In "API size_t LIMIT" it is the first word that is the macro.
		isName := !d.typed && builder.IsUpperCase(f.getText(d.words[n-3].last)) || d.typed && n == 1 && f.kind(d.words[0].end) != ';'
		if !strings.HasPrefix(word, "__") && (!builder.IsUpperCase(word) || isName) {
			return
		}
		d.words = d.words[:n-1]
	}
}

// readFunctionEnd reads what follows a parameter list. It returns the index after the declaration and its closing
// text, or zero values if another declarator may follow.
func (f *cFile) readFunctionEnd(d *cDeclarator, i, end int) (next int, closer string) {
	initializers := false
	for ; i < end; i = f.skipGroup(i) {
		if f.tokens[i].flags&cHidden != 0 {
			continue
		}
		switch kind, before := f.kind(i), f.kind(i-1); {
		case kind == cArrow:
			f.tokens[i].flags |= cConsumed // it precedes a type, not a member
		case kind == ':':
			initializers = true
		case kind == ',' && !initializers:
			return i, ""
		case kind == '=' && (f.getText(i+1) == "default" || f.getText(i+1) == "delete"):
			return f.findStatementEnd(i, end), "{}"
		case kind == '=':
			return i, ""
		case kind == ';':
			return i + 1, ";"
		case kind == '{' && (!initializers || before != cWord && before != '>'):
			f.skeleton.declarations[d.id].body = i
			if f.isOpening(i, '{') {
				end = f.skipGroup(i)
			}
			f.write("{")
			f.writeLocalTypes(i+1, end-1, d.depth)
			return end, "}"
		}
	}
	return end, ""
}
