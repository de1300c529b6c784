package explore

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/analyze"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph"
	"tessera/search/internal/symbol"
	"tessera/search/internal/task"
)

var (
	identifier = lazy.Regexp(`[\pL_$][\pL\pN_$]*(?:(?:\.|::|#|->)[\pL_$][\pL\pN_$]*)*`)
	// pathQuestion matches the phrases that ask for a call path, whose ends may look like ordinary words.
	pathQuestion = lazy.Regexp(`(?i)(\S+) (?:reach(?:es)?|calls?|invokes?|(?:gets?|leads?) to|->|→) (\S+)\s*$|\b(?:path|chain|flow|calls|get) from (\S+) to (\S+)\s*$`)
	// pathWord matches the words of any question about calls.
	pathWord = lazy.Regexp(`(?i)\b(?:reach|call|invok|trigger|lead|path|chain|flow|get(?:s| from)? |end(?:s)? up|connect|relat)|->|→`)
)

// A mentionKind is the evidence that a word of a query is a symbol's name.
type mentionKind int

const (
	plainMention       mentionKind = iota // only that the query is as short as a list of names
	capitalizedMention                    // a capital letter inside a sentence
	codeMention                           // loadUser, a.b, load() or `load`
	endpointMention                       // its position in "A reaches B"
)

// A mention is a word of a query that may name a symbol.
type mention struct {
	text string
	kind mentionKind
}

// An endpoint is a mention at which a call path may start or end.
type endpoint struct {
	graph.Subject
	mention
}

// parseMentions returns the mentions of a one-line query in order, and the number of its distinct words.
func parseMentions(text string) (mentions []mention, wordCount int) {
	const maxListLength = 3
	var endpoints []string
	if groups := pathQuestion().FindStringSubmatch(text); groups != nil {
		endpoints = identifier().FindAllString(strings.Join(groups[1:], " "), -1)
	}
	spans := identifier().FindAllStringIndex(text, -1)
	isList := len(spans) <= maxListLength || strings.Count(text, ",") == len(spans)-1
	isSeen := map[string]bool{}
	for i, span := range spans {
		m, suffix := mention{text: text[span[0]:span[1]]}, text[span[1]:]
		if isSeen[m.text] {
			continue
		}
		isSeen[m.text] = true
		first, _ := utf8.DecodeRuneInString(m.text)
		isAcronym := !strings.Contains(m.text, "_") && !strings.ContainsFunc(strings.TrimSuffix(m.text, "s"), unicode.IsLower)
		switch {
		case slices.Contains(endpoints, m.text):
			m.kind = endpointMention
		case strings.HasPrefix(suffix, "("), strings.HasPrefix(suffix, "`"), strings.ContainsAny(m.text, "._:#>"),
			!isAcronym && analyze.Split(m.text).Len() > 1:
			m.kind = codeMention
		case i > 0 && unicode.IsUpper(first) && !isAcronym:
			m.kind = capitalizedMention
		}
		if (m.kind != plainMention || isList) && len(mentions) < maxNames {
			mentions = append(mentions, m)
		}
	}
	return mentions, len(isSeen)
}

// addNamedCandidates adds the symbols that a one-line query names, and the call path between the first and the last
// of them.
func (e *Explorer) addNamedCandidates(ctx context.Context) {
	if task.IsTask(e.Text) || e.err != nil {
		return
	}
	mentions, wordCount := parseMentions(e.Text)
	subjects := make([]graph.Subject, len(mentions))
	for i, m := range mentions {
		// For a name with no definition, FindSubject searches the text for an alias, which is too expensive for a word of prose.
		if name := symbol.ParseName(m.text); m.kind >= codeMention || symbol.HasDefinition(ctx, e.Files, symbol.Query{Name: name}) {
			subjects[i] = e.Graph.FindSubject(name).Prefer(e.IsIncluded)
		}
	}
	isUndefined := func(s graph.Subject) bool { return len(s.Definitions) == 0 }
	isListOfNames := len(mentions) == wordCount && !slices.ContainsFunc(subjects, isUndefined)
	var endpoints []endpoint
	for i, m := range mentions {
		definitions := e.selectDefinitions(subjects[i])
		if len(definitions) == 0 {
			if m.kind == codeMention && isUndefined(subjects[i]) {
				e.UndefinedNames = append(e.UndefinedNames, m.text)
			}
			continue
		}
		isFunction := definitions[0].Kind.IsCallable()
		isNamed := isListOfNames || m.kind == endpointMention ||
			// In a question, a type's name only says where to look, and a capitalized word may be prose.
			isFunction && (m.kind == codeMention || m.kind == capitalizedMention && len(subjects[i].Definitions) == 1)
		if isNamed && (isFunction || definitions[0].Kind.IsType()) {
			endpoints = append(endpoints, endpoint{subjects[i], m})
		}
		for _, d := range definitions {
			if d.Kind.IsType() && m.kind != plainMention {
				e.namedTypes = append(e.namedTypes, d)
			}
			if isNamed {
				e.getCandidate(d).isRequired = true
			}
		}
	}
	if len(endpoints) >= 2 {
		// In any other query, two names may be unrelated, and a search for them would only be slow.
		isRequested := len(endpoints) == 2 && (isListOfNames || pathWord().MatchString(e.Text))
		e.addPath(endpoints[0], endpoints[len(endpoints)-1], isRequested)
	}
}

// selectDefinitions returns the definitions of s that the query most likely means, with their overloads.
func (e *Explorer) selectDefinitions(s graph.Subject) (definitions []graph.Definition) {
	const maxCompared = 40
	for _, d := range s.Definitions {
		if len(definitions) < maxCompared && e.IsIncluded(d.File.File) && d.Kind < syntax.Heading {
			definitions = append(definitions, d.ListVariants()...)
		}
	}
	computePriority := func(d graph.Definition) float64 {
		priority := e.getRoleFactor(d) * (1 + e.fileScores[d.File])
		if d.Declaration || !d.Kind.IsType() && !hasBody(d.Symbol) {
			priority /= 4
		}
		return priority
	}
	slices.SortStableFunc(definitions, func(a, b graph.Definition) int { return cmp.Compare(computePriority(b), computePriority(a)) })
	if len(definitions) == 0 {
		return nil
	}
	minPriority := computePriority(definitions[0]) / 2
	definitions = slices.DeleteFunc(definitions, func(d graph.Definition) bool { return computePriority(d) < minPriority })
	return definitions[:min(len(definitions), maxDefinitionsPerName)]
}
