package rank

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/analyze"
	"tessera/internal/bitmap"
	"tessera/internal/util/lazy"
	"tessera/search/internal/pattern"
	"tessera/search/internal/role"
	"tessera/search/internal/symbol"
)

// maxConcepts bounds the work for one query, and allows a concept set to be a uint64 bitmask.
const maxConcepts = 64

// A concept is one query word or identifier, with the index terms that match it.
type concept struct {
	terms []term
	// weight comes from the query alone. finalWeight also includes the inverse document frequency.
	weight, finalWeight float32
	// isImplied is true for the concatenation of two adjacent words, which the query does not contain literally.
	isImplied bool
	// components is the set of concepts that a compound word consists of.
	components uint64
}

type term struct {
	text   string
	weight float32
}

// A queryName is an identifier whose definition the query may target.
type queryName struct {
	symbol.Name
	// weight is the confidence that it does.
	weight float32
}

type query struct {
	concepts []concept
	curves   curves
	// pairs contains the query's distinct bigrams.
	pairs []string
	// fileNames contains the words that may be a file name with its extension, as in a stack trace.
	fileNames []string
	names     []queryName
	phrases   []*pattern.Pattern
	// hasUnquotedWords is true if there are words outside the phrases.
	hasUnquotedWords bool
	// isCompound is true if the query is a single multi-part identifier, which is then its last concept.
	isCompound     bool
	requestedRoles map[role.Role]bool

	// conceptsByTerm maps each term to the set of concepts that it matches.
	conceptsByTerm map[string]uint64
	prefixes       bitmap.Bitmap // the hashPrefix of each term
}

var (
	quotedPhrase = lazy.Regexp(`["“„][^"“”„]*["”“]`)
	dottedName   = lazy.Regexp(`[\pL\pN_-]+(?:\.[\pL\pN_-]+)+`)
	identifier   = lazy.Regexp(`[\pL_$][\pL\pN_$]*(?:(?:\.|::|#|->)[\pL_$][\pL\pN_$]*)*`)
)

func parseQuery(text string) (*query, error) {
	text = norm.NFC.String(text)
	q := &query{curves: queryCurves, requestedRoles: map[role.Role]bool{}}
	q.addWords(text, true)
	if len(q.concepts) == 0 {
		q.addWords(text, false)
	}
	q.indexTerms()
	q.addNames(text)
	q.fileNames = dottedName().FindAllString(text, maxConcepts)
	q.addPairs([]byte(text))
	phrases := quotedPhrase().FindAllString(text, -1)
	q.hasUnquotedWords = strings.ContainsFunc(quotedPhrase().ReplaceAllString(text, ""), analyze.IsWordRune)
	if len(q.concepts) == 0 && phrases == nil {
		phrases, q.hasUnquotedWords = []string{`"` + text + `"`}, false // an operator, a single letter or a filler word
	}
	for _, phrase := range phrases {
		if err := q.addPhrase(strings.Trim(phrase, `"“”„`)); err != nil {
			return nil, err
		}
	}
	return q, nil
}

func (q *query) addPairs(message []byte) {
	for pair := range analyze.ScanBigrams(message) {
		if len(q.pairs) < maxConcepts && !slices.Contains(q.pairs, string(pair)) {
			q.pairs = append(q.pairs, string(pair))
		}
	}
}

// addPhrase requires the words of phrase in order on one line, ignoring case.
func (q *query) addPhrase(phrase string) error {
	words := strings.Fields(phrase)
	if len(words) == 0 {
		return nil
	}
	// Unlike \b, this allows a Latin word directly next to a script that is written without spaces.
	formatBoundary := func(c byte, anchor string) string {
		if c < utf8.RuneSelf && analyze.IsWordRune(rune(c)) {
			return `(?:` + anchor + `|[^[:word:]])`
		}
		return ""
	}
	phrase = strings.Join(words, " ")
	expression := formatBoundary(phrase[0], "^") + strings.ReplaceAll(regexp.QuoteMeta(phrase), " ", `\s+`) + formatBoundary(phrase[len(phrase)-1], "$")
	p, err := pattern.Compile(expression, pattern.Options{IgnoreCase: true})
	q.phrases = append(q.phrases, p)
	return err
}

func (q *query) addWords(text string, dropStopWords bool) {
	var previous string // the previous word, if it had a single part
	var previousSet uint64
	for _, word := range analyze.ScanWords([]byte(text)) {
		split := analyze.Split(string(word))
		compound := string(split.Joined)
		var set uint64
		for part := range split.Parts() {
			part := string(part)
			stem := analyze.Stem(part)
			if len(stem) < analyze.MinTermLength {
				continue
			}
			if r, ok := rolesByStem[stem]; ok {
				q.requestedRoles[r] = true
			}
			if !analyze.IsStopWord(stem) && (!dropStopWords || split.Len() > 1 || !stopWords[part]) {
				c := concept{terms: expandTerms(part, stem), weight: 1}
				if genericWords[part] && split.Len() == 1 {
					c.weight = genericWordWeight
				}
				set |= q.addConcept(c)
			}
		}
		switch {
		case split.Len() > 1:
			c := concept{terms: expandCompoundTerms(compound), weight: 1, components: set}
			if len(word) == len(strings.TrimSpace(text)) {
				c.weight, q.isCompound = compoundIdentifierWeight, true
			}
			q.addConcept(c)
			compound = ""
		case previous != "" && previousSet != 0 && set != 0:
			q.addConcept(concept{terms: expandCompoundTerms(previous + compound), weight: joinedPairWeight, isImplied: true, components: previousSet | set})
		}
		previous, previousSet = compound, set
	}
}

// addConcept adds c unless it is a duplicate, and returns its bit in a concept set.
func (q *query) addConcept(c concept) uint64 {
	i := slices.IndexFunc(q.concepts, func(other concept) bool { return other.terms[0] == c.terms[0] })
	if i < 0 {
		i = len(q.concepts)
		if i == maxConcepts {
			return 0
		}
		q.concepts = append(q.concepts, c)
	}
	return 1 << i
}

// expandTerms includes the unstemmed part, because multi-part identifiers are indexed unstemmed.
func expandTerms(part, stem string) []term {
	terms := appendTerms(nil, 1, stem, part)
	terms = appendTerms(terms, abbreviationWeight, abbreviations()[stem]...)
	return appendTerms(terms, relatedStemWeight, deriveRelatedStems(stem)...)
}

func expandCompoundTerms(compound string) []term {
	return appendTerms(nil, 1, compound, analyze.Stem(compound), strings.TrimSuffix(compound, "s"))
}

func appendTerms(terms []term, weight float32, texts ...string) []term {
	for _, text := range texts {
		if len(text) >= analyze.MinTermLength && !slices.ContainsFunc(terms, func(t term) bool { return t.text == text }) {
			terms = append(terms, term{text, weight})
		}
	}
	return terms
}

// addNames extracts the identifiers in text. In a sentence, a word's weight depends on how closely it resembles
// code.
func (q *query) addNames(text string) {
	matches := identifier().FindAllStringIndex(text, maxConcepts)
	for i, span := range matches {
		word := text[span[0]:span[1]]
		n := queryName{Name: symbol.ParseName(word)}
		first, _ := utf8.DecodeRuneInString(word)
		switch {
		case len(matches) == 1:
			n.weight = soleNameWeight
		case len(matches) == 2 && i == 1 && definitionKeywords[text[matches[0][0]:matches[0][1]]]:
			n.weight = soleNameWeight
		case analyze.Split(n.Last).Len() > 1, n.Qualifier != "", strings.HasPrefix(text[span[1]:], "("), strings.HasPrefix(text[span[1]:], "`"):
			n.weight = codeLikeNameWeight
		case stopWords[strings.ToLower(word)]:
			continue
		case unicode.IsUpper(first) && i > 0:
			n.weight = capitalizedNameWeight
		default:
			n.weight = plainNameWeight
		}
		q.names = append(q.names, n)
	}
}
