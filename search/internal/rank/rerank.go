package rank

import (
	"path"
	"slices"
	"strings"

	"tessera/internal/analyze"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/symbol"
)

// runSecondStage adds the signals that require outlines and file names, and sorts hits again.
func (r *Ranker) runSecondStage(hits []*Hit) error {
	for _, h := range hits {
		if h.values[Defines] > 0 {
			_, value, err := r.findBestDefinition(h)
			if err != nil {
				return err
			}
			h.values[Defines] = max(h.values[Defines], value)
		}
		h.values[FileName] = r.scoreFileName(h.File.Path())
	}
	r.rescoreAndSort(hits)
	return nil
}

// rescoreAndSort recomputes the scores of hits from their values, and sorts them.
func (r *Ranker) rescoreAndSort(hits []*Hit) {
	for _, h := range hits {
		h.rankInFile = 0
		h.updateScore(&r.Weights)
	}
	slices.SortFunc(hits, compareHits)
	hitCountByFile := map[corpus.File]int{}
	for _, h := range hits {
		h.rankInFile = hitCountByFile[h.File]
		hitCountByFile[h.File]++
		h.updateScore(&r.Weights)
	}
	slices.SortFunc(hits, compareHits)
}

func (r *Ranker) loadOutline(f corpus.File) (*syntax.Outline, error) {
	if r.outlines[f] == nil {
		outline, err := f.Part.ReadOutline(f.Index)
		if err != nil {
			return nil, err
		}
		r.outlines[f] = &outline
	}
	return r.outlines[f], nil
}

// getLineRange returns the first and last line of the hit's chunk.
func (h *Hit) getLineRange() (first, last int) {
	lineOffset := h.File.Info().Line
	return int(h.File.Part.Chunks[h.chunk].Line-lineOffset) + 1, int(h.File.Part.Chunks[h.chunk+1].Line - lineOffset)
}

// findBestDefinition returns the symbol in h's chunk that best matches a name in the query, and its Defines value.
func (r *Ranker) findBestDefinition(h *Hit) (best *syntax.Symbol, value float32, err error) {
	outline, err := r.loadOutline(h.File)
	if err != nil {
		return nil, 0, err
	}
	first, last := h.getLineRange()
	for i := range outline.Symbols {
		s := &outline.Symbols[i]
		if s.StartLine < first || s.StartLine > last {
			continue
		}
		for _, n := range r.names {
			if !symbol.EqualNormalized(s.Name, n.Last) {
				continue
			}
			if v := n.weight * n.scoreMatch(h.File, outline, s) * scoreDefinitionKind(s.Kind, s.Declaration); v > value {
				best, value = s, v
			}
		}
	}
	return best, value, nil
}

func (n queryName) scoreMatch(f corpus.File, outline *syntax.Outline, s *syntax.Symbol) float32 {
	switch {
	case !symbol.MatchesQualifier(n.Qualifier, f, outline, s):
	case s.Name == n.Last:
		return exactMatchScore
	case strings.TrimLeft(s.Name, "_$") == n.Last:
		return prefixedMatchScore
	case n.Qualifier != "":
		return qualifiedMatchScore
	}
	return normalizedMatchScore
}

// scoreFileName returns the fraction of the words in file's base name that the query contains.
func (r *Ranker) scoreFileName(file string) float32 {
	dir, base := path.Split(file)
	if slices.Contains(r.fileNames, base) {
		return exactFileNameValue
	}
	stem := strings.TrimSuffix(base, path.Ext(base[1:]))
	if packageIndexNames[stem] && dir != "" {
		stem = path.Base(dir)
	}
	// If the corpus contains max_retry, a query for that identifier does not target retry.go.
	if r.isCompound {
		compound := &r.concepts[len(r.concepts)-1]
		if compound.finalWeight > 0 && !symbol.EqualNormalized(strings.ReplaceAll(stem, "-", ""), compound.terms[0].text) {
			return 0
		}
	}
	var matchedCount, partCount float32
	for _, word := range analyze.ScanWords([]byte(stem)) {
		r.word.Set(word)
		matchesCompound := r.conceptsByTerm[string(r.word.Joined)] != 0
		for part := range r.word.Parts() {
			if testMarkers[string(part)] {
				continue
			}
			partCount++
			if matchesCompound || r.containsStem(analyze.Stem(string(part))) {
				matchedCount++
			}
		}
	}
	return matchedCount / max(partCount, 1)
}

var (
	packageIndexNames = newWordSet("index mod __init__ init")
	// testMarkers are the parts of a file name that indicate its role, not its subject.
	testMarkers = newWordSet("test spec")
)

// containsStem reports whether the query contains stem, or a term that shares a prefix with it.
func (q *query) containsStem(stem string) bool {
	const minPrefix = 4
	return q.conceptsByTerm[stem] != 0 || slices.ContainsFunc(q.concepts, func(c concept) bool {
		other := c.terms[0].text
		return c.components == 0 && min(len(stem), len(other)) >= minPrefix && (strings.HasPrefix(stem, other) || strings.HasPrefix(other, stem))
	})
}
