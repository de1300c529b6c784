//go:build cgo

package c

import (
	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// A cBracket is an open bracket, or an open declaration outside any function.
type cBracket struct {
	scope      int  // the mark that closes its scope
	parameters bool // it contains comma-separated declarations
	// declaring is set in a statement such as "T a, *b;", and typ is then T.
	declaring bool
	typ       string
}

// readReferences adds the references in the tokens from index from. It recognizes declarations of locals by their
// syntax, so that their uses are omitted.
func (f *cFile) readReferences(from int) {
	defer f.locals.Close(f.locals.Open())
	open := f.brackets[:0]
	open = append(open, cBracket{})
	for i := from; i < len(f.tokens); i++ {
		t := &f.tokens[i]
		if t.flags&cFirst != 0 {
			open = append(open, cBracket{scope: f.locals.Open()})
		}
		top := &open[len(open)-1]
		switch k := t.kind; {
		case k == cWord:
			f.readIdentifier(from, i, top)
		case k <= cKeyword || t.flags&cHidden != 0:
		case k == '{' || k == '(' || k == '[' || k == '<' && t.partner != 0:
			open = append(open, cBracket{scope: f.locals.Open(), parameters: f.opensParameters(i, top)})
		case k == ';':
			top.declaring = false
		case k == '}':
			open = f.closeScope(open)
		case len(open) > 1 && (k == ')' || k == ']' || k == '>' && t.partner != 0):
			open = open[:len(open)-1] // parameters and loop variables remain visible
		}
		if t.flags&cLast != 0 {
			open = f.closeScope(open)
		}
	}
	f.brackets = open
}

func (f *cFile) closeScope(open []cBracket) []cBracket {
	last := len(open) - 1
	if last == 0 { // a stray brace
		return open
	}
	f.locals.Close(open[last].scope)
	return open[:last]
}

func (f *cFile) opensParameters(i int, outer *cBracket) bool {
	switch before := f.getText(i - 1); before {
	case "for", "catch", "template", "]":
		return true
	case ")": // of a pointer to a function
		return outer.parameters
	}
	return f.tokens[i].flags&cParameters != 0
}

// readIdentifier reads the word at i. Tokens before index from are not part of its context.
func (f *cFile) readIdentifier(from, i int, context *cBracket) {
	t, word := f.tokens[i], f.getText(i)
	before, next := cNoToken, f.kind(i+1)
	if i > from {
		before = f.kind(i - 1)
	}
	if t.flags&cConsumed != 0 || before == cPaste || next == cPaste {
		return
	}
	ref := syntax.Ref{Name: word}
	switch {
	case before == '.' || before == cArrow && f.tokens[i-1].flags&cConsumed == 0:
		ref.Qualifier, ref.Receiver = f.readOwner(i - 2)
	case before == cScope:
		ref.Qualifier, ref.Receiver = f.readScopeOwner(i - 2)
	case before == cKeyword && f.getText(i-1) == "goto", next == ':' && startsStatement(before):
		return
	case before == cTag && f.getText(i-1) != "class": // variables do not shadow tags
	case before != cNoToken && f.declaresLocal(from, i, context):
		return
	default:
		if _, local := f.locals.Lookup(word); local {
			return
		}
	}
	if f.isOpening(i+1, '<') {
		next = f.kind(f.skipGroup(i + 1))
	}
	if t.flags&cBase != 0 {
		ref.Kind = syntax.Extends
		f.AddBase(builder.NewBaseType(ref), int(t.start))
	} else if next == '(' && (f.kind(i+2) != '*' || f.kind(f.skipGroup(i+1)) != '(') {
		ref.Kind = syntax.Call
	}
	f.AddRef(ref, int(t.start))
}

func startsStatement(before cKind) bool { return before == ';' || before == '{' || before == '}' }

// readOwner returns the qualifier and receiver of the expression that ends at i, before a member access.
func (f *cFile) readOwner(i int) (qualifier string, receiver *syntax.Expr) {
	if f.isCPP && f.getText(i) == "this" {
		return "this", f.Exprs.InternLeaf(syntax.OpNamed, f.findClass(i))
	}
	if before := f.kind(i - 1); f.kind(i) != cWord || before == '.' || before == cArrow || before == cScope {
		return syntax.QualifierUnknown, nil
	}
	switch typ, _ := f.locals.Lookup(f.getText(i)); {
	case typ == "":
		return syntax.QualifierUnknown, nil
	case builder.IsWord(typ):
		return f.getText(i), f.Exprs.InternLeaf(syntax.OpNamed, typ)
	default:
		return f.getText(i), syntax.NewNamedType(typ)
	}
}

// readScopeOwner returns the qualifier and receiver of the name that ends at i, before "::".
func (f *cFile) readScopeOwner(i int) (qualifier string, receiver *syntax.Expr) {
	const maxPathTokens = 6
	i = f.skipArgumentsBackward(i)
	if f.kind(i) == ')' {
		return syntax.QualifierUnknown, nil
	}
	if f.kind(i) != cWord {
		return "", nil
	}
	qualifier, path := f.getText(i), f.getText(i)
	for range maxPathTokens {
		if f.kind(i-1) != cScope || f.kind(f.skipArgumentsBackward(i-2)) != cWord {
			break
		}
		i = f.skipArgumentsBackward(i - 2)
		qualifier, path = syntax.QualifierUnknown, f.getText(i)+"."+path
	}
	if _, isParameter := f.locals.Lookup(f.getText(i)); isParameter {
		return syntax.QualifierUnknown, nil
	}
	return qualifier, syntax.ParsePath(path)
}

// skipArgumentsBackward returns the index of a template's name, given the end of its arguments.
func (f *cFile) skipArgumentsBackward(i int) int {
	if f.kind(i) == '>' && f.tokens[i].partner != 0 {
		return int(f.tokens[i].partner) - 1
	}
	return i
}

// declaresLocal binds the word at i if it is being declared, and reports whether it is.
func (f *cFile) declaresLocal(from, i int, context *cBracket) bool {
	word, next := f.getText(i), f.kind(i+1)
	if before := f.getText(i - 1); f.isCPP && context.parameters && (before == "typename" || before == "class" || before == ".") {
		if next == ',' || next == '>' || next == '=' {
			f.locals.Bind(word, "")
			return true
		}
	}
	switch next {
	case '=', ';', ',', '[', ')', '(', '{', ':', '>', cAttribute:
	case cWord:
		if !looksLikeMacro(f.getText(i+1)) || f.kind(i+2) != '=' && f.kind(i+2) != ';' || looksLikeMacro(word) {
			return false
		}
	default:
		return false
	}
	last, starred := i-1, false
	for ; last >= from; last-- {
		if k := f.kind(last); k == '*' || k == '&' {
			starred = true
		} else if k != cQualifier && (k != cWord || !f.isAnnotation(last)) {
			break
		}
	}
	typ := ""
	switch k := f.kind(last); {
	case last < from:
		return false
	case k == ',' && context.declaring && !context.parameters:
		typ = context.typ
	case k == '(' && starred && next == ')' && f.kind(i+2) == '(' && (context.parameters || f.kind(last-1) == cType):
	case next == '(' && !f.isCPP: // a prototype, or a call after a macro
		return false
	case k == cType:
	case k == ')' && f.tokens[last].partner != 0 && f.kind(int(f.tokens[last].partner)-1) == cTypeOf:
	default:
		var ok bool
		typ, ok = f.findTypeEndingAt(from, last, context)
		if !ok || builder.IsUpperCase(word) && !context.parameters {
			return false
		}
	}
	context.declaring, context.typ = true, typ
	if next == '[' {
		typ = ""
	}
	f.locals.Bind(word, typ)
	return true
}

// isAnnotation reports whether the word at i is between a type and a name, as __user is.
func (f *cFile) isAnnotation(i int) bool {
	word, before := f.getText(i), f.kind(i-1)
	return len(word) > 2 && word[:2] == "__" && (before == cWord || before == cType || before == '*')
}

// findTypeEndingAt returns the named type that ends at token last, if that type begins a declaration.
func (f *cFile) findTypeEndingAt(from, last int, context *cBracket) (typ string, ok bool) {
	name := f.skipArgumentsBackward(last)
	if f.kind(name) != cWord {
		return "", false
	}
	first := name
	for f.kind(first-1) == cScope && f.kind(f.skipArgumentsBackward(first-2)) == cWord {
		first = f.skipArgumentsBackward(first - 2)
	}
	before := f.kind(first - 1)
	ok = before == cTag || before == cQualifier || first == from || f.tokens[first].flags&cFirst != 0 ||
		startsStatement(before) || context.parameters && (before == '(' || before == ',' || before == '<') ||
		before == cWord && looksLikeMacro(f.getText(first-1))
	if _, local := f.locals.Lookup(f.getText(first)); local && before != cTag {
		// A template's parameter names no type. In C it is a variable, as in {a * b, c}.
		return "", ok && f.isCPP
	}
	if name-first > 2 {
		first = name
	}
	return f.Text[f.tokens[first].start:f.tokens[name].end], ok
}
