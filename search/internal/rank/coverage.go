package rank

import "tessera/search/internal/role"

// A ConceptSet is a set of the query's words and identifiers, as a bitmask.
type ConceptSet uint64

// MatchConcepts returns the concepts that occur in text. It must be called after [Ranker.Rank].
func (r *Ranker) MatchConcepts(text []byte) (set ConceptSet) {
	for _, concepts := range r.findConcepts(text) {
		set |= ConceptSet(concepts)
	}
	return set
}

// ComputeCoverage returns the fraction of the query's weight that set contains.
func (r *Ranker) ComputeCoverage(set ConceptSet) float64 { return float64(r.sumWeights(uint64(set))) }

// RequestsRole reports whether the query has a word, such as "test" or "readme", that asks for files of a role.
func (r *Ranker) RequestsRole(requested role.Role) bool { return r.requestedRoles[requested] }

// GetScoredLines returns the first and last line of the function or chunk that h represents.
func (h *Hit) GetScoredLines() (first, last int) {
	if h.symbol != nil {
		return h.symbol.StartLine, h.symbol.EndLine
	}
	return h.getLineRange()
}
