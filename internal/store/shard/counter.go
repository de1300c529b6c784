package shard

type termCount struct{ term, count uint32 }

// noTerm is the ID of a term that is not indexed.
const noTerm = ^uint32(0)

// A termCounter counts the occurrences of term IDs in one text at a time.
type termCounter struct {
	counts    []uint32 // indexed by term ID
	seenTerms []uint32
	arena     []termCount
}

// allocateTermID returns the next unused term ID.
func (c *termCounter) allocateTermID() uint32 {
	c.counts = append(c.counts, 0)
	return uint32(len(c.counts) - 1)
}

func (c *termCounter) addTerm(term uint32) {
	if term == noTerm {
		return
	}
	c.counts[term]++
	if c.counts[term] == 1 {
		c.seenTerms = append(c.seenTerms, term)
	}
}

// flushCounts returns the counts of the current text, and resets them for the next one.
func (c *termCounter) flushCounts() []termCount {
	if cap(c.arena)-len(c.arena) < len(c.seenTerms) {
		c.arena = make([]termCount, 0, max(len(c.seenTerms), min(2*cap(c.arena), 1<<16)))
	}
	start := len(c.arena)
	for _, term := range c.seenTerms {
		c.arena = append(c.arena, termCount{term, c.counts[term]})
		c.counts[term] = 0
	}
	c.seenTerms = c.seenTerms[:0]
	return c.arena[start:]
}
