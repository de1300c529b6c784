package pattern

import (
	"cmp"
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// RE2's \w, \d and \s match only ASCII. These are the Unicode definitions (UTS #18, annex C) that ripgrep
// uses, written as the items of a bracketed class. The last four ranges of wordItems are the alphabetic symbols, such as Ⓐ.
const (
	wordItems  = `\pL\pM\p{Nd}\p{Nl}\p{Pc}\x{200c}-\x{200d}\x{24b6}-\x{24e9}\x{1f130}-\x{1f149}\x{1f150}-\x{1f169}\x{1f170}-\x{1f189}`
	digitItems = `\p{Nd}`
	spaceItems = `\pZ\x{85}\t-\r`
)

func isWordChar(r rune) bool {
	if r < utf8.RuneSelf {
		return syntax.IsWordChar(r)
	}
	return unicode.In(r, unicode.L, unicode.M, unicode.Nd, unicode.Nl, unicode.Pc, unicode.Other_Alphabetic, unicode.Join_Control)
}

// Sorted ranges parse several times faster than the equivalent class names.
var (
	wordRanges     = formatClassOnce("[" + wordItems + "]")
	nonWordRanges  = formatClassOnce("[^" + wordItems + "]")
	nonSpaceRanges = formatClassOnce("[^" + spaceItems + "]")
)

func formatClassOnce(class string) func() string {
	return sync.OnceValue(func() string {
		tree, _ := syntax.Parse(class, syntax.Perl) // class is a valid constant
		return runeSet(tree.Rune).formatItems()
	})
}

// expandPerlClass returns the Unicode equivalent of a token such as \w. It returns any other token unchanged.
func expandPerlClass(token string, inBrackets, ignoreCase bool) string {
	var items string
	switch token {
	case `\d`:
		return digitItems
	case `\D`:
		return `\P{Nd}`
	case `\s`:
		items = spaceItems
	case `\S`:
		items = nonSpaceRanges()
	case `\w`:
		if inBrackets && ignoreCase {
			return wordItems // class names case-fold faster than ranges
		}
		items = wordRanges()
	case `\W`:
		items = nonWordRanges()
	default:
		return token
	}
	if inBrackets {
		return items
	}
	return "(?-i:[" + items + "])" // case folding is slow, and would add no character
}

// A runeSet contains sorted, disjoint, inclusive ranges as low-high pairs, like [syntax.Regexp.Rune].
type runeSet []rune

// parseClassItems returns the characters that the items of a bracketed class match.
func parseClassItems(items string, ignoreCase bool) (runeSet, error) {
	flags := syntax.Perl
	if ignoreCase {
		flags |= syntax.FoldCase
	}
	// Surrogates never occur in text. They keep the parser from simplifying the class to a literal.
	tree, err := syntax.Parse(`[\x{d800}-\x{dfff}`+items+`]`, flags)
	switch {
	case err != nil:
		return nil, err
	case tree.Op == syntax.OpAnyChar:
		return runeSet{}.complement(), nil
	case tree.Op == syntax.OpAnyCharNotNL:
		return runeSet{'\n', '\n'}.complement(), nil
	}
	return tree.Rune, nil
}

func (s runeSet) complement() (result runeSet) {
	low := rune(0)
	for pair := range slices.Chunk(s, 2) {
		if low < pair[0] {
			result = append(result, low, pair[0]-1)
		}
		low = pair[1] + 1
	}
	if low <= unicode.MaxRune {
		result = append(result, low, unicode.MaxRune)
	}
	return result
}

func (s runeSet) union(other runeSet) (result runeSet) {
	byLowBound := func(a, b runeSet) int { return cmp.Compare(a[0], b[0]) }
	for _, pair := range slices.SortedFunc(slices.Chunk(slices.Concat(s, other), 2), byLowBound) {
		if last := len(result) - 1; last > 0 && pair[0] <= result[last]+1 {
			result[last] = max(result[last], pair[1])
		} else {
			result = append(result, pair...)
		}
	}
	return result
}

func (s runeSet) subtract(other runeSet) runeSet { return s.complement().union(other).complement() }

// setOperators contains ripgrep's binary operators on character classes.
var setOperators = map[string]func(left, right runeSet) runeSet{
	"--": runeSet.subtract,
	"&&": func(left, right runeSet) runeSet { return left.subtract(right.complement()) },
	"~~": func(left, right runeSet) runeSet { return left.subtract(right).union(right.subtract(left)) },
}

// formatItems returns s as the items of a bracketed class.
func (s runeSet) formatItems() string {
	var items strings.Builder
	for pair := range slices.Chunk(s, 2) {
		items.WriteString(escapeClassRune(pair[0]))
		if pair[1] > pair[0] {
			items.WriteString("-" + escapeClassRune(pair[1]))
		}
	}
	return items.String()
}

func escapeClassRune(r rune) string {
	if r < utf8.RuneSelf || !utf8.ValidRune(r) {
		return fmt.Sprintf(`\x{%x}`, r)
	}
	return string(r)
}
