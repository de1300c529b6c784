//go:build cgo

package treesitter

import (
	"bytes"
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/outline/treesitter/tree"
)

// Tree-sitter's error recovery can drop the declarations after an error, or misplace their members. A file with
// errors is therefore split into declarations by indentation, and each is parsed alone within its enclosing
// declarations. The smallest ones that fail are simplified or blanked, and the remainder is parsed again.

// A repair may parse repairFactor times the file's size, plus repairFloor bytes. The budget is in bytes and not in
// time, so that the outline does not depend on the machine.
const (
	repairFactor = 6
	repairFloor  = 64 << 10
	repairDepth  = 12
)

type repair struct {
	text   []byte
	parse  func(text string) *tree.Tree
	budget int
}

// A codeLine is a line that begins with code, together with the following lines that do not.
type codeLine struct{ start, indent, end int }

// repairText returns text without the declarations that fail to parse. original is the tree of text.
func repairText(text string, original *tree.Tree, parse func(string) *tree.Tree) string {
	r := repair{[]byte(text), parse, repairFactor*len(text) + repairFloor}
	r.repairDeclarations(findCodeLines(text, original), "", "", 0)
	return string(r.text)
}

// findCodeLines returns the lines that begin neither with a comment nor inside a string.
func findCodeLines(text string, t *tree.Tree) (lines []codeLine) {
	literals, next := t.ListLiterals(), 0
	for line := range strings.Lines(text) {
		start, indent := next, len(line)-len(strings.TrimLeft(line, " \t"))
		next += len(line)
		for len(literals) > 0 && literals[0].End() <= start+indent {
			literals = literals[1:]
		}
		inLiteral := len(literals) > 0 && (literals[0].Start() < start+indent ||
			literals[0].Start() == start+indent && strings.Contains(literals[0].Type(), "comment") && literals[0].End() >= next-1)
		// Ruby's "private" can have the same indentation as its class.
		if code := strings.TrimSpace(line); code != "" && code != "private" && code != "protected" && !inLiteral {
			lines = append(lines, codeLine{start: start, indent: indent})
		}
		if len(lines) > 0 {
			lines[len(lines)-1].end = next
		}
	}
	return lines
}

func (r *repair) getText(lines []codeLine) []byte {
	if len(lines) == 0 {
		return nil
	}
	return r.text[lines[0].start:lines[len(lines)-1].end]
}

func (r *repair) getCode(l codeLine) string {
	line, _, _ := bytes.Cut(r.text[l.start+l.indent:l.end], []byte("\n"))
	return string(bytes.TrimSpace(line))
}

// canParse reports whether text has no syntax error. After the budget is exhausted it always returns true, which
// leaves the rest unchanged.
func (r *repair) canParse(text string) bool {
	const parseOverheadBytes = 64
	r.budget -= len(text) + parseOverheadBytes
	if r.budget < 0 {
		return true
	}
	t := r.parse(text)
	if t == nil {
		r.budget = 0
		return true
	}
	defer t.Close()
	return !t.HasErrors()
}

var continuationKeywords = builder.NewWordSet("and catch else elif elsif end ensure esac except extends fi finally done implements rescue throws when where with")

// countDeclarationLines returns the number of lines of the first declaration or statement.
func (r *repair) countDeclarationLines(lines []codeLine) int {
	onlyAttributes := isAttribute(r.getCode(lines[0]))
	for i := 1; i < len(lines); i++ {
		if lines[i].indent > lines[0].indent {
			continue
		}
		code := r.getCode(lines[i])
		continues := code == "" || strings.IndexByte(")]}{>.|&?:=", code[0]) >= 0 || continuationKeywords[code[:lexer.FindWordEnd(code, 0)]]
		if !continues && !onlyAttributes {
			return i
		}
		onlyAttributes = onlyAttributes && (continues || isAttribute(code))
	}
	return len(lines)
}

// isAttribute reports whether a line is, or begins, an attribute of the declaration below it.
func isAttribute(code string) bool {
	return strings.HasPrefix(code, "#[") || strings.HasPrefix(code, "[") && strings.HasSuffix(code, "]") ||
		strings.HasPrefix(code, "@") && (!strings.Contains(code, " ") || strings.HasSuffix(code, ")") || strings.HasSuffix(code, "("))
}

// repairDeclarations repairs lines, whose context is the text before and after.
func (r *repair) repairDeclarations(lines []codeLine, before, after string, depth int) {
	for len(lines) > 0 && r.budget > 0 {
		end := r.countDeclarationLines(lines)
		declaration := string(r.getText(lines[:end]))
		switch {
		case strings.HasPrefix(declaration, "<?php"):
			before = "<?php\n"
		case !r.canParse(before + declaration + after):
			r.repairDeclaration(lines[:end], before, after, depth)
		}
		lines = lines[end:]
	}
}

// repairDeclaration repairs a declaration that does not parse. If its header is valid or can be simplified, it
// repairs the body. Otherwise it blanks the whole declaration.
func (r *repair) repairDeclaration(lines []codeLine, before, after string, depth int) {
	head, body, tail := splitByIndent(lines)
	closing := string(r.getText(tail)) + after
	isValid := func(head string) bool { return r.canParse(before + head + closing) }
	// In indentation-based languages the body cannot be empty.
	needsBody := len(body) > 0 && len(tail) == 0 && isValid(string(r.getText(head))+strings.Repeat(" ", body[0].indent)+"0\n")
	switch {
	case depth == repairDepth:
		BlankBytes(r.getText(lines))
	case needsBody && strings.HasSuffix(r.getCode(head[len(head)-1]), "="):
		overwrite(r.getText(body)[body[0].indent:], "0")
	case needsBody, len(body) > 0 && isValid(string(r.getText(head))), r.simplifyHeader(head, isValid):
		r.repairDeclarations(body, before+string(r.getText(head)), closing, depth+1)
	default:
		BlankBytes(r.getText(lines))
	}
}

// splitByIndent treats the last run of indented lines as the body.
func splitByIndent(lines []codeLine) (head, body, tail []codeLine) {
	end := len(lines)
	for end > 0 && lines[end-1].indent <= lines[0].indent {
		end--
	}
	if end == 0 {
		return lines, nil, nil
	}
	start := end - 1
	for i := start; lines[i].indent > lines[0].indent; i-- {
		if lines[i].indent <= lines[start].indent { // more deeply indented lines before it continue the header
			start = i
		}
	}
	return lines[:start], lines[start:end], lines[end:]
}

// simplifyHeader searches for a simpler header that isValid accepts: some of its first words, optionally (), and the
// token that opens the body. It writes the result in place.
func (r *repair) simplifyHeader(lines []codeLine, isValid func(string) bool) bool {
	for len(lines) > 1 && isAttribute(r.getCode(lines[0])) {
		BlankBytes(r.getText(lines[:1]))
		lines = lines[1:]
	}
	head, last := r.getText(lines), lines[len(lines)-1]
	code := r.getCode(last)
	if code == "" || !strings.ContainsAny(code[len(code)-1:], "{:") {
		return false
	}
	opener := last.start + last.indent + len(code) - 1 - lines[0].start
	nameEnd := lines[0].indent
	for nameEnd < opener && (builder.IsWordByte(head[nameEnd]) || head[nameEnd] == ' ') {
		nameEnd++
	}
	const maxDroppedWords = 3 // modifiers
	for start, dropped := lines[0].indent, 0; dropped <= maxDroppedWords; dropped++ {
		words := strings.Fields(string(head[start:nameEnd]))
		if len(words) == 0 || dropped > 0 && len(words) < 2 {
			break
		}
		for _, rest := range [...]string{string(head[nameEnd:opener]), "", "()"} {
			candidate := slices.Clone(head)
			BlankBytes(candidate[:start])
			BlankBytes(candidate[nameEnd:opener])
			if copy(candidate[nameEnd:opener], rest) == len(rest) && isValid(string(candidate)) {
				copy(head, candidate)
				return true
			}
		}
		start += bytes.Index(head[start:], []byte(words[0])) + len(words[0])
	}
	return false
}
