// Package lexer is the pure Go engine for languages without a tree-sitter grammar. It splits a file into
// tokens with paired brackets, which a language then scans for definitions and references.
package lexer

import (
	"cmp"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// Token kinds. The kind of a single punctuation character is that character.
const (
	NoToken byte = iota // before the first token and after the last
	WordToken
	NumberToken
	StringToken
	OperatorToken // more than one character
	CommentToken
)

// MaxNesting limits the depth of brackets and blocks, so that readers can recurse safely.
const MaxNesting = 200

// Token is a byte range of the text, with its kind.
type Token struct {
	start, end int32
	closer     int32 // for an opening bracket, the index of the matching closing bracket
	Indent     int16 // the column of the first token on a line, and otherwise -1
	kind       byte
}

// A ScanFunc recognizes one language's comments, strings and other long tokens. It returns the kind and end of the
// token that begins at offset, or NoToken. The end of an unterminated token is past the end of text.
type ScanFunc func(text string, offset int) (kind byte, end int)

// A File is a text as tokens, without comments, for languages that have no tree-sitter grammar. Every method accepts
// an index that is out of range.
type File struct {
	*builder.Builder
	Tokens      []Token
	HasErrors   bool
	accessCount int // calls of Token so far
}

// Tokenize reads the text within span. It does not pair brackets.
func Tokenize(b *builder.Builder, span syntax.Span, scan ScanFunc) *File {
	f, text := &File{Builder: b}, b.Text[:span.End]
	lineStart, isLineStart := span.Start, true
	for offset := span.Start; offset < len(text); {
		if c := text[offset]; c <= ' ' {
			offset++
			if c == '\n' {
				lineStart, isLineStart = offset, true
			}
			continue
		}
		kind, end := scan(text, offset)
		if kind == NoToken {
			kind, end = scanPlain(text, offset)
		}
		if end > len(text) {
			end, f.HasErrors = len(text), true
		}
		if kind == CommentToken {
			b.AddPreamble(offset, end)
		} else {
			t := Token{start: int32(offset), end: int32(end), Indent: -1, kind: kind}
			if isLineStart {
				t.Indent, isLineStart = int16(min(offset-lineStart, 1<<14)), false
			}
			f.Tokens = append(f.Tokens, t)
		}
		offset = end
	}
	return f
}

// TokenizeFile reads a whole file and pairs its brackets.
func TokenizeFile(b *builder.Builder, scan ScanFunc) *File {
	return Tokenize(b, syntax.Span{End: len(b.Text)}, scan).PairBrackets()
}

// Token returns the token at index i. It panics with ErrTimeout, which the parser recovers, once a reader's
// lookahead is no longer linear in the token count.
func (f *File) Token(i int) Token {
	const maxAccessesPerToken = 1000
	f.accessCount++
	if f.accessCount > maxAccessesPerToken*(len(f.Tokens)+1) {
		panic(builder.ErrTimeout)
	}
	if i < 0 || i >= len(f.Tokens) {
		return Token{start: int32(len(f.Text)), end: int32(len(f.Text)), Indent: -1}
	}
	return f.Tokens[i]
}

// Kind returns the kind of token i.
func (f *File) Kind(i int) byte { return f.Token(i).kind }

// Start returns the offset of token i.
func (f *File) Start(i int) int { return int(f.Token(i).start) }

// End returns the offset after token i.
func (f *File) End(i int) int { return int(f.Token(i).end) }

// TokenText returns the text of token i.
func (f *File) TokenText(i int) string { return f.Text[f.Start(i):f.End(i)] }

// IsWord reports whether token i is an identifier or keyword.
func (f *File) IsWord(i int) bool { return f.Kind(i) == WordToken }

// StartsLine reports whether token i is the first on its line.
func (f *File) StartsLine(i int) bool { return f.Token(i).Indent >= 0 }

// Unquote returns the text of token i without surrounding quotes.
func (f *File) Unquote(i int) string { return strings.Trim(f.TokenText(i), "\"'`") }

// SkipGroup returns the index after token i, or after the bracketed group that it opens.
func (f *File) SkipGroup(i int) int { return max(i, int(f.Token(i).closer)) + 1 }

// FindKind returns the index of the first token from i, outside nested brackets, whose kind is in kinds. It returns
// limit if there is none.
func (f *File) FindKind(i, limit int, kinds string) int {
	for i < limit && strings.IndexByte(kinds, f.Kind(i)) < 0 {
		i = f.SkipGroup(i)
	}
	return min(i, limit)
}

// FindNextLine returns the index of the first token after i, outside nested brackets, that starts a line. It returns
// limit if there is none.
func (f *File) FindNextLine(i, limit int) int {
	for i = f.SkipGroup(i); i < limit && !f.StartsLine(i); {
		i = f.SkipGroup(i)
	}
	return min(i, limit)
}

// FindPathEnd returns the index after the dotted name, such as a.b.c, that begins at i.
func (f *File) FindPathEnd(i int) int {
	for f.Kind(i+1) == '.' && f.IsWord(i+2) {
		i += 2
	}
	return i + 1
}

// JoinTokens concatenates the text of the tokens [from, to).
func (f *File) JoinTokens(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		text.WriteString(f.TokenText(i))
	}
	return text.String()
}

// ReadQualifier returns the qualifier of the name at i, which follows a member access operator.
func (f *File) ReadQualifier(i int) string {
	if !f.IsWord(i-2) || f.Kind(i-3) == '.' {
		return syntax.QualifierUnknown
	}
	return f.TokenText(i - 2)
}

// AddPathRefs adds a reference for each name in a path such as a.b.C. The last one has the given kind.
func (f *File) AddPathRefs(from int, kind syntax.RefKind) (end int) {
	end = f.FindPathEnd(from)
	var owner *syntax.Expr
	for i := from; i < end; i += 2 {
		ref := syntax.Ref{Name: f.TokenText(i), Receiver: owner}
		owner = cmp.Or(owner.SelectMember(ref.Name), syntax.ParsePath(ref.Name))
		if i == from+2 {
			ref.Qualifier = f.TokenText(from)
		} else if i > from {
			ref.Qualifier = syntax.QualifierUnknown
		}
		if i == end-1 {
			ref.Kind = kind
		}
		f.AddRef(ref, f.Start(i))
	}
	return end
}

// NewExtent returns the extent of a definition that spans the tokens [from, to) and whose body starts at token body.
func (f *File) NewExtent(from, body, to int) builder.Extent {
	return builder.Extent{Start: f.Start(from), Body: f.Start(body), End: f.End(to - 1)}
}

// Err returns ErrSyntax if the file has an unterminated token or unbalanced brackets.
func (f *File) Err() error {
	if f.HasErrors {
		return builder.ErrSyntax
	}
	return nil
}
