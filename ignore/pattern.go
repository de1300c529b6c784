package ignore

import "strings"

// A token is one element of a pattern. As in git, patterns match bytes, not runes.
type token struct {
	kind tokenKind
	char byte     // set for tokenLiteral
	set  *byteSet // set for tokenClass
}

type tokenKind uint8

const (
	tokenLiteral    tokenKind = iota
	tokenClass                // ? or [a-z]
	tokenStar                 // *, which matches within one path component
	tokenDoubleStar           // **/, which matches zero or more directories
)

var slashToken = token{kind: tokenLiteral, char: '/'}

type byteSet [4]uint64

var allBytes = byteSet{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}

func (s *byteSet) add(c byte)           { s[c/64] |= 1 << (c % 64) }
func (s *byteSet) contains(c byte) bool { return s[c/64]&(1<<(c%64)) != 0 }

// tokenize parses pattern as git's wildmatch does. It returns nil for a malformed pattern, which matches nothing. If
// ignoreCase is set, the tokens match lower-case names.
func tokenize(pattern string, ignoreCase bool) []token {
	tokens := make([]token, 0, len(pattern))
	for rest := pattern; rest != ""; {
		switch c := rest[0]; c {
		case '\\':
			if len(rest) == 1 {
				return nil
			}
			tokens, rest = append(tokens, token{char: rest[1]}), rest[2:]
		case '?':
			tokens, rest = append(tokens, token{kind: tokenClass, set: &allBytes}), rest[1:]
		case '[':
			var set *byteSet
			set, rest = parseClass(rest[1:], ignoreCase)
			if set == nil {
				return nil
			}
			tokens = append(tokens, token{kind: tokenClass, set: set})
		case '*':
			tokens, rest = appendStars(tokens, rest)
		default:
			if ignoreCase {
				c = toLowerByte(c)
			}
			tokens, rest = append(tokens, token{char: c}), rest[1:]
		}
	}
	return tokens
}

// appendStars parses the asterisks at the start of pattern. Two or more match across directories only if they form a
// whole path component.
func appendStars(tokens []token, pattern string) (_ []token, rest string) {
	rest = strings.TrimLeft(pattern, "*")
	lastToken := slashToken
	if len(tokens) > 0 {
		lastToken = tokens[len(tokens)-1]
	}
	if len(pattern)-len(rest) == 1 || lastToken != slashToken && lastToken.kind != tokenDoubleStar {
		return append(tokens, token{kind: tokenStar}), rest
	}
	if rest != "" && rest[0] != '/' && !strings.HasPrefix(rest, `\/`) {
		return append(tokens, token{kind: tokenStar}), rest
	}
	if lastToken.kind != tokenDoubleStar {
		tokens = append(tokens, token{kind: tokenDoubleStar})
	}
	if rest, ok := strings.CutPrefix(rest, "/"); ok {
		return tokens, rest
	}
	return append(tokens, token{kind: tokenStar}), rest
}

// parseClass parses the character class after a '['. set is nil if the class is malformed.
func parseClass(s string, ignoreCase bool) (set *byteSet, rest string) {
	isNegated := s != "" && (s[0] == '!' || s[0] == '^')
	if isNegated {
		s = s[1:]
	}
	set = new(byteSet)
	addRange := func(lo, hi byte) {
		for c := int(lo); c <= int(hi); c++ {
			set.add(byte(c))
			if ignoreCase {
				set.add(toLowerByte(byte(c)))
			}
		}
	}
	var rangeStart byte // 0 if no range can start here
	for isFirst := true; isFirst || !strings.HasPrefix(s, "]"); isFirst = false {
		name, after, isNamedClass := cutClassName(s)
		switch {
		case isNamedClass:
			ranges := getPOSIXClassRanges(name)
			if ranges == "" {
				return nil, ""
			}
			for i := 0; i < len(ranges); i += 2 {
				addRange(ranges[i], ranges[i+1])
			}
			rangeStart, s = 0, after
		case rangeStart != 0 && len(s) > 1 && s[0] == '-' && s[1] != ']':
			var hi byte
			hi, s = cutClassByte(s[1:])
			addRange(rangeStart, hi)
			rangeStart = 0
		default:
			rangeStart, s = cutClassByte(s)
			set.add(rangeStart)
		}
		if s == "" {
			return nil, ""
		}
	}
	if isNegated {
		for i := range set {
			set[i] = ^set[i]
		}
	}
	return set, s[1:]
}

// cutClassByte consumes one possibly escaped byte of a character class.
func cutClassByte(s string) (c byte, rest string) {
	s = strings.TrimPrefix(s, `\`)
	if s == "" {
		return 0, ""
	}
	return s[0], s[1:]
}

// cutClassName consumes a POSIX class name, such as [:digit:], from the start of s.
func cutClassName(s string) (name, rest string, ok bool) {
	s, ok = strings.CutPrefix(s, "[:")
	if !ok {
		return "", "", false
	}
	name, rest, isClosed := strings.Cut(s, "]")
	name, ok = strings.CutSuffix(name, ":")
	return name, rest, ok && isClosed
}

// getPOSIXClassRanges returns the ranges of the named POSIX class as pairs of bytes, or "".
func getPOSIXClassRanges(name string) string {
	return map[string]string{
		"alnum": "09AZaz", "alpha": "AZaz", "blank": "\t\t  ", "cntrl": "\x00\x1F\x7F\x7F",
		"digit": "09", "graph": "!~", "lower": "az", "print": " ~", "punct": "!/:@[`{~",
		"space": "\t\n\r\r  ", "upper": "AZ", "xdigit": "09AFaf",
	}[name]
}
