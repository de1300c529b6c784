package rank

import (
	"iter"
	"math/bits"

	"tessera/internal/analyze"
	"tessera/internal/bitmap"
)

// findConcepts yields the offset and concept set of each word in text that matches a concept of the query.
func (r *Ranker) findConcepts(text []byte) iter.Seq2[int, uint64] {
	return func(yield func(int, uint64) bool) {
		for offset, word := range analyze.ScanWords(text) {
			var concepts uint64
			r.word.Set(word)
			for part := range r.word.Parts() {
				concepts |= r.lookUpPartConcepts(part)
			}
			if r.word.Len() > 1 && r.prefixes.Has(hashPrefix(r.word.Joined)) {
				concepts |= r.conceptsByTerm[string(r.word.Joined)]
			}
			if concepts != 0 && !yield(offset, concepts) {
				return
			}
		}
	}
}

func (r *Ranker) lookUpPartConcepts(part []byte) uint64 {
	// Stemming is expensive and never changes a word's prefix, so check the prefix first.
	if len(part) < analyze.MinTermLength || !r.prefixes.Has(hashPrefix(part)) {
		return 0
	}
	concepts, ok := r.conceptsByPart[string(part)]
	if !ok {
		concepts = r.conceptsByTerm[analyze.Stem(string(part))]
		r.conceptsByPart[string(part)] = concepts
	}
	return concepts
}

const prefixHashCount = 1 << 10

// hashPrefix hashes the first two bytes of term.
func hashPrefix[T string | []byte](term T) int { return int(term[0]&31)<<5 | int(term[1]&31) }

// indexTerms populates q.conceptsByTerm and q.prefixes.
func (q *query) indexTerms() {
	q.conceptsByTerm, q.prefixes = map[string]uint64{}, bitmap.New(prefixHashCount)
	for i, c := range q.concepts {
		for _, t := range c.terms {
			q.conceptsByTerm[t.text] |= 1<<i | c.components
			q.prefixes.Add(hashPrefix(t.text))
		}
	}
}

// sumWeights returns the fraction of the query's weight that a concept set covers.
func (q *query) sumWeights(concepts uint64) (sum float32) {
	for ; concepts != 0; concepts &= concepts - 1 {
		if c := &q.concepts[bits.TrailingZeros64(concepts)]; !c.isImplied {
			sum += c.finalWeight
		}
	}
	return sum
}
