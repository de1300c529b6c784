//go:build cgo

package c

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
)

// A cKind classifies a token of C or C++. Punctuation of one character is its own kind.
type cKind uint8

const (
	cNoToken cKind = iota // before the first token and after the last
	cWord                 // an identifier
	cLiteral
	cSymbol // an operator that needs no kind of its own
	cArrow  // ->
	cScope  // ::
	cPaste  // ##

	// Keywords, by their role in a declaration.
	cType      // int
	cTypeOf    // decltype(x)
	cTag       // struct
	cQualifier // const, static
	cAttribute // __attribute__((x))
	cOperator
	cKeyword // any other
)

// A cFlag is a property that a later pass sets on a token.
type cFlag uint8

const (
	cConsumed   cFlag = 1 << iota // a name that is not a reference
	cBase                         // the name of a base class
	cParameters                   // a bracket that opens a list of declarations
	cFirst                        // begins a declaration outside any function
	cLast                         // ends one
	cHidden                       // in an #if branch that would unbalance the brackets
)

type cToken struct {
	start, end uint32
	partner    uint32 // index of the matching bracket, or zero
	kind       cKind
	flags      cFlag
}

func (k cKind) isWord() bool { return k == cWord || cType <= k && k <= cKeyword }

func classifyCKeyword(word string) cKind {
	switch word {
	case "void", "char", "short", "int", "long", "float", "double", "signed", "unsigned", "bool", "_Bool", "_Complex", "auto", "__signed__":
		return cType
	case "typeof", "typeof_unqual", "_BitInt", "__typeof", "__typeof__":
		return cTypeOf
	case "struct", "union", "enum":
		return cTag
	case "const", "constexpr", "volatile", "static", "extern", "typedef", "inline", "register", "restrict", "thread_local",
		"_Atomic", "_Noreturn", "_Thread_local", "__inline", "__inline__", "__restrict", "__volatile__", "__extension__":
		return cQualifier
	case "__attribute__", "__attribute", "__declspec", "alignas", "_Alignas", "asm", "__asm", "__asm__", "_Pragma":
		return cAttribute
	case "if", "else", "for", "while", "do", "switch", "case", "default", "break", "continue", "goto", "return",
		"sizeof", "alignof", "_Alignof", "_Generic", "static_assert", "_Static_assert", "defined",
		"true", "false", "NULL", "nullptr", "__VA_ARGS__":
		return cKeyword
	}
	return cWord
}

func classifyCPPKeyword(word string) cKind {
	switch word {
	case "wchar_t", "char8_t", "char16_t", "char32_t":
		return cType
	case "decltype":
		return cTypeOf
	case "class":
		return cTag
	case "consteval", "constinit", "friend", "mutable", "typename", "virtual", "export":
		return cQualifier
	case "explicit", "noexcept":
		return cAttribute
	case "operator":
		return cOperator
	case "namespace", "using", "template", "concept", "requires", "public", "protected", "private", "override", "final",
		"this", "new", "delete", "try", "catch", "throw", "typeid", "and", "or", "not", "co_await", "co_return", "co_yield",
		"static_cast", "dynamic_cast", "const_cast", "reinterpret_cast":
		return cKeyword
	}
	return classifyCKeyword(word)
}

// lex appends the tokens from an offset to the end of the text or, in a
// directive, to the end of the line. It returns where it stopped.
func (f *cFile) lex(offset int, inDirective bool) int {
	text, atLineStart := f.Text, !inDirective
	for offset < len(text) {
		start, c := offset, text[offset]
		offset++
		if c == '\n' {
			if inDirective {
				return start
			}
			atLineStart = true
		}
		if c <= ' ' {
			continue
		}
		kind, next := cKind(c), byte(0)
		if offset < len(text) {
			next = text[offset]
		}
		switch {
		case '0' <= c && c <= '9':
			kind, offset = cLiteral, findNumberEnd(text, offset)
		case builder.IsWordByte(c):
			kind, offset = f.classify(start, lexer.FindWordEnd(text, offset))
		case c == '/' && (next == '*' || next == '/'):
			offset = f.findCommentEnd(start)
			if atLineStart {
				f.AddPreamble(start, offset)
			}
			continue
		case c == '\\':
			if rest := strings.TrimLeft(text[offset:], " \t"); strings.HasPrefix(rest, "\n") {
				offset = len(text) - len(rest) + 1
			}
			continue
		case c == '#' && atLineStart:
			offset = f.readDirective(start)
			continue
		case c == '"' || c == '\'':
			kind, offset = cLiteral, lexer.FindQuotedEnd(text, start)
		default:
			if pair := classifyPair(c, next); pair != cNoToken {
				kind, offset = pair, offset+1
			}
		}
		atLineStart = false
		f.tokens = append(f.tokens, cToken{start: uint32(start), end: uint32(offset), kind: kind})
	}
	return len(text)
}

// classifyPair returns the kind of a two-character operator. It excludes >> and &&, which can close two templates or
// declare a reference.
func classifyPair(c, next byte) cKind {
	switch {
	case c == '-' && next == '>':
		return cArrow
	case c == ':' && next == ':':
		return cScope
	case c == '#' && next == '#':
		return cPaste
	case next == '=' && strings.IndexByte("=!<>+-*/%&|^", c) >= 0, c == next && (c == '<' || c == '|' || c == '.' || c == '-'):
		return cSymbol
	}
	return cNoToken
}

// classify returns the kind and end of a word, which may be the prefix of a string.
func (f *cFile) classify(start, end int) (cKind, int) {
	word := f.Text[start:end]
	if end < len(f.Text) && (f.Text[end] == '"' || f.Text[end] == '\'') {
		switch word {
		case "L", "u", "U", "u8":
			return cLiteral, lexer.FindQuotedEnd(f.Text, end)
		case "R", "LR", "uR", "UR", "u8R":
			return cLiteral, findRawStringEnd(f.Text, end)
		}
	}
	if f.isCPP {
		return classifyCPPKeyword(word), end
	}
	return classifyCKeyword(word), end
}

func findNumberEnd(text string, offset int) int {
	for offset < len(text) && (builder.IsWordByte(text[offset]) || text[offset] == '.' || text[offset] == '\'' && offset+1 < len(text) && builder.IsWordByte(text[offset+1])) {
		offset++
	}
	return offset
}

func findRawStringEnd(text string, quote int) int {
	const maxDelimiterBytes = 16
	delimiter, _, ok := strings.Cut(text[quote+1:min(len(text), quote+2+maxDelimiterBytes)], "(")
	if !ok {
		return lexer.FindQuotedEnd(text, quote)
	}
	_, rest, _ := strings.Cut(text[quote:], ")"+delimiter+`"`)
	return len(text) - len(rest)
}

func (f *cFile) findCommentEnd(start int) int {
	if f.Text[start+1] == '/' {
		end := f.FindLineEnd(start)
		for end < len(f.Text) && f.Text[end-1] == '\\' {
			end = f.FindLineEnd(end + 1)
		}
		return end
	}
	_, rest, closed := strings.Cut(f.Text[start+2:], "*/")
	f.hasErrors = f.hasErrors || !closed
	return len(f.Text) - len(rest)
}

// kind returns the kind of the token at an index, which may be out of range.
func (f *cFile) kind(i int) cKind {
	if uint(i) >= uint(len(f.tokens)) {
		return cNoToken
	}
	return f.tokens[i].kind
}

// getText returns the text of token i, which may be out of range.
func (f *cFile) getText(i int) string {
	if uint(i) >= uint(len(f.tokens)) {
		return ""
	}
	return f.Text[f.tokens[i].start:f.tokens[i].end]
}

// skipGroup returns the index after token i and, if it is an opening bracket, after the group.
func (f *cFile) skipGroup(i int) int {
	if i < len(f.tokens) {
		i = max(i, int(f.tokens[i].partner))
	}
	return i + 1
}

// isOpening reports whether token i is a matched opening bracket of the given kind.
func (f *cFile) isOpening(i int, kind cKind) bool {
	return f.kind(i) == kind && f.tokens[i].partner != 0
}

// countLinesBefore counts the newlines between token i and the previous token.
func (f *cFile) countLinesBefore(i int) int {
	if i >= len(f.tokens) {
		return 0
	}
	return strings.Count(f.Text[f.tokens[i-1].end:f.tokens[i].start], "\n")
}

// looksLikeMacro reports whether word follows the naming convention of macros.
func looksLikeMacro(word string) bool {
	return strings.HasPrefix(word, "__") || builder.IsUpperCase(word)
}
