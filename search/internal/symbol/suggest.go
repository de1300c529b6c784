package symbol

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
)

const (
	// A shorter name is similar to too many others, and longer names are not typed by hand.
	minSuggestionLength, maxSuggestionLength = 3, 80
	maxEditDistance                          = 3
	maxSuggestions                           = 5
	// maxComparedBytes is the largest corpus in which every name is compared, which takes about 20 ms.
	maxComparedBytes = 32 << 20
)

// SuggestNames returns the names in c that q.Name may be a misspelling of, closest first. It allows an edit distance
// of one for every four characters, up to maxEditDistance, but only one in a corpus over maxComparedBytes.
func SuggestNames(ctx context.Context, c corpus.Corpus, q Query) ([]string, error) {
	target := normalizeRunes(q.Name.Last)
	if len(target) < minSuggestionLength || len(target) > maxSuggestionLength || q.Name.hasWildcard() {
		return nil, nil
	}
	files, maxDistance := c.Files(), max(1, min(len(target)/4, maxEditDistance))
	if c.ExceedsSize(maxComparedBytes) {
		files, maxDistance = slices.Values(findDefiningFiles(ctx, c, listSingleEdits(target))), 1
	}
	costs := map[string]int{}
	for f := range files {
		outline, err := f.Part.ReadOutline(f.Index)
		err = cmp.Or(err, ctx.Err())
		if err != nil {
			return nil, err
		}
		for i := range outline.Symbols {
			s := &outline.Symbols[i]
			if s.Kind == syntax.Heading || q.AcceptsKind != nil && !q.AcceptsKind(s.Kind) || len(s.Name) < len(target)-maxDistance || len(s.Name) > 2*maxSuggestionLength {
				continue
			}
			if n := computeEditDistance(target, normalizeRunes(s.Name), maxDistance); n <= maxDistance {
				name, cost := newSuggestion(q.Name, f, &outline, s, n)
				costs[name] = min(cost, cmp.Or(costs[name], cost))
			}
		}
	}
	delete(costs, q.Name.original)
	names := slices.SortedFunc(maps.Keys(costs), func(a, b string) int { return cmp.Or(costs[a]-costs[b], strings.Compare(a, b)) })
	return names[:min(len(names), maxSuggestions)], nil
}

// newSuggestion returns the name of s, qualified if requested is, and its cost. The cost is positive, and at equal
// edit distance is lower for the project's main code.
func newSuggestion(requested Name, f corpus.File, o *syntax.Outline, s *syntax.Symbol, distance int) (name string, cost int) {
	name = s.Name
	if requested.Qualifier != "" {
		name = s.QualifiedName()
	}
	if !MatchesQualifier(requested.Qualifier, f, o, s) {
		distance += computeEditDistance(normalizeRunes(requested.Qualifier), normalizeRunes(s.Container), maxEditDistance)
	}
	if role.Classify(f) > role.Docs {
		return name, 2*distance + 2
	}
	return name, 2*distance + 1
}

// normalizeRunes removes the differences that the shards' name table ignores.
func normalizeRunes(name string) []rune { return []rune(strings.ToLower(sigilRemover.Replace(name))) }

// computeEditDistance returns the number of insertions, deletions, substitutions and transpositions that turn a into
// b, capped at maxDistance+1.
func computeEditDistance(a, b []rune, maxDistance int) int {
	for len(a) > 0 && len(b) > 0 && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if lengthDifference := max(len(a)-len(b), len(b)-len(a)); lengthDifference > maxDistance || len(a) == 0 || len(b) == 0 {
		return min(lengthDifference, maxDistance+1)
	}
	if maxDistance == 0 {
		return 1
	}
	suffixDistance := min(computeEditDistance(a[1:], b, maxDistance-1), computeEditDistance(a, b[1:], maxDistance-1), computeEditDistance(a[1:], b[1:], maxDistance-1))
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		suffixDistance = min(suffixDistance, computeEditDistance(a[2:], b[2:], maxDistance-1))
	}
	return 1 + suffixDistance
}

// listSingleEdits returns name and every string at edit distance 1 from it. Shards store only hashes of names, so
// each string must be looked up.
func listSingleEdits(name []rune) []string {
	names := []string{string(name)}
	for i := range len(name) + 1 {
		prefix, suffix := string(name[:i]), name[min(i+1, len(name)):]
		names = append(names, prefix+string(suffix))
		if len(suffix) > 0 {
			names = append(names, prefix+string(suffix[0])+string(name[i])+string(suffix[1:]))
		}
		for letter := range strings.SplitSeq("abcdefghijklmnopqrstuvwxyz0123456789", "") {
			names = append(names, prefix+letter+string(name[i:]), prefix+letter+string(suffix))
		}
	}
	return names
}

// findDefiningFiles returns the files that may define one of names.
func findDefiningFiles(ctx context.Context, c corpus.Corpus, names []string) []corpus.File {
	files := map[corpus.File]bool{}
	for part := range c.Parts() {
		for i := 0; i < len(names) && ctx.Err() == nil; i++ {
			for f := range lookUpDefinitions(part, names[i]) {
				files[f] = true
			}
		}
	}
	return slices.Collect(maps.Keys(files))
}
