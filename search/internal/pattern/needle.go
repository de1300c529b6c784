package pattern

import (
	"bytes"
	"slices"
	"strings"

	"tessera/internal/vector"
)

// A needle is a literal for substring search. The automaton runs only on the lines that contain one.
type needle struct {
	text []byte
	// ignoreCase is true if the letters of text match in either case.
	ignoreCase bool
	// rareOffsets contains the offsets of the two rarest bytes of text, which are compared first.
	rareOffsets [2]int
}

// commonBytes lists the bytes of case-folded source code by descending frequency. All other bytes are rarer.
const commonBytes = " et\tra_isn0ocdl,pufm()x.g/;b*1=hv-\"2k{}y:w>3&846[]5#<79q!+z|j"

func getByteRarity(c byte) int {
	if i := strings.IndexByte(commonBytes, c); i >= 0 {
		return i
	}
	return len(commonBytes)
}

// maxNeedleBytes bounds the bytes compared at each offset. A prefix of a longer literal is an equally good filter.
const maxNeedleBytes = 128

func newNeedle(text string, ignoreCase bool) needle {
	n := needle{text: []byte(text[:min(len(text), maxNeedleBytes)]), ignoreCase: ignoreCase}
	for i, c := range n.text {
		switch {
		case getByteRarity(c) > getByteRarity(n.text[n.rareOffsets[0]]):
			n.rareOffsets = [2]int{i, n.rareOffsets[0]}
		case i == 1 || getByteRarity(c) > getByteRarity(n.text[n.rareOffsets[1]]):
			n.rareOffsets[1] = i
		}
	}
	return n
}

func (n *needle) getVectorByte(i int) vector.Byte {
	if c := n.text[i]; n.ignoreCase && 'a' <= c && c <= 'z' {
		return vector.Byte{Value: c, Mask: 'a' - 'A'}
	}
	return vector.Byte{Value: n.text[i]}
}

// findFirst returns the offset of the needle's first occurrence in text, or len(text).
func (n *needle) findFirst(text []byte) int {
	a, b := n.getVectorByte(n.rareOffsets[0]), n.getVectorByte(n.rareOffsets[1])
	for from, startCount := 0, len(text)-len(n.text)+1; from < startCount; from++ {
		i := vector.IndexPair(text[n.rareOffsets[0]:][from:startCount], text[n.rareOffsets[1]+from:], a, b)
		if i < 0 {
			break
		}
		from += i
		if candidate := text[from:][:len(n.text)]; bytes.Equal(candidate, n.text) || n.ignoreCase && bytes.EqualFold(candidate, n.text) {
			return from
		}
	}
	return len(text)
}

// selectNeedles returns a few literals of which every match contains one. It returns nil if searching for them would
// be slower than the automaton.
func selectNeedles(n *requirement, ignoreCase bool) []needle {
	const maxNeedles, minSelectivity = 4, 30
	var selected []needle
	switch {
	case n == nil:
	case n.allOf != nil:
		for _, sub := range n.allOf {
			if other := selectNeedles(sub, ignoreCase); estimateSelectivity(other) > estimateSelectivity(selected) {
				selected = other
			}
		}
	case n.anyOf != nil:
		for _, sub := range n.anyOf {
			branch := selectNeedles(sub, ignoreCase)
			if branch == nil {
				return nil
			}
			selected = append(selected, branch...)
		}
	case ignoreCase:
		selected = []needle{newNeedle(n.literal, true)}
	default:
		selected = []needle{newNeedle(n.original, false)}
	}
	if len(selected) > maxNeedles || estimateSelectivity(selected) < minSelectivity {
		return nil
	}
	return selected
}

// estimateSelectivity returns a score that is higher the fewer lines are likely to contain any needle in set.
func estimateSelectivity(set []needle) int {
	if len(set) == 0 {
		return 0
	}
	scores := make([]int, len(set))
	for i, n := range set {
		for _, c := range n.text {
			scores[i] += 5 + getByteRarity(c)
		}
	}
	return slices.Min(scores) / len(set)
}
