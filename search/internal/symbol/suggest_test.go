package symbol

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// SuggestNames looks up single edits in a large corpus, and computes edit distances in a small one.
func TestSingleEditsAgreeWithEditDistance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	generateName := func() (letters []rune) {
		for range 2 + random.IntN(3) {
			letters = append(letters, rune("ab1"[random.IntN(3)]))
		}
		return letters
	}
	for range 1000 {
		a, b := generateName(), generateName()
		if n := computeEditDistance(a, b, maxEditDistance); n <= 1 != slices.Contains(listSingleEdits(a), string(b)) || n != computeEditDistance(b, a, maxEditDistance) {
			t.Fatalf("edit distance of %s and %s = %d, which is asymmetric or contradicts listSingleEdits", string(a), string(b), n)
		}
	}
}
