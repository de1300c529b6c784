package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"tessera/internal/util/lazy"
)

// The parser cannot be interrupted, so the translator limits the total cost of large classes before parsing.
// To case-fold a range, the parser visits every character in it.
const maxClassCost, foldedRangeCost = 1000, 20

var (
	errTooManyClasses = fmt.Errorf(`%w: it is over the limit of %d classes such as \w and \pL, in which a range beyond ASCII counts as %d if case is ignored`,
		ErrTooLarge, maxClassCost, foldedRangeCost)
	errInvalidClassSet = errors.New("class set expression is unclosed or has an empty operand")

	flagGroup     = lazy.Regexp(`^\(\?([imsU]*)(-[imsU]*)?([:)])`)
	posixClass    = lazy.Regexp(`^\[:\^?[a-z]+:\]`)
	namedBoundary = lazy.Regexp(`^\\b\{(?:start|end)(?:-half)?\}`)
	repetition    = lazy.Regexp(`^\{ *0*(\d+) *(?:(,) *(?:0*(\d+) *)?)?\}`)
)

// boundaryGroups maps ripgrep's word boundaries, which RE2 lacks, to the names of
// the empty capture groups that represent them until [replaceBoundaryGroups] runs.
var boundaryGroups = map[string]string{
	`\<`: "_wordStart", `\b{start}`: "_wordStart", `\b{start-half}`: "_wordStartHalf",
	`\>`: "_wordEnd", `\b{end}`: "_wordEnd", `\b{end-half}`: "_wordEndHalf",
}

var assertionsByGroup = map[string]syntax.EmptyOp{
	"_wordStart": noWordBefore | syntax.EmptyWordBoundary, "_wordStartHalf": noWordBefore,
	"_wordEnd": noWordAfter | syntax.EmptyWordBoundary, "_wordEndHalf": noWordAfter,
}

// replaceBoundaryGroups turns the groups of [boundaryGroups] into empty-width assertions.
func replaceBoundaryGroups(program *syntax.Prog, groupNames []string) {
	for pc := range program.Inst {
		if inst := &program.Inst[pc]; inst.Op == syntax.InstCapture {
			if assertion, ok := assertionsByGroup[groupNames[inst.Arg/2]]; ok {
				inst.Op, inst.Arg = syntax.InstEmptyWidth, uint32(assertion)
			}
		}
	}
}

// A translator rewrites the constructs that RE2 accepts with a different meaning than ripgrep's:
// Perl classes, word boundaries, spaces in repetition counts, nested classes and class set operators.
type translator struct {
	input      string // the unread suffix of the pattern
	ignoreCase bool
	// savedIgnoreCase contains the value of ignoreCase outside each open group.
	savedIgnoreCase []bool
	classCost       int
	// hasInvalidClassSet is set after a class that ripgrep rejects, such as [^[]. Later classes then keep their RE2 meaning too.
	hasInvalidClassSet bool
}

// translateToRE2 returns an RE2 expression that matches what expression matches in ripgrep.
func translateToRE2(expression string, ignoreCase bool) (string, error) {
	t := translator{input: expression, ignoreCase: ignoreCase}
	var output strings.Builder
	for t.input != "" && t.classCost <= maxClassCost {
		output.WriteString(t.translateNext())
	}
	if t.classCost > maxClassCost {
		return "", errTooManyClasses
	}
	return output.String(), nil
}

func (t *translator) translateNext() string {
	switch t.input[0] {
	case '[':
		return t.translateClass()
	case '{':
		if match := repetition().FindStringSubmatch(t.input); match != nil {
			t.consume(match[0])
			return "{" + strings.Join(match[1:], "") + "}"
		}
	case '(':
		return t.openGroup()
	case ')':
		if last := len(t.savedIgnoreCase) - 1; last >= 0 {
			t.ignoreCase, t.savedIgnoreCase = t.savedIgnoreCase[last], t.savedIgnoreCase[:last]
		}
	}
	token := t.readToken(false)
	if name, ok := boundaryGroups[token]; ok {
		return "(?P<" + name + ">)"
	}
	return expandPerlClass(token, false, t.ignoreCase)
}

// openGroup reads an opening parenthesis with its flags, and tracks the i flag.
func (t *translator) openGroup() string {
	match := flagGroup().FindStringSubmatch(t.input)
	if match == nil || match[3] == ":" {
		t.savedIgnoreCase = append(t.savedIgnoreCase, t.ignoreCase)
	}
	if match == nil {
		return t.consume("(")
	}
	t.ignoreCase = (t.ignoreCase || strings.Contains(match[1], "i")) && !strings.Contains(match[2], "i")
	return t.consume(match[0])
}

// translateClass reads a bracketed class. It evaluates a class that uses ripgrep's set syntax, and copies any other.
func (t *translator) translateClass() string {
	start := *t
	class, hasSetSyntax := t.copyClass()
	if !hasSetSyntax || t.hasInvalidClassSet {
		return class
	}
	set, err := start.evaluateClassSet()
	if err != nil && start.classCost <= maxClassCost {
		t.hasInvalidClassSet = true
		return class
	}
	*t = start
	return `(?-i:[\x{d800}` + set.formatItems() + "])" // the surrogate keeps an empty set valid
}

// copyClass reads a bracketed class by RE2's rules.
func (t *translator) copyClass() (class string, hasSetSyntax bool) {
	var output strings.Builder
	output.WriteString(t.consume("[") + t.consume("^") + t.consume("]")) // a leading ] is a literal
	for token := ""; token != "]" && t.input != "" && t.classCost <= maxClassCost; {
		hasSetSyntax = hasSetSyntax || t.peekSetOperator() != ""
		token = t.readToken(true)
		hasSetSyntax = hasSetSyntax || token == "["
		output.WriteString(expandPerlClass(token, true, t.ignoreCase))
	}
	return output.String(), hasSetSyntax
}

// evaluateClassSet reads a bracketed class by ripgrep's rules. Its operators have equal precedence and are left-associative.
func (t *translator) evaluateClassSet() (runeSet, error) {
	t.consume("[")
	isNegated := t.consume("^") != ""
	var leadingLiterals strings.Builder
	leadingLiterals.WriteString(t.consume("]"))
	for t.consume("-") != "" {
		leadingLiterals.WriteString(`\-`)
	}
	set, err := t.evaluateOperand(strings.Replace(leadingLiterals.String(), "]", `\]`, 1))
	for err == nil && t.consume("]") == "" {
		operator := t.consume(t.peekSetOperator())
		var right runeSet
		if right, err = t.evaluateOperand(""); err == nil {
			set = setOperators[operator](set, right)
		}
	}
	if isNegated {
		set = set.complement()
	}
	return set, err
}

// evaluateOperand returns the union of leadingItems and of the items and nested classes before the next operator or closing bracket.
func (t *translator) evaluateOperand(leadingItems string) (set runeSet, _ error) {
	items := []string{leadingItems}
	for isEmpty := leadingItems == ""; ; isEmpty = false {
		isEnd := strings.HasPrefix(t.input, "]") || t.peekSetOperator() != ""
		if t.input == "" || isEnd && isEmpty || t.classCost > maxClassCost {
			return nil, errInvalidClassSet
		}
		isRangeEnd := len(items) > 0 && items[len(items)-1] == "-"
		if !isEnd && (t.input[0] != '[' || isRangeEnd || posixClass().MatchString(t.input)) {
			items = append(items, expandPerlClass(t.readToken(true), true, t.ignoreCase))
			continue
		}
		t.classCost++
		itemSet, err := parseClassItems(strings.Join(items, ""), t.ignoreCase)
		set, items = set.union(itemSet), nil
		if err != nil || isEnd {
			return set, err
		}
		nestedSet, err := t.evaluateClassSet()
		if err != nil {
			return nil, err
		}
		set = set.union(nestedSet)
	}
}

func (t *translator) peekSetOperator() string {
	if operator := t.input[:min(2, len(t.input))]; setOperators[operator] != nil {
		return operator
	}
	return ""
}

// consume skips prefix and returns it. It returns "" if the input does not start with prefix.
func (t *translator) consume(prefix string) string {
	var ok bool
	if t.input, ok = strings.CutPrefix(t.input, prefix); !ok {
		return ""
	}
	return prefix
}

// readToken consumes one byte, escape sequence or POSIX class, and adds its cost to classCost.
func (t *translator) readToken(inBrackets bool) string {
	token := t.input[:1]
	switch {
	case strings.HasPrefix(t.input, `\Q`):
		token = t.input
		if end := strings.Index(token, `\E`); end >= 0 {
			token = token[:end+2]
		}
	case strings.HasPrefix(t.input, `\b{`):
		token = cmp.Or(namedBoundary().FindString(t.input), `\b`)
	case strings.HasPrefix(t.input, `\x{`):
		token = `\x{` // the brace does not start a repetition count
	case token == `\`:
		token = t.input[:min(2, len(t.input))]
	case token == "[":
		token = cmp.Or(posixClass().FindString(t.input), token)
	}
	t.consume(token)
	switch {
	case inBrackets && t.ignoreCase && (token == `\W` || token == `\S` || token == "-" && startsWithNonASCII(t.input)):
		t.classCost += foldedRangeCost
	case token == `\w`, token == `\W`, token == `\p`, token == `\P`:
		t.classCost++
	}
	return token
}

func startsWithNonASCII(text string) bool {
	return text != "" && text[0] >= utf8.RuneSelf || strings.HasPrefix(text, `\x{`)
}
