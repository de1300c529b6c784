// Package bitmap implements a bit set whose bytes can be stored directly.
package bitmap

import (
	"iter"
	"math/bits"
	"slices"

	"tessera/internal/vector"
)

// A Bitmap represents the integer i as bit i%8 of byte i/8. The nil Bitmap is empty.
type Bitmap []byte

// New returns an empty Bitmap with capacity for the integers below n.
func New(n int) Bitmap { return make(Bitmap, (n+7)/8) }

// Full returns a Bitmap that contains all integers below n.
func Full(n int) Bitmap {
	b := New(n)
	for i := range b {
		b[i] = 0xff
	}
	if n%8 != 0 {
		b[n/8] = 1<<(n%8) - 1
	}
	return b
}

// Has reports whether i is in b.
func (b Bitmap) Has(i int) bool { return i>>3 < len(b) && b[i>>3]&(1<<(i&7)) != 0 }

// Add adds i, which must be within b's capacity.
func (b Bitmap) Add(i int) { b[i>>3] |= 1 << (i & 7) }

// Remove removes i, which must be within b's capacity.
func (b Bitmap) Remove(i int) { b[i>>3] &^= 1 << (i & 7) }

// And intersects b with other, which must be at least as long, and reports whether the result is non-empty.
func (b Bitmap) And(other Bitmap) bool { return vector.And(b, other) }

// Or adds the elements of other, which must not be longer than b.
func (b Bitmap) Or(other Bitmap) {
	for i, x := range other {
		b[i] |= x
	}
}

// Without returns the set difference of b and other as a new Bitmap.
func (b Bitmap) Without(other Bitmap) Bitmap {
	difference := slices.Clone(b)
	for i := range min(len(b), len(other)) {
		difference[i] &^= other[i]
	}
	return difference
}

// IsEmpty reports whether b has no elements.
func (b Bitmap) IsEmpty() bool { return !slices.ContainsFunc(b, func(x byte) bool { return x != 0 }) }

// Count returns the number of elements in b.
func (b Bitmap) Count() (n int) {
	for _, x := range b {
		n += bits.OnesCount8(x)
	}
	return n
}

// All yields the elements of b in ascending order.
func (b Bitmap) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, x := range b {
			for ; x != 0; x &= x - 1 {
				if !yield(i*8 + bits.TrailingZeros8(x)) {
					return
				}
			}
		}
	}
}
