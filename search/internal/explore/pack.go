package explore

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"tessera/internal/render"
	"tessera/search/internal/graph"
)

// An Excerpt is the part of a definition that is shown. The Symbol of a passage outside any definition has no name.
type Excerpt struct {
	graph.Definition
	Rows []render.Row
	// IsCut reports whether code is omitted to fit the budget.
	IsCut bool
}

// A Selection is what fits in one budget.
type Selection struct {
	// Excerpts is in call order, and contains no line twice.
	Excerpts []Excerpt
	// Types contains the types that the excerpts belong to or have in their signatures.
	Types []graph.Definition
	Tests []Test
	// Omitted contains the most relevant definitions that did not fit.
	Omitted []graph.Definition
}

const (
	// bytesPerListEntry is the budget that each entry of Types, of Tests and of Omitted requires.
	bytesPerListEntry = 6000
	// minCutBytes is the size below which a cut function would explain nothing.
	minCutBytes = 500
)

type lineKey struct {
	file   *graph.File
	number int
}

// A packer fills one budget.
type packer struct {
	*Explorer
	maxBytes, remainingBytes, entryBytes int
	excerpts                             map[*candidate]Excerpt
	isShown                              map[lineKey]bool
	// isTextShown contains the text of each candidate that is shown, so that its copies are not.
	isTextShown map[string]bool
}

// Pack selects excerpts of about maxBytes in total. Each costs entryBytes in addition to its path, name and lines.
func (e *Explorer) Pack(maxBytes, entryBytes int) (s Selection, _ error) {
	p := packer{e, maxBytes, maxBytes, entryBytes, map[*candidate]Excerpt{}, map[lineKey]bool{}, map[string]bool{}}
	relevant := slices.DeleteFunc(slices.Clone(e.candidates), func(c *candidate) bool {
		return len(c.lines) == 0 || !c.isRequired && c.score < minScore*e.candidates[0].score
	})
	required := slices.DeleteFunc(slices.Clone(relevant), func(c *candidate) bool { return !c.isRequired })
	p.addRequired(required)
	byDensity := slices.DeleteFunc(slices.Clone(relevant), func(c *candidate) bool { return c.isRequired })
	densities := map[*candidate]float64{}
	for _, c := range byDensity {
		densities[c] = c.score / math.Pow(float64(p.measureEntry(c)+min(measureLines(p.listNewLines(c)), maxBytes/3)), sizeExponent)
	}
	slices.SortStableFunc(byDensity, func(a, b *candidate) int { return cmp.Compare(densities[b], densities[a]) })
	for _, c := range byDensity {
		// The best candidate may take half of the budget, and a marginal one an eighth.
		share := 1.0/8 + 3.0/8*c.score/e.candidates[0].score
		p.addExcerpt(c, int(share*float64(maxBytes)), c.score >= e.candidates[0].score/3)
	}

	maxEntries := 1 + maxBytes/bytesPerListEntry
	if slices.ContainsFunc(required, func(c *candidate) bool { return p.excerpts[c].IsCut }) {
		maxEntries = 1 // what the query names needs the bytes more
	}
	var shown []*candidate
	for _, c := range relevant {
		if _, ok := p.excerpts[c]; ok {
			shown = append(shown, c)
		} else if c.Name != "" && len(s.Omitted) < 2*maxEntries && !p.isDuplicate(c) {
			s.Omitted = append(s.Omitted, c.Definition)
		}
	}
	for _, c := range e.sortByCallOrder(shown) {
		s.Excerpts = append(s.Excerpts, p.excerpts[c])
	}
	s.Types = slices.DeleteFunc(e.listTypes(shown, maxEntries), func(d graph.Definition) bool { return p.isShown[lineKey{d.File, d.StartLine}] })
	s.Tests = slices.DeleteFunc(slices.Clone(e.tests), func(t Test) bool { return p.isShown[lineKey{t.File, t.StartLine}] })
	s.Tests = s.Tests[:min(len(s.Tests), maxEntries)]
	return s, e.err
}

// addRequired shows every candidate of required. If they do not all fit, the longest ones are cut to an equal size.
func (p *packer) addRequired(required []*candidate) {
	slices.SortStableFunc(required, func(a, b *candidate) int { return measureLines(p.listNewLines(a)) - measureLines(p.listNewLines(b)) })
	for i, c := range required {
		p.addExcerpt(c, max(minCutBytes, p.remainingBytes/(len(required)-i)-p.measureEntry(c)), true)
	}
}

func (p *packer) measureEntry(c *candidate) int {
	return p.entryBytes + len(c.File.Path()) + len(c.Container) + len(c.Name)
}

// listNewLines returns the lines of a whole excerpt of c, without those that another excerpt shows.
func (p *packer) listNewLines(c *candidate) []line {
	lines := slices.DeleteFunc(slices.Clone(c.lines), func(l line) bool { return l.isOptional || p.isShown[lineKey{c.File, l.number}] })
	for len(lines) > 0 && lines[0].isBlank() {
		lines = lines[1:]
	}
	for len(lines) > 0 && lines[len(lines)-1].isBlank() {
		lines = lines[:len(lines)-1]
	}
	return lines
}

// isDuplicate reports whether another excerpt contains c, or a copy of it.
func (p *packer) isDuplicate(c *candidate) bool {
	return p.isShown[lineKey{c.File, c.StartLine}] || p.isTextShown[joinLines(c.lines)]
}

func joinLines(lines []line) string {
	var text strings.Builder
	for _, l := range lines {
		text.WriteString(l.text)
	}
	return text.String()
}

// addExcerpt shows c if it fits in maxBytes and in the remaining budget, or else if mayCut is set a part of it.
func (p *packer) addExcerpt(c *candidate, maxBytes int, mayCut bool) {
	maxBytes = min(maxBytes, p.remainingBytes-p.measureEntry(c))
	lines := p.listNewLines(c)
	excerpt := Excerpt{Definition: c.Definition, IsCut: c.EndLine-c.StartLine > maxReadLines}
	if measureLines(lines) > maxBytes {
		if !mayCut || maxBytes < minCutBytes && len(p.excerpts) > 0 {
			return
		}
		lines, excerpt.IsCut = p.cutLines(c, lines, maxBytes), true
	}
	if len(lines) == 0 || p.isDuplicate(c) {
		return
	}
	for _, l := range lines {
		excerpt.Rows, p.isShown[lineKey{c.File, l.number}] = append(excerpt.Rows, render.Row{Line: l.number, Text: l.text}), true
	}
	p.excerpts[c], p.isTextShown[joinLines(c.lines)] = excerpt, true
	p.remainingBytes -= p.measureEntry(c) + measureLines(lines)
}

// sortByCallOrder returns shown, which is sorted by score, in depth-first order of calls. The call path comes first,
// and then the call tree that contains the best candidate.
func (e *Explorer) sortByCallOrder(shown []*candidate) (ordered []*candidate) {
	isPending := map[*candidate]bool{}
	for _, c := range shown {
		isPending[c] = true
	}
	var visit func(*candidate)
	visit = func(c *candidate) {
		if isPending[c] {
			isPending[c], ordered = false, append(ordered, c)
			for _, call := range c.callees {
				visit(call.callee)
			}
		}
	}
	for _, c := range e.pathCandidates {
		if isPending[c] {
			isPending[c], ordered = false, append(ordered, c)
		}
	}
	for _, c := range shown {
		if isPending[c] {
			visit(findRoot(c, isPending))
		}
	}
	return ordered
}

// findRoot follows the best pending caller of c until there is none, or until the calls form a cycle.
func findRoot(c *candidate, isPending map[*candidate]bool) *candidate {
	for isVisited := (map[*candidate]bool{}); ; {
		isVisited[c] = true
		var best *candidate
		for _, call := range c.callers {
			if isPending[call.caller] && !isVisited[call.caller] && (best == nil || call.caller.score > best.score) {
				best = call.caller
			}
		}
		if best == nil {
			return c
		}
		c = best
	}
}
