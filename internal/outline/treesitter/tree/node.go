//go:build cgo

package tree

import "iter"

// A Node is a node of a tree. A failed lookup returns a null node, on which every method is safe, so lookups can be
// chained.
type Node struct {
	tree  *Tree
	index uint32
}

// Exists reports whether n is not the null node.
func (n Node) Exists() bool { return n.index != 0 }

// None returns the null node.
func (n Node) None() Node { return Node{n.tree, 0} }

// Index returns the node's position in pre-order.
func (n Node) Index() int { return int(n.index) }

// Start returns the offset of the node's first byte.
func (n Node) Start() int { return int(n.tree.nodes[n.index].start) }

// End returns the offset past the node's last byte.
func (n Node) End() int { return int(n.tree.nodes[n.index].end) }

// Text returns the node's source.
func (n Node) Text() string { return n.tree.text[n.Start():n.End()] }

// Named reports whether n is a rule of the grammar, not a keyword or punctuation.
func (n Node) Named() bool { return bool(n.tree.nodes[n.index].named) }

// TypeID indexes [Language.Types].
func (n Node) TypeID() int {
	return min(int(n.tree.nodes[n.index].symbol), len(n.tree.language.types)-1)
}

// Type returns the name of the node's rule, or the keyword that it is.
func (n Node) Type() string {
	if !n.Exists() {
		return ""
	}
	return n.tree.language.types[n.TypeID()]
}

// FieldName returns the name that n has in its parent, if any.
func (n Node) FieldName() string { return n.tree.language.fields[n.tree.nodes[n.index].field] }

// Parent returns the parent of n.
func (n Node) Parent() Node { return Node{n.tree, uint32(n.tree.nodes[n.index].parent)} }

// First returns the first child, named or not.
func (n Node) First() Node { return n.getChild(n.index + 1) }

// Next returns the next sibling, named or not.
func (n Node) Next() Node { return n.Parent().getChild(uint32(n.tree.nodes[n.index].after)) }

// Previous returns the sibling before n, named or not.
func (n Node) Previous() Node {
	parent := n.Parent()
	if !parent.Exists() || n.index == parent.index+1 {
		return n.None()
	}
	sibling := Node{n.tree, n.index - 1} // or its last descendant
	for sibling.Parent() != parent {
		sibling = sibling.Parent()
	}
	return sibling
}

func (n Node) getChild(index uint32) Node {
	if index >= uint32(n.tree.nodes[n.index].after) {
		return n.None()
	}
	return Node{n.tree, index}
}

// Children yields the named children.
func (n Node) Children() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for c := n.First(); c.Exists(); c = c.Next() {
			if c.Named() && !yield(c) {
				return
			}
		}
	}
}

// FirstNamed returns the first named child.
func (n Node) FirstNamed() Node {
	for c := range n.Children() {
		return c
	}
	return n.None()
}

// LastNamed returns the last named child.
func (n Node) LastNamed() Node {
	last := n.None()
	for c := range n.Children() {
		last = c
	}
	return last
}

// Field returns the first child that has a field name.
func (n Node) Field(name string) Node {
	c := n.First()
	for c.Exists() && c.FieldName() != name {
		c = c.Next()
	}
	return c
}

// Child returns the first child of a type.
func (n Node) Child(typ string) Node {
	c := n.First()
	for c.Exists() && c.Type() != typ {
		c = c.Next()
	}
	return c
}

// Has reports whether n has a child of a type.
func (n Node) Has(typ string) bool { return n.Child(typ).Exists() }
