package glob

import (
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// NewScope is [New] for a token's path, which must never match a directory that its author did not mean.
// Names such as app/[id] and {{template}} are common, so it treats as literal text:
//   - brackets, except in the extension of a file wildcard such as *.[ch]
//   - braces that contain no comma
func NewScope(text string) (Glob, error) {
	pattern := escapeLiterals(norm.NFC.String(text))
	return compile(unescape(pattern), pattern)
}

// escapeLiterals escapes the brackets and braces of pattern that [NewScope] treats as literal text.
func escapeLiterals(pattern string) string {
	isLiteral := make([]bool, len(pattern))
	var openBraces, extensionBrackets []int
	var hasStar, inExtension, inBrackets bool
	for i := 0; i < len(pattern); i++ {
		switch c, top := pattern[i], len(openBraces)-1; {
		case c == '\\':
			i++
		case c == '[' || c == ']':
			isLiteral[i], inBrackets = true, c == '['
			if inExtension {
				extensionBrackets = append(extensionBrackets, i)
			}
		case c == '{':
			isLiteral[i], openBraces = true, append(openBraces, i)
		case c == ',' && top >= 0:
			isLiteral[openBraces[top]] = false
		case c == '}' && top >= 0:
			isLiteral[i], openBraces = isLiteral[openBraces[top]], openBraces[:top]
		case c == '*':
			hasStar = true
		case c == '.':
			inExtension, extensionBrackets = hasStar && !inBrackets, nil
		case c == '/':
			hasStar, inExtension, extensionBrackets = false, false, nil
		}
	}
	for _, i := range extensionBrackets {
		isLiteral[i] = false
	}
	var escaped strings.Builder
	for i := range len(pattern) {
		if isLiteral[i] {
			escaped.WriteByte('\\')
		}
		escaped.WriteByte(pattern[i])
	}
	return escaped.String()
}

func unescape(pattern string) string {
	var text strings.Builder
	for i := 0; i < len(pattern); i++ {
		if pattern[i] == '\\' && i+1 < len(pattern) {
			i++
		}
		text.WriteByte(pattern[i])
	}
	return text.String()
}

// findWildcard returns the index of the first unescaped wildcard in pattern, or -1.
func findWildcard(pattern string) int {
	for i := 0; i < len(pattern); i++ {
		switch pattern[i] {
		case '\\':
			i++
		case '*', '?', '[', '{':
			return i
		}
	}
	return -1
}

// FindBase returns the directory before the first wildcard of a glob from [NewScope], which may be ".".
// If there is no wildcard, it returns the whole path and isExact is true.
func (g Glob) FindBase() (base string, isExact bool) {
	if len(g.patterns) == 0 {
		return g.text, true
	}
	prefix := unescape(g.patterns[0][:findWildcard(g.patterns[0])])
	return path.Dir(prefix + "*"), false
}

// Covers reports whether g matches, by [Glob.MatchFromRoot], every file that inner matches. Both must come from
// [NewScope]. It is conservative: the two must be equal, or g must match the whole base directory of inner.
func (g Glob) Covers(inner Glob) bool {
	pattern := strings.Join(g.patterns, "")
	if pattern == "**" || g.text == inner.text && pattern == strings.Join(inner.patterns, "") {
		return true
	}
	base, isExact := inner.FindBase()
	switch {
	case base == ".", !isExact && strings.ContainsRune(base, '\uFFFD'): // the matcher equates U+FFFD with any invalid UTF-8
		return false
	case strings.HasPrefix(base+"/", g.text+"/"):
		return true
	}
	return strings.HasSuffix(pattern, "/**") && g.matches(base) && g.matches(base+"/\x00/\x00")
}
