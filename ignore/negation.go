package ignore

import "slices"

// An ancestorPattern is a directory prefix of a negation: a and a/b in !a/b/c.
type ancestorPattern struct {
	glob *glob
	// hasLiteral is false if the last component has only wildcards. Such a pattern can continue a descent into an
	// excluded directory, but cannot start one.
	hasLiteral bool
}

// maxAncestorPatterns keeps the cost linear in the length of a very deep pattern.
const maxAncestorPatterns = 64

func listAncestorPatterns(tokens []token) []ancestorPattern {
	var patterns []ancestorPattern
	hasLiteral := false
	for i, t := range tokens {
		switch {
		case len(patterns) == maxAncestorPatterns:
			return patterns
		case t == slashToken:
			patterns = append(patterns, ancestorPattern{newGlob(tokens[:i]), hasLiteral})
			hasLiteral = false
		case t.kind == tokenDoubleStar:
			patterns = append(patterns, ancestorPattern{glob: newGlob(append(slices.Clip(tokens[:i+1]), token{kind: tokenStar}))})
		case t.kind == tokenLiteral:
			hasLiteral = true
		}
	}
	return patterns
}

// findDescendingNegations returns the negations that can match a descendant of e, an excluded subdirectory of dir.
// If excludedBy is not nil, only negations with a higher precedence are returned.
func (f *directory) findDescendingNegations(e entry, excludedBy *rule) []*rule {
	var matches []*rule
	collectNegations := func(negations []*rule, requiresLiteral bool) {
		for _, r := range negations {
			matchesEntry := func(w ancestorPattern) bool {
				return (w.hasLiteral || !requiresLiteral) && w.glob.matches(e.path[r.baseLength:])
			}
			if (excludedBy == nil || r.hasPrecedenceOver(excludedBy)) && slices.ContainsFunc(r.ancestors, matchesEntry) {
				matches = append(matches, r)
			}
		}
	}
	if f.decision.Ignored {
		collectNegations(f.descendingNegations, false)
		return matches
	}
	for _, file := range f.tesseraRules {
		collectNegations(file.negations, true)
	}
	return matches
}

// excludesAllEntries reports whether r excludes every entry of dirPath, as "*" and "vendor/**" do. A negation of
// that directory must disable r to have any effect.
func (r *rule) excludesAllEntries(dirPath string) bool {
	const placeholderName = "\x01"
	return !r.isNegated && r.baseLength <= len(dirPath) && r.matches(entry{dirPath + placeholderName, placeholderName, true})
}
