package pattern

import (
	"regexp/syntax"
	"slices"
	"unicode"

	"tessera/internal/store/shard"
)

// A requirement is a condition that the case-folded text of every match satisfies: it contains literal, satisfies
// all of allOf, and satisfies one of anyOf. A nil requirement is always satisfied.
type requirement struct {
	literal string
	// original is literal before case folding. It occurs verbatim in the text, unless [ignoresCase].
	original     string
	allOf, anyOf []*requirement
}

func requireAll(requirements ...*requirement) *requirement {
	requirements = slices.DeleteFunc(requirements, func(n *requirement) bool { return n == nil })
	switch len(requirements) {
	case 0:
		return nil
	case 1:
		return requirements[0]
	}
	return &requirement{allOf: requirements}
}

func requireAny(requirements ...*requirement) *requirement {
	switch {
	case len(requirements) == 0 || slices.Contains(requirements, nil):
		return nil
	case len(requirements) == 1:
		return requirements[0]
	}
	return &requirement{anyOf: requirements}
}

// An expression expands to at most maxTexts strings, which stop growing at maxNeedleBytes.
const maxTexts = 16

// A summary describes the strings that an expression matches: the exact set if it is small, and otherwise only a
// requirement.
type summary struct {
	texts       []string
	requirement *requirement
}

var emptySummary = summary{texts: []string{""}}

func (s summary) toRequirement() *requirement {
	if s.texts == nil {
		return s.requirement
	}
	literals := make([]*requirement, len(s.texts))
	for i, text := range s.texts {
		if text != "" {
			literals[i] = &requirement{literal: string(shard.Fold(nil, []byte(text))), original: text}
		}
	}
	return requireAny(literals...)
}

func newExactSummary(texts []string) summary {
	slices.Sort(texts)
	return summary{texts: slices.Compact(texts)}
}

// planRequirement returns the requirement of a simplified expression.
func planRequirement(re *syntax.Regexp) *requirement { return summarizeExpression(re).toRequirement() }

func summarizeExpression(re *syntax.Regexp) summary {
	switch re.Op {
	case syntax.OpEmptyMatch, syntax.OpBeginLine, syntax.OpEndLine, syntax.OpBeginText, syntax.OpEndText,
		syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		return emptySummary
	case syntax.OpLiteral, syntax.OpConcat, syntax.OpCapture:
		return summarizeConcatenation(appendSequence(nil, re))
	case syntax.OpCharClass:
		return summarizeClass(re.Rune)
	case syntax.OpQuest:
		return summarizeAlternation([]summary{emptySummary, summarizeExpression(re.Sub[0])})
	case syntax.OpPlus:
		return summary{requirement: planRequirement(re.Sub[0])}
	case syntax.OpAlternate:
		branches := make([]summary, len(re.Sub))
		for i, sub := range re.Sub {
			branches[i] = summarizeExpression(sub)
		}
		return summarizeAlternation(branches)
	}
	return summary{}
}

// appendSequence appends the summaries of the consecutive elements of re.
func appendSequence(steps []summary, re *syntax.Regexp) []summary {
	switch re.Op {
	case syntax.OpConcat, syntax.OpCapture:
		for _, sub := range re.Sub {
			steps = appendSequence(steps, sub)
		}
	case syntax.OpLiteral:
		if !ignoresCase(re) {
			return append(steps, summary{texts: []string{string(re.Rune)}})
		}
		for _, r := range re.Rune {
			steps = append(steps, summarizeCaseVariants(r))
		}
	default:
		steps = append(steps, summarizeExpression(re))
	}
	return steps
}

// summarizeCaseVariants returns the folded forms of r. An ASCII letter has only one.
func summarizeCaseVariants(r rune) summary {
	var texts []string
	for other := r; texts == nil || other != r; other = unicode.SimpleFold(other) {
		texts = append(texts, string(shard.Fold(nil, []byte(string(other)))))
	}
	return newExactSummary(texts)
}

func summarizeClass(ranges []rune) summary {
	const maxClassSize = 10
	var texts []string
	for pair := range slices.Chunk(ranges, 2) {
		if len(texts)+int(pair[1]-pair[0]) >= maxClassSize {
			return summary{}
		}
		for r := pair[0]; r <= pair[1]; r++ {
			texts = append(texts, string(r))
		}
	}
	return newExactSummary(texts)
}

func isLong(text string) bool { return len(text) >= maxNeedleBytes }

func summarizeConcatenation(steps []summary) summary {
	var requirements []*requirement
	run, isExact := emptySummary, true
	for _, step := range steps {
		if step.texts != nil && len(run.texts)*len(step.texts) <= maxTexts && !slices.ContainsFunc(run.texts, isLong) {
			var extended []string
			for _, head := range run.texts {
				for _, tail := range step.texts {
					extended = append(extended, head+tail)
				}
			}
			run = newExactSummary(extended)
			continue
		}
		requirements, run, isExact = append(requirements, run.toRequirement()), step, false
		if step.texts == nil {
			requirements, run = append(requirements, step.requirement), emptySummary
		}
	}
	if isExact {
		return run
	}
	return summary{requirement: requireAll(append(requirements, run.toRequirement())...)}
}

func summarizeAlternation(branches []summary) summary {
	var texts []string
	requirements, isExact := make([]*requirement, len(branches)), true
	for i, branch := range branches {
		texts, requirements[i], isExact = append(texts, branch.texts...), branch.toRequirement(), isExact && branch.texts != nil
	}
	if isExact && len(texts) <= maxTexts {
		return newExactSummary(texts)
	}
	return summary{requirement: requireAny(requirements...)}
}
