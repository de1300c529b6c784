//go:build cgo

package c

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// A cBranch is the open branch of an #if.
type cBranch struct {
	first int // index of its first token
	// dead is true under "#if 0".
	dead, inDead bool
	// unfinished is true if an earlier branch ended inside a construct.
	unfinished bool
}

// maxBranchDepth limits how many branches examine one token.
const maxBranchDepth = 32

// readDirective reads the preprocessor line that begins at start, and returns its end. It removes the line's tokens.
func (f *cFile) readDirective(start int) int {
	name := len(f.tokens)
	end := f.lex(start+1, true)
	keyword, rest := f.getText(name), name+1
	isZero := f.getText(rest) == "0" && len(f.tokens) == rest+1
	if !f.isInDeadCode() && rest < len(f.tokens) {
		switch keyword {
		case "define":
			f.readMacro(start, rest)
		case "include", "include_next", "import":
			f.readInclude(int(f.tokens[rest].start), end)
		case "if", "ifdef", "ifndef", "elif", "undef":
			f.readReferences(rest)
		}
	}
	f.tokens = f.tokens[:name]

	switch open := len(f.branches) - 1; {
	case keyword == "if" || keyword == "ifdef" || keyword == "ifndef":
		f.branches = append(f.branches, cBranch{first: name, dead: isZero && keyword == "if", inDead: f.isInDeadCode()})
	case open < 0:
	case keyword == "endif":
		f.endBranch(&f.branches[open])
		f.branches = f.branches[:open]
	case keyword == "else" || strings.HasPrefix(keyword, "elif"):
		f.endBranch(&f.branches[open])
		f.branches[open].first, f.branches[open].dead = len(f.tokens), isZero
	}
	return end
}

func (f *cFile) isInDeadCode() bool {
	n := len(f.branches)
	return n > 0 && (f.branches[n-1].dead || f.branches[n-1].inDead)
}

// endBranch keeps every complete branch. If several branches open the same construct, such as a block or a function
// header, it keeps only the first.
func (f *cFile) endBranch(b *cBranch) {
	if b.dead {
		f.tokens = f.tokens[:b.first]
	}
	branch := f.tokens[b.first:]
	if len(branch) == 0 || len(f.branches) > maxBranchDepth {
		return
	}
	depth, last := 0, cKind(';')
	for _, t := range branch {
		if t.flags&cHidden != 0 {
			continue
		}
		last = t.kind
		switch last {
		case '(', '{':
			depth++
		case ')', '}':
			depth--
		}
	}
	if depth == 0 && (last == ';' || last == '}' || last == ',') {
		return
	}
	if b.unfinished {
		for i := range branch {
			branch[i].flags |= cHidden
		}
	}
	b.unfinished = true
}

func (f *cFile) readInclude(start, end int) {
	closer := `"`
	if f.Text[start] == '<' {
		closer = ">"
	} else if f.Text[start] != '"' {
		return
	}
	path, _, _ := strings.Cut(f.Text[start+1:end], closer)
	f.AddImport(syntax.Import{Path: path}, start)
}

// readMacro reads a #define whose name is the token at index name.
func (f *cFile) readMacro(start, name int) {
	if !f.kind(name).isWord() {
		return
	}
	defer f.locals.Close(f.locals.Open())
	offset := builder.Extent{Start: start, End: int(f.tokens[len(f.tokens)-1].end)}
	body := name + 1
	if f.kind(body) == '(' && f.tokens[body].start == f.tokens[name].end {
		for ; body < len(f.tokens)-1 && f.kind(body) != ')'; body++ {
			if f.kind(body) == cWord {
				f.locals.Bind(f.getText(body), "")
			}
		}
		offset.Body = int(f.tokens[body].end)
	}
	f.AddSymbol(syntax.Symbol{Name: f.getText(name), Kind: syntax.Macro}, offset)
	f.readReferences(body)
}

// readModule reads a C++ module declaration or import, and returns the index after it.
func (f *cFile) readModule(keyword, end int) int {
	semicolon := keyword
	for ; semicolon < end && f.kind(semicolon) != ';'; semicolon++ {
		f.tokens[semicolon].flags |= cConsumed
	}
	if f.getText(keyword) == "import" && semicolon > keyword+1 {
		name := f.Text[f.tokens[keyword+1].start:f.tokens[semicolon-1].end]
		f.AddImport(syntax.Import{Path: strings.Trim(name, `<>"`)}, int(f.tokens[keyword].start))
	}
	return semicolon + 1
}
