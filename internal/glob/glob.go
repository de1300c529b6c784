// Package glob matches project-relative paths against the globs in tokens and queries. It compares text in Unicode
// normalization form C.
package glob

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
)

// A Glob is a pattern that also matches its own text as a literal file or directory path, so that a name such as
// app/[id] needs no escaping.
type Glob struct {
	text string
	// patterns contains the interpretations of text that have wildcards.
	patterns []string
	// descendantPatterns match the files below the directories that patterns match.
	descendantPatterns []string
}

// Braces multiply the cost of matching, and the matcher cannot be cancelled.
const (
	maxBraces        = 4
	maxDoubleStars   = 6
	maxExpandedBytes = 64 << 10
)

const metacharacters = `*?[{\`

// HasMeta reports whether text contains a glob metacharacter.
func HasMeta(text string) bool { return strings.ContainsAny(text, metacharacters) }

// New compiles a query's glob. On error, the returned Glob matches text only literally.
// Brackets and braces match both as wildcards and as in [NewScope], so app/[id]/** needs no escaping.
func New(text string) (Glob, error) {
	text = norm.NFC.String(text)
	return compile(text, slices.Compact([]string{text, escapeLiterals(text)})...)
}

func compile(text string, patterns ...string) (Glob, error) {
	g := Glob{text: text}
	for _, pattern := range patterns {
		if err := validatePattern(pattern); err != nil {
			return Glob{text: text}, err
		}
		if findWildcard(pattern) >= 0 || unescape(pattern) != text {
			g.patterns, g.descendantPatterns = append(g.patterns, pattern), append(g.descendantPatterns, pattern+"/**")
		}
	}
	return g, nil
}

func validatePattern(pattern string) error {
	if !doublestar.ValidatePattern(pattern) {
		return errors.New("not a valid glob; check its brackets and braces")
	}
	braceCount := strings.Count(pattern, "{") - strings.Count(strings.ReplaceAll(pattern, `\\`, ""), `\{`)
	if braceCount > maxBraces || strings.Count(pattern, "**") > maxDoubleStars {
		return errors.New("too complex a glob; use at most 4 pairs of braces and 6 double stars")
	}
	if _, byteCount, _ := measureExpansion(pattern, false); byteCount > maxExpandedBytes {
		return errors.New("too complex a glob; its brace expansion exceeds the limit of 64 KiB, so use fewer alternatives")
	}
	return nil
}

// measureExpansion returns the number and total size of the patterns in the brace expansion of text. If inBraces is
// true, it stops at the end of one alternative.
func measureExpansion(text string, inBraces bool) (patternCount, byteCount float64, rest string) {
	patternCount, byteCount = 1, 1
	for text != "" && (!inBraces || text[0] != ',' && text[0] != '}') {
		if text[0] != '{' {
			size := 1
			if text[0] == '\\' {
				size = min(2, len(text))
			}
			text, byteCount = text[size:], byteCount+patternCount
			continue
		}
		var alternativeCount, alternativeBytes float64
		for text != "" && text[0] != '}' {
			n, size, after := measureExpansion(text[1:], true)
			alternativeCount, alternativeBytes, text = alternativeCount+n, alternativeBytes+size, after
		}
		patternCount, byteCount = patternCount*alternativeCount, byteCount*alternativeCount+alternativeBytes*patternCount
		text = strings.TrimPrefix(text, "}")
	}
	return patternCount, byteCount, text
}

func (g Glob) matches(name string) bool {
	return name == g.text || slices.ContainsFunc(g.patterns, func(pattern string) bool { return doublestar.MatchUnvalidated(pattern, name) })
}

// MatchFromRoot reports whether file matches g, or is inside the directory at the literal path g.
func (g Glob) MatchFromRoot(file string) bool {
	file = norm.NFC.String(file)
	return g.matches(file) || strings.HasPrefix(file, g.text) && file[len(g.text)] == '/'
}

// MatchAtAnyDepth reports whether file or one of its ancestor directories matches g. A glob with no slash is matched
// against each path component.
func (g Glob) MatchAtAnyDepth(file string) bool {
	if strings.Contains(g.text, "/") {
		return g.MatchFromRoot(file) || slices.ContainsFunc(g.descendantPatterns, func(pattern string) bool {
			return doublestar.MatchUnvalidated(pattern, norm.NFC.String(file))
		})
	}
	for name := range strings.SplitSeq(norm.NFC.String(file), "/") {
		if g.matches(name) {
			return true
		}
	}
	return false
}

// MatchFile is MatchAtAnyDepth without the ancestor directories.
func (g Glob) MatchFile(file string) bool {
	if !strings.Contains(g.text, "/") {
		file = path.Base(file)
	}
	return g.matches(norm.NFC.String(file))
}
