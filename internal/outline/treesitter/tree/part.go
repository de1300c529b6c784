//go:build cgo

package tree

// #include "flatten.h"
import "C"

import "time"

// ParsePart parses the bytes [start, end) of the text that contains n, with ending
// after them. The offsets of the new tree are those of the whole text.
func (p *Parser) ParsePart(n Node, start, end int, ending string, limit time.Duration) *Tree {
	t := p.Parse(n.tree.language, n.tree.text[start:end]+ending, limit)
	if t == nil {
		return nil
	}
	t.text = n.tree.text
	for i := 1; i < len(t.nodes); i++ {
		node := &t.nodes[i]
		node.start = min(node.start+C.uint32_t(start), C.uint32_t(end))
		node.end = min(node.end+C.uint32_t(start), C.uint32_t(end))
	}
	return t
}
