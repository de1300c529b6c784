//go:build cgo

package c

import (
	"strings"

	"tessera/internal/outline/builder"
)

// pairBrackets links each bracket to its partner, and reports whether the braces are balanced. If useIndentation is
// true, a brace in the first column or a dedent out of a body closes all open brackets, which limits the effect of a
// missing one.
func (f *cFile) pairBrackets(useIndentation bool) bool {
	open, braces, balanced := f.stack[:0], 0, true
	top := func() cKind {
		if len(open) == 0 {
			return cNoToken
		}
		return f.tokens[open[len(open)-1]].kind
	}
	pair := func(i int) {
		opener := open[len(open)-1]
		f.tokens[opener].partner, f.tokens[i].partner, open = uint32(i), uint32(opener), open[:len(open)-1]
	}
	for i := range f.tokens {
		t := &f.tokens[i]
		for useIndentation && len(open) > 0 && f.leavesBody(open, i) {
			if top() == '{' {
				f.tokens[open[len(open)-1]].partner = uint32(i - 1)
				braces--
			}
			open = open[:len(open)-1]
		}
		if t.kind <= cKeyword || t.flags&cHidden != 0 {
			continue
		}
		t.partner = 0
		if k := t.kind; k == ';' || k == ')' || k == ']' || k == '}' {
			for top() == '<' { // it was a comparison
				open = open[:len(open)-1]
			}
		}
		switch k := t.kind; {
		case k == '{':
			braces++
			fallthrough
		case k == '(' || k == '[' || k == '<' && f.isCPP && f.kind(i-1).isWord() && f.kind(i-1) != cOperator:
			open = append(open, i)
		case k == ')' && top() == '(', k == ']' && top() == '[', k == '>' && top() == '<':
			pair(i)
		case k == '}' && braces == 0:
			balanced = false
		case k == '}':
			closesAll := useIndentation && f.Text[t.start-1] == '\n'
			for top() != '{' || closesAll && braces > 1 && !f.isInNamespace(open) {
				if top() == '{' {
					braces--
				}
				open = open[:len(open)-1]
			}
			braces--
			pair(i)
		}
	}
	f.stack = open
	return balanced && braces == 0
}

// isInNamespace reports whether the innermost open bracket is directly in a namespace, whose members are usually not
// indented.
func (f *cFile) isInNamespace(open []int) bool {
	const maxNameTokens = 16
	brace := open[len(open)-2]
	i := brace - 1
	for i > max(0, brace-maxNameTokens) && (f.kind(i) == cWord || f.kind(i) == cScope) {
		i--
	}
	return f.kind(brace) == '{' && f.getText(i) == "namespace"
}

// isUnclosed reports whether a brace has no closing brace, and was closed by a dedent instead.
func (f *cFile) isUnclosed(brace int) bool {
	last := f.tokens[brace].partner
	return last != 0 && int(f.tokens[last].partner) != brace
}

var cAfterParameters = builder.NewWordSet("const final noexcept override")

// leavesBody reports whether token i begins a declaration after an unclosed function or type, because it is indented
// no further than that header.
func (f *cFile) leavesBody(open []int, i int) bool {
	if before := f.kind(i - 1); before != ';' && before != '}' || !f.kind(i).isWord() || f.kind(i+1) == ':' || f.getText(i) == "else" || f.countLinesBefore(i) == 0 {
		return false
	}
	for _, brace := range open[:min(len(open), maxBlockDepth)] {
		parameters := brace - 1
		for cAfterParameters[f.getText(parameters)] && brace-parameters <= len(cAfterParameters) {
			parameters--
		}
		if f.kind(brace) == '{' && f.kind(parameters) == ')' {
			return f.getIndent(i) <= f.getIndent(int(f.tokens[parameters].partner))
		}
	}
	return f.leavesType(open[len(open)-1], i)
}

var cTypeKeywords = builder.NewWordSet("class struct union")

// leavesType is leavesBody for a type whose members are indented. A macro may have the same indentation as the type.
func (f *cFile) leavesType(brace, i int) bool {
	const maxHeaderTokens = 64
	if f.kind(brace) != '{' || builder.IsUpperCase(f.getText(i)) {
		return false
	}
	first := brace + 1
	if f.kind(first+1) == ':' { // as in "public:"
		first += 2
	}
	for head := brace - 1; head > max(0, brace-maxHeaderTokens) && f.kind(head) != ';' && f.kind(head) != '{' && f.kind(head) != '}'; head-- {
		if cTypeKeywords[f.getText(head)] {
			return first < i && f.getIndent(i) <= f.getIndent(head) && f.getIndent(head) < f.getIndent(first)
		}
	}
	return false
}

// getIndent returns the indentation of the line that contains token i.
func (f *cFile) getIndent(i int) int {
	line := f.Text[f.LineStarts[f.FindLine(int(f.tokens[i].start))-1]:]
	return len(line) - len(strings.TrimLeft(line, " \t"))
}
