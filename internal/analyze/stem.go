package analyze

import (
	"slices"

	"github.com/blevesearch/snowballstem"
	"github.com/blevesearch/snowballstem/english"
)

// MinTermLength is the length in bytes below which a part is too unselective to be indexed.
const MinTermLength = 2

// Stem returns the term for part, or "" if it is too short.
func Stem(part string) string {
	switch {
	case len(part) < MinTermLength:
		return ""
	case len(part) == MinTermLength || part[0] < 'a' || part[0] > 'z':
		return part
	}
	env := snowballstem.NewEnv(part)
	english.Stem(env)
	return env.Current()
}

var stopWords = []string{"an", "and", "are", "as", "at", "be", "by", "for", "if", "in", "is", "it", "of", "that", "the", "this", "to", "we"}

// IsStopWord reports whether term is too common to be indexed. These words would account for a tenth of all
// postings.
func IsStopWord(term string) bool {
	_, found := slices.BinarySearch(stopWords, term)
	return found
}
