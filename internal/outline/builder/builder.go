// Package builder is the contract between the outline parser and the languages: a [ReadFunc] fills in a [Builder].
package builder

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"tessera/internal/syntax"
)

const (
	// MaxSignatureBytes keeps minified and generated code out of replies.
	MaxSignatureBytes = 600
	// MaxContainerBytes prevents deep nesting from making container names quadratic in size.
	MaxContainerBytes = 400
)

// A Builder accumulates one file's outline. Readers pass byte offsets in any order; the Builder derives line
// numbers, doc comments and sort order.
type Builder struct {
	// Path is the file's path, if it is known, and Timeout the time limit for reading it.
	Path    string
	Timeout time.Duration
	// Source and Text are the file's content, as bytes and as a string.
	Source  []byte
	Text    string
	Package string
	Symbols []syntax.Symbol
	Imports []syntax.Import
	Refs    []syntax.Ref
	Impls   []syntax.Impl
	Spans   []syntax.Span // parallel to Symbols
	bases   []baseClause
	Exprs   ExprPool

	LineStarts []int   // offset of each line, then a sentinel past the end
	lastLine   int     // the last result of FindLine, which usually answers the next call too
	docLines   []int32 // for a line of only comments or attributes, the first line of its run

	scratch []any
}

// Reset starts the outline of a new file.
func (b *Builder) Reset(text []byte) {
	b.Source, b.Text = text, string(text)
	b.LineStarts = append(b.LineStarts[:0], 0)
	for offset := 0; offset <= len(b.Text); {
		offset = b.FindLineEnd(offset) + 1
		b.LineStarts = append(b.LineStarts, offset)
	}
	b.lastLine = 1
	b.docLines = append(b.docLines[:0], make([]int32, len(b.LineStarts))...)
}

// FindLine returns the number of the line that contains offset.
func (b *Builder) FindLine(offset int) int {
	offset = min(offset, len(b.Text))
	if offset >= b.LineStarts[b.lastLine-1] {
		for n := b.lastLine; n < b.lastLine+8; n++ {
			if offset < b.LineStarts[n] {
				b.lastLine = n
				return n
			}
		}
	}
	b.lastLine, _ = slices.BinarySearch(b.LineStarts, offset+1)
	return b.lastLine
}

// FindLineEnd returns the offset of the first newline at or after offset.
func (b *Builder) FindLineEnd(offset int) int {
	if i := strings.IndexByte(b.Text[offset:], '\n'); i >= 0 {
		return offset + i
	}
	return len(b.Text)
}

// trimEnd moves end back over whitespace, but not past start.
func (b *Builder) trimEnd(start, end int) int {
	for end > start && b.Text[end-1] <= ' ' {
		end--
	}
	return end
}

// AddPreamble records a comment or attribute. If it starts its line and no code follows it, it belongs to the
// definition below it.
func (b *Builder) AddPreamble(start, end int) {
	end = b.trimEnd(start, min(end, len(b.Text)))
	first := b.FindLine(start)
	if lineStart := b.LineStarts[first-1]; end <= start || b.trimEnd(lineStart, start) != lineStart {
		return
	}
	last := b.FindLine(end - 1)
	rest := strings.TrimLeft(b.Text[end:b.LineStarts[last]-1], " \t")
	if rest != "" && !strings.ContainsAny(rest[:1], "/#@[") {
		return
	}
	b.docLines[last] = int32(first)
	if previousStart := b.docLines[first-1]; previousStart != 0 {
		b.docLines[last] = previousStart
	}
}

// An Extent is the byte range of a definition. Its signature runs from Start to Body, or to the end of the first
// line if Body is zero.
type Extent struct{ Start, Body, End int }

// AddSymbol adds s, whose name, container and kind must be set.
func (b *Builder) AddSymbol(s syntax.Symbol, extent Extent) {
	if s.Name == "" || s.Name == "_" && s.Kind != syntax.Function { // gettext's _ is a real name
		return
	}
	start := min(extent.Start, len(b.Text))
	end := b.trimEnd(start, max(start, min(extent.End, len(b.Text))))
	s.StartLine = b.FindLine(start)
	signatureEnd := extent.Body
	if signatureEnd <= start {
		signatureEnd = b.LineStarts[s.StartLine] - 1
	}
	signatureEnd = min(signatureEnd, end, start+MaxSignatureBytes)
	for signatureEnd > start && signatureEnd < len(b.Text) && !utf8.RuneStart(b.Text[signatureEnd]) {
		signatureEnd--
	}
	s.Signature = syntax.Span{Start: start, End: start + len(strings.TrimRight(b.Text[start:signatureEnd], " \t\n{:;,=\\"))}
	s.EndLine = b.FindLine(max(start, end-1))
	b.Symbols, b.Spans = append(b.Symbols, s), append(b.Spans, syntax.Span{Start: start, End: end})
}

// AddRef adds a reference. A qualifier without a receiver is treated as a non-local name or path.
func (b *Builder) AddRef(r syntax.Ref, offset int) {
	if r.Receiver == nil && r.Qualifier != syntax.QualifierUnknown && r.Qualifier != syntax.QualifierLiteralKey {
		r.Receiver = syntax.ParsePath(r.Qualifier)
	}
	if r.Name != "" { // error recovery produces empty names
		r.Line = b.FindLine(offset)
		b.Refs = append(b.Refs, r)
	}
}

// SetReceiver sets the qualifier and receiver of r. If receiver is nil, the qualifier is marked unknown, because it
// may be a local variable.
func SetReceiver(r *syntax.Ref, qualifier string, receiver *syntax.Expr) {
	r.Qualifier, r.Receiver = qualifier, receiver
	if receiver == nil && qualifier != "" {
		r.Qualifier = syntax.QualifierUnknown
	}
}

// AddImport adds an import at offset, unless it is empty.
func (b *Builder) AddImport(i syntax.Import, offset int) {
	if i.Path != "" || i.Exported && i.Name != "" {
		i.Line = b.FindLine(offset)
		b.Imports = append(b.Imports, i)
	}
}

// Finish returns a copy of the outline and clears the Builder.
func (b *Builder) Finish() syntax.Outline {
	b.assignBases()
	o := syntax.Outline{
		Package: b.Package,
		Symbols: sortByLine(b.Symbols, func(s *syntax.Symbol) int { return s.StartLine }),
		Imports: sortByLine(b.Imports, func(i *syntax.Import) int { return i.Line }),
		Impls:   sortByLine(b.Impls, func(i *syntax.Impl) int { return i.StartLine }),
		Refs:    sortByLine(b.Refs, func(r *syntax.Ref) int { return r.Line }),
	}
	for i := range o.Symbols {
		s := &o.Symbols[i]
		s.DocLine = s.StartLine
		// A comment belongs to the first definition on the line below it.
		if previousStart := b.docLines[s.StartLine-1]; previousStart != 0 && (i == 0 || o.Symbols[i-1].StartLine < s.StartLine) {
			s.DocLine = int(previousStart)
		}
	}
	// The buffers are reused, and must not retain the file's text.
	clear(b.Symbols)
	clear(b.Imports)
	clear(b.Refs)
	b.Source = nil
	b.Impls, b.bases, b.Spans, b.Exprs = nil, nil, b.Spans[:0], ExprPool{}
	b.Text, b.Package, b.Symbols, b.Imports, b.Refs = "", "", b.Symbols[:0], b.Imports[:0], b.Refs[:0]
	return o
}

// sortByLine returns a copy of items, stably sorted by line. It sorts small keys, because the items are large and
// usually already sorted.
func sortByLine[T any](items []T, line func(*T) int) []T {
	isSorted := true
	for i := 1; i < len(items) && isSorted; i++ {
		isSorted = line(&items[i-1]) <= line(&items[i])
	}
	if isSorted {
		return append([]T(nil), items...)
	}
	keys := make([]uint64, len(items))
	for i := range items {
		keys[i] = uint64(line(&items[i]))<<32 | uint64(i)
	}
	slices.Sort(keys)
	out := make([]T, len(items))
	for i, key := range keys {
		out[i] = items[uint32(key)]
	}
	return out
}

// Qualify joins a container and a name.
func Qualify(container, name string) string {
	switch {
	case name == "":
		return container
	case container == "" || len(container) > MaxContainerBytes:
		return name
	}
	return container + "." + name
}

// InsertSymbol adds a symbol at index, before the symbols that it contains.
func (b *Builder) InsertSymbol(index int, s syntax.Symbol, extent Extent) {
	last := len(b.Symbols)
	b.AddSymbol(s, extent)
	if len(b.Symbols) > last {
		b.Symbols = slices.Insert(b.Symbols[:last], index, b.Symbols[last])
		b.Spans = slices.Insert(b.Spans[:last], index, b.Spans[last])
	}
}
