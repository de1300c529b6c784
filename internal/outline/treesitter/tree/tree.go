//go:build cgo

// Package tree parses with tree-sitter and hands the whole syntax tree to Go in
// one cgo call, as an array. The binding's own API crosses into C, and
// allocates, several times for each node.
package tree

// #include <stdlib.h>
// #include "flatten.h"
import "C"

import (
	"reflect"
	"slices"
	"strings"
	"time"
	"unsafe"

	sitter "github.com/smacker/go-tree-sitter"
)

// maxDepth limits the depth of a tree, so that readers can recurse safely.
const maxDepth = 2000

// A Language is a grammar and the names of its nodes and fields.
type Language struct {
	c      unsafe.Pointer
	types  []string
	fields []string
}

// NewLanguage wraps one of the binding's grammars. Call it once for each grammar.
func NewLanguage(grammar *sitter.Language) *Language {
	// The binding keeps the C pointer in its only field and has no accessor.
	l := &Language{c: C.tessera_guard_language(reflect.ValueOf(grammar).Elem().Field(0).UnsafePointer())}
	for symbol := range C.ts_language_symbol_count(l.c) {
		l.types = append(l.types, C.GoString(C.ts_language_symbol_name(l.c, C.uint16_t(symbol))))
	}
	l.types = append(l.types, "ERROR")
	// Swift's scanner allocates zero bytes for its state, and then uses four. Only glibc tolerates that.
	if slices.Contains(l.types, "raw_str_interpolation_start") {
		C.tessera_zero_scanner(l.c)
	}
	for field := range C.ts_language_field_count(l.c) + 1 {
		l.fields = append(l.fields, C.GoString(C.ts_language_field_name_for_id(l.c, C.uint16_t(field))))
	}
	return l
}

// Types lists the names of node types, indexed by [Node.TypeID].
func (l *Language) Types() []string { return l.types }

// A Parser parses one text at a time. The zero value is ready to use.
type Parser struct{ c unsafe.Pointer }

// Close frees the parser's memory.
func (p *Parser) Close() {
	if p.c != nil {
		C.ts_parser_delete(p.c)
		p.c = nil
	}
}

// A Tree is a syntax tree in C memory.
type Tree struct {
	// TooDeep is true if nodes below maxDepth were omitted.
	TooDeep bool

	language *Language
	text     string
	nodes    []C.FlatNode
}

// Parse parses source, and returns nil if that takes more processor time than
// limit. The caller must close the tree.
func (p *Parser) Parse(l *Language, source string, limit time.Duration) *Tree {
	if p.c == nil {
		p.c = C.ts_parser_new()
	}
	flat := C.tessera_parse_flat(p.c, l.c, (*C.char)(unsafe.Pointer(unsafe.StringData(source))), C.uint32_t(len(source)),
		C.uint64_t(max(1, limit.Microseconds())), maxDepth)
	if flat.timed_out {
		return nil
	}
	return &Tree{TooDeep: bool(flat.too_deep), language: l, text: source, nodes: unsafe.Slice(flat.nodes, flat.count)}
}

// ParseWithin parses source between a prefix and a suffix, which are excluded from the tree's offsets.
func (p *Parser) ParseWithin(l *Language, enclosure [2]string, source string, limit time.Duration) *Tree {
	t := p.Parse(l, enclosure[0]+source+enclosure[1], limit)
	if t == nil || len(t.text) == len(source) {
		return t
	}
	toSourceOffset := func(offset C.uint32_t) C.uint32_t {
		return C.uint32_t(min(max(int(offset)-len(enclosure[0]), 0), len(source)))
	}
	for i := range t.nodes {
		t.nodes[i].start, t.nodes[i].end = toSourceOffset(t.nodes[i].start), toSourceOffset(t.nodes[i].end)
	}
	t.text = source
	return t
}

// CountErrors counts the nodes that error recovery skipped or inserted.
func (t *Tree) CountErrors() (count int) {
	const errorSymbol = 1<<16 - 1
	errorEnd := 0 // the first index past the latest error
	for i, n := range t.nodes {
		if n.symbol == errorSymbol {
			errorEnd = max(errorEnd, int(n.after))
		}
		if i < errorEnd || bool(n.missing) {
			count++
		}
	}
	return count
}

// HasErrors reports whether error recovery skipped or inserted a node, or the tree is too deep.
func (t *Tree) HasErrors() bool { return t.TooDeep || t.CountErrors() > 0 }

// HasMissingCloser reports whether error recovery inserted the end of a block or list.
func (t *Tree) HasMissingCloser() bool {
	for i := range t.nodes {
		if bool(t.nodes[i].missing) && slices.Contains([]string{"}", ")", "end"}, Node{t, uint32(i)}.Type()) {
			return true
		}
	}
	return false
}

// ListLiterals returns the outermost comments and strings, in order.
func (t *Tree) ListLiterals() (literals []Node) {
	for i := 1; i < len(t.nodes); i++ {
		n := Node{t, uint32(i)}
		if typ := n.Type(); n.Named() && (strings.Contains(typ, "comment") || strings.Contains(typ, "string") || strings.Contains(typ, "heredoc")) {
			literals, i = append(literals, n), int(t.nodes[i].after)-1
		}
	}
	return literals
}

// Close frees the tree, if there is one. Its nodes must not be used afterwards.
func (t *Tree) Close() {
	if t == nil {
		return
	}
	C.free(unsafe.Pointer(unsafe.SliceData(t.nodes)))
	t.nodes = nil
}

// Root returns the node that spans the text.
func (t *Tree) Root() Node { return Node{t, 1} }

// Len returns a number above every [Node.Index].
func (t *Tree) Len() int { return len(t.nodes) }
