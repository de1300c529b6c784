// Package pattern compiles a regular expression into the literals that every match must contain, and an automaton
// that verifies matches.
//
// The syntax is RE2's, except that a construct which ripgrep interprets differently has ripgrep's meaning.
package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Options control how a pattern is parsed.
type Options struct {
	Literal, IgnoreCase bool
	// Word requires that no word character is adjacent to the match.
	Word bool
	// Multiline allows a match to span lines. A literal line feed in the pattern implies it.
	Multiline bool
}

// A Pattern is a compiled expression. It is safe for concurrent use.
type Pattern struct {
	requirement *requirement
	needles     []needle
	// foldsCase is true if the needles ignore case. isLiteral is true if the pattern equals its only needle.
	foldsCase, isLiteral bool
	isMultiline          bool
	program              *syntax.Prog
}

// minLiteralBytes is the shortest literal for which a substring search is faster than the automaton.
const minLiteralBytes = 3

// MaxInstructions limits the size of a compiled pattern, and so the steps for one character of text. A 16 KiB
// literal is within the limit.
const MaxInstructions = 20_000

// ErrTooLarge is wrapped by the errors for a pattern that exceeds a limit.
var ErrTooLarge = errors.New("pattern is too large")

var errTooManyInstructions = fmt.Errorf("%w: it is over the limit of %d instructions, about one for each character once repeats such as {100} are written out",
	ErrTooLarge, MaxInstructions)

// Compile parses a pattern. It normalizes text to NFC and LF line endings, as in stored text.
func Compile(text string, opts Options) (*Pattern, error) {
	tree, err := parseExpression(strings.ReplaceAll(norm.NFC.String(text), "\r\n", "\n"), opts)
	if err != nil {
		return nil, err
	}
	p := &Pattern{foldsCase: ignoresCase(tree), isMultiline: containsNode(tree, hasLiteralLineFeed) || opts.Multiline && containsNode(tree, dependsOnOtherLines)}
	groupNames := tree.CapNames()
	tree = tree.Simplify()
	p.requirement = planRequirement(tree)
	p.needles = selectNeedles(p.requirement, p.foldsCase)
	p.program, err = syntax.Compile(tree)
	if err != nil {
		return nil, err
	}
	replaceBoundaryGroups(p.program, groupNames)
	if opts.Word {
		requireWholeWords(p.program)
	}
	literal, isComplete := p.program.Prefix()
	if isComplete && minLiteralBytes <= len(literal) && len(literal) <= maxNeedleBytes && !strings.ContainsAny(literal, "\n\ufffd") {
		p.isLiteral, p.foldsCase, p.needles = true, false, []needle{newNeedle(literal, false)}
	}
	return p, nil
}

// IsMultiline reports whether the pattern is matched against whole files, by [Matcher.ForEachMatch], instead of
// against each line, by [Matcher.ForEachLine].
func (p *Pattern) IsMultiline() bool { return p.isMultiline }

func parseExpression(text string, opts Options) (*syntax.Regexp, error) {
	const maxBytes = 4 * MaxInstructions
	if len(text) > maxBytes {
		return nil, errTooManyInstructions
	}
	flags := syntax.Perl &^ syntax.OneLine
	if opts.IgnoreCase {
		flags |= syntax.FoldCase
	}
	if opts.Literal {
		text = regexp.QuoteMeta(text)
	}
	translated, err := translateToRE2(text, opts.IgnoreCase)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(translated, flags)
	syntaxErr, _ := errors.AsType[*syntax.Error](err)
	switch {
	case err == nil && estimateInstructions(tree) <= MaxInstructions:
		return tree, nil
	case err == nil || syntaxErr != nil && syntaxErr.Code == syntax.ErrLarge:
		return nil, errTooManyInstructions
	}
	_, originalErr := syntax.Parse(text, flags) // so that the error quotes the untranslated pattern
	return nil, cmp.Or(originalErr, err)
}

// estimateInstructions returns the approximate size of re's program, without expanding repetitions.
func estimateInstructions(re *syntax.Regexp) int {
	subtotal := 0
	for _, sub := range re.Sub {
		subtotal += estimateInstructions(sub)
	}
	switch re.Op {
	case syntax.OpLiteral:
		return len(re.Rune)
	case syntax.OpConcat:
		return subtotal
	case syntax.OpAlternate:
		return subtotal + len(re.Sub) - 1
	case syntax.OpCapture:
		return subtotal + 2
	case syntax.OpRepeat:
		return subtotal*max(re.Min, re.Max, 1) + max(re.Max-re.Min, 1)
	}
	return subtotal + 1
}

// containsNode reports whether re or any subexpression satisfies predicate.
func containsNode(re *syntax.Regexp, predicate func(*syntax.Regexp) bool) bool {
	return predicate(re) || slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return containsNode(sub, predicate) })
}

func ignoresCase(re *syntax.Regexp) bool {
	return containsNode(re, func(re *syntax.Regexp) bool { return re.Op == syntax.OpLiteral && re.Flags&syntax.FoldCase != 0 })
}

func hasLiteralLineFeed(re *syntax.Regexp) bool {
	return re.Op == syntax.OpLiteral && slices.Contains(re.Rune, '\n')
}

// dependsOnOtherLines reports whether the node re can match a line feed, or distinguish a file boundary from a line
// boundary.
func dependsOnOtherLines(re *syntax.Regexp) bool {
	if re.Op == syntax.OpCharClass {
		class := syntax.Inst{Rune: re.Rune}
		return class.MatchRune('\n')
	}
	return re.Op == syntax.OpAnyChar || re.Op == syntax.OpBeginText || re.Op == syntax.OpEndText
}
