package ignore

import (
	"fmt"
	"strings"
	"sync"

	gitignore "github.com/sabhiram/go-gitignore"
)

// A glob matches a whole name or path against tokens.
//
// go-gitignore matches wildcards in linear time, but costs about a microsecond per pattern and path. The literal
// text is therefore compared first, which rejects most paths and fully evaluates "name" and "a*b".
type glob struct {
	tokens         []token
	kind           globKind
	prefix, suffix string // the literal text at each end
	innerLiteral   string // the longest literal text between wildcards

	compileOnce sync.Once
	compiled    *gitignore.GitIgnore
}

type globKind uint8

const (
	globLiteral    globKind = iota // no wildcard
	globSingleStar                 // prefix*suffix
	globGeneral
)

func newGlob(tokens []token) *glob {
	g := &glob{tokens: tokens}
	var literalRun []byte
	for _, t := range tokens {
		if t.kind == tokenLiteral {
			literalRun = append(literalRun, t.char)
			continue
		}
		if g.kind == globLiteral {
			g.prefix = string(literalRun)
		} else if len(literalRun) > len(g.innerLiteral) {
			g.innerLiteral = string(literalRun)
		}
		if g.kind == globLiteral && t.kind == tokenStar {
			g.kind = globSingleStar
		} else {
			g.kind = globGeneral
		}
		literalRun = literalRun[:0]
	}
	g.suffix = string(literalRun)
	return g
}

// matches reports whether the glob matches the non-empty string s.
func (g *glob) matches(s string) bool {
	if g.kind == globLiteral {
		return s == g.suffix
	}
	rest, hasPrefix := strings.CutPrefix(s, g.prefix)
	infix, hasSuffix := strings.CutSuffix(rest, g.suffix)
	if !hasPrefix || !hasSuffix {
		return false
	}
	if g.kind == globSingleStar {
		return !strings.Contains(infix, "/")
	}
	if !strings.Contains(infix, g.innerLiteral) {
		return false
	}
	g.compileOnce.Do(func() { g.compiled = gitignore.CompileIgnoreLines(formatLibraryPattern(g.tokens)) })
	return g.compiled.MatchesPath(encodeLibraryPath(s))
}

// getByteSet returns the bytes that a match can start or end with if t is its first or last token.
func (t token) getByteSet() byteSet {
	switch t.kind {
	case tokenLiteral:
		var set byteSet
		set.add(t.char)
		return set
	case tokenClass:
		return *t.set
	}
	return allBytes
}

// lineFeedSubstitute replaces '\x0A', which go-gitignore's ** does not match.
const lineFeedSubstitute = 0x100

// formatLibraryPattern converts tokens to a pattern that go-gitignore interprets as git does. The library passes
// everything except stars and slashes to regexp, so all other bytes are escaped. The pattern is anchored at both
// ends, because the library would otherwise match at any depth and match all descendants.
func formatLibraryPattern(tokens []token) string {
	var b strings.Builder
	b.WriteByte('/')
	for _, t := range tokens {
		switch {
		case t == slashToken:
			b.WriteByte('/')
		case t.kind == tokenStar:
			b.WriteByte('*')
		case t.kind == tokenDoubleStar:
			b.WriteString("**/")
		default:
			writeClass(&b, t.getByteSet())
		}
	}
	b.WriteByte('$')
	return b.String()
}

func writeClass(b *strings.Builder, set byteSet) {
	isMember := func(c int) bool { return c < 256 && c != '/' && set.contains(byte(c)) }
	b.WriteString(`[\x00`) // a class must not be empty, and no name contains NUL
	if set.contains('\n') {
		fmt.Fprintf(b, `\x{%x}`, lineFeedSubstitute)
	}
	for c := 0; c < 256; c++ {
		if lo := c; isMember(lo) {
			for isMember(c + 1) {
				c++
			}
			fmt.Fprintf(b, `\x%02x-\x%02x`, lo, c)
		}
	}
	b.WriteByte(']')
}

// encodeLibraryPath maps each byte of path to one rune, because regexp matches runes and git matches bytes.
func encodeLibraryPath(path string) string {
	if isASCII(path) && !strings.Contains(path, "\n") {
		return path
	}
	chars := make([]rune, len(path))
	for i := range chars {
		chars[i] = rune(path[i])
		if chars[i] == '\n' {
			chars[i] = lineFeedSubstitute
		}
	}
	return string(chars)
}
