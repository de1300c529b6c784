package rank

import (
	"context"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/analyze"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/symbol"
	"tessera/search/internal/task"
)

// A taskName is an identifier in a task, with all its variants.
type taskName struct {
	variants []queryName
	// weight is the maximum over the variants. rarity decreases with the number of files that define the name.
	weight, rarity float32
	inTitle        bool
}

// taskNames collects a task's identifiers.
type taskNames struct {
	list             []*taskName
	byNormalizedName map[string]*taskName
}

func (ns *taskNames) addPassage(p task.Passage) {
	if p.Kind == task.Trace {
		return // stack frames already identify their definitions exactly
	}
	for i, span := range identifier().FindAllStringIndex(p.Text, -1) {
		n := symbol.ParseName(p.Text[span[0]:span[1]])
		hasCodeSyntax := n.Qualifier != "" || strings.HasPrefix(p.Text[span[1]:], "(") || strings.HasPrefix(p.Text[span[1]:], "`")
		startsSentence := i == 0 && n.Qualifier == ""
		for range maxQualifiers {
			ns.addName(queryName{n, estimateNameConfidence(n.Last, hasCodeSyntax, startsSentence, p.Kind)}, p.Kind == task.Title)
			n, hasCodeSyntax = symbol.ParseName(n.Qualifier), false
		}
	}
}

// estimateNameConfidence returns the confidence that word is a symbol name. hasCodeSyntax is true if it has a
// qualifier, a call or a backquote.
func estimateNameConfidence(word string, hasCodeSyntax, startsSentence bool, kind task.Kind) (confidence float32) {
	first, _ := utf8.DecodeRuneInString(word)
	switch lower := strings.ToLower(word); {
	case hasCodeSyntax, first == '_', analyze.Split(word).Len() > 1:
		confidence = 1
	case stopWords[lower], reportWords[lower], len(word) < analyze.MinTermLength && !unicode.IsUpper(first):
	case unicode.IsUpper(first) && !startsSentence:
		confidence = taskCapitalizedWeight
	default:
		confidence = taskPlainWeight
	}
	return confidence * passageNameWeights[kind]
}

func (ns *taskNames) addName(n queryName, inTitle bool) {
	if n.weight == 0 {
		return
	}
	key := symbol.NormalizeName(n.Last)
	entry := ns.byNormalizedName[key]
	if entry == nil {
		entry = new(taskName)
		ns.list, ns.byNormalizedName[key] = append(ns.list, entry), entry
	}
	entry.weight, entry.inTitle = max(entry.weight, n.weight), entry.inTitle || inTitle && n.weight == passageNameWeights[task.Title]
	for i, other := range entry.variants {
		if other.Name == n.Name {
			// Each repetition moves the weight closer to that of a name in the title.
			maxWeight := max(other.weight, n.weight)
			entry.variants[i].weight = maxWeight + repeatedNameWeight*min(other.weight, n.weight)*(1-maxWeight/passageNameWeights[task.Title])
			return
		}
	}
	if len(entry.variants) < maxVariants {
		entry.variants = append(entry.variants, n)
	}
}

// findDefinitions sets the rarity of the highest-weighted names, and adds them to the evidence of the files that
// define them.
func (ns *taskNames) findDefinitions(ctx context.Context, parts []*corpus.Part, evidence evidenceByFile) error {
	for _, n := range selectTop(ns.list, maxTaskNames, func(n *taskName) float32 { return n.weight }) {
		values := map[corpus.File]float32{}
		for _, part := range parts {
			for _, d := range part.FindDefinitions(n.variants[0].Last) {
				if f := (corpus.File{Part: part, Index: int(part.Chunks[d.Chunk()].File)}); part.Visible.Has(f.Index) && len(values) <= maxDefiningFiles {
					values[f] = max(values[f], scoreDefinitionKind(d.Kind(), d.IsDeclaration()))
				}
			}
		}
		n.rarity = float32(math.Pow(float64(max(len(values), 1)), -rarityExponent))
		if len(values) > maxDefiningFiles {
			continue
		}
		for f, value := range values {
			e, confidence := evidence.getOrCreate(f), n.weight*n.rarity*value
			e.defines += confidence * confidence // squared, so that one confident name outweighs many uncertain ones
			e.inTitle = e.inTitle || n.inTitle && len(values) == 1
		}
		if ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

// scoreName returns the confidence that the task refers to a definition of definedName. matchesQualifier reports
// whether a qualifier matches that definition.
func (ns *taskNames) scoreName(definedName string, matchesQualifier func(string) bool) (best float32) {
	entry := ns.byNormalizedName[symbol.NormalizeName(definedName)]
	if entry == nil {
		return 0
	}
	for _, n := range entry.variants {
		matchScore := entry.rarity
		if n.Qualifier != "" && matchesQualifier(n.Qualifier) {
			matchScore = 1
		}
		if n.Last != definedName {
			matchScore *= normalizedMatchScore
		}
		best = max(best, n.weight*matchScore)
	}
	return best
}

// scoreSymbol returns the confidence that the task names s, and that it names the type or module that contains s.
func (ns *taskNames) scoreSymbol(f corpus.File, o *syntax.Outline, s *syntax.Symbol) (symbolScore, containerScore float32) {
	containerName := trimQualifier(s.Container)
	symbolScore = ns.scoreName(s.Name, func(qualifier string) bool {
		return symbol.EqualNormalized(trimQualifier(qualifier), containerName) || symbol.MatchesQualifier(qualifier, f, o, s)
	})
	return symbolScore, ns.scoreName(containerName, func(string) bool { return false })
}

func trimQualifier(qualifiedName string) string {
	return qualifiedName[strings.LastIndexByte(qualifiedName, '.')+1:]
}
