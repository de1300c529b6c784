package bitmap_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"tessera/internal/bitmap"
)

func TestOperationsMatchBoolSlices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 70 {
		a, b := bitmap.New(n), bitmap.New(n)
		inA, inB := make([]bool, n), make([]bool, n)
		for i := range n {
			if inA[i] = rng.IntN(3) == 0; inA[i] {
				a.Add(i)
			}
			if inB[i] = rng.IntN(3) == 0; inB[i] {
				b.Add(i)
			}
		}
		assertElements := func(operation string, actual bitmap.Bitmap, contains func(i int) bool) {
			var expected []int
			for i := range n + 20 {
				if i < n && contains(i) {
					expected = append(expected, i)
				}
				if actual.Has(i) != slices.Contains(expected, i) {
					t.Errorf("%s of %d: Has(%d) = %v", operation, n, i, actual.Has(i))
				}
			}
			if elements := slices.Collect(actual.All()); !slices.Equal(elements, expected) || actual.Count() != len(expected) {
				t.Errorf("%s of %d: got %v, counted as %d; expected %v", operation, n, elements, actual.Count(), expected)
			}
		}
		and, or := slices.Clone(a), slices.Clone(a)
		if isNonEmpty := and.And(b); isNonEmpty != (and.Count() > 0) {
			t.Errorf("And of %d reports %v", n, isNonEmpty)
		}
		or.Or(b)
		assertElements("And", and, func(i int) bool { return inA[i] && inB[i] })
		assertElements("Or", or, func(i int) bool { return inA[i] || inB[i] })
		assertElements("Without", a.Without(b), func(i int) bool { return inA[i] && !inB[i] })
		assertElements("Without nil", a.Without(nil), func(i int) bool { return inA[i] })
		assertElements("Full", bitmap.Full(n), func(int) bool { return true })
	}
}
