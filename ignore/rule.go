package ignore

import (
	"path"
	"slices"
	"strings"
)

// A ruleSource describes the file that rules were read from.
type ruleSource struct {
	layer Layer
	file  string
	// baseLength is the length of the prefix of an entry's path that is the rules' directory.
	baseLength int
	ignoreCase bool // git's core.ignoreCase
}

// A rule is one line of an ignore file.
type rule struct {
	firstBytes, lastBytes byteSet // the possible first and last bytes of a match
	isNegated             bool
	isDirOnly             bool
	isAnchored            bool // matches the path relative to the rule's directory, not the base name
	glob                  *glob
	// ancestors, in a .tesseraignore negation, match the ancestor directories of a match.
	ancestors []ancestorPattern

	*ruleSource
	line    int
	pattern string
}

// parseRule returns nil if line is blank, a comment or a pattern that cannot match.
func parseRule(line string, lineNumber int, source *ruleSource) *rule {
	line = trimUnescapedSpaces(line)
	if line == "" || line[0] == '#' {
		return nil
	}
	r := &rule{ruleSource: source, line: lineNumber, pattern: line}
	line, r.isNegated = strings.CutPrefix(line, "!")
	line, r.isDirOnly = strings.CutSuffix(line, "/")
	r.isAnchored = strings.Contains(line, "/")
	tokens := tokenize(strings.TrimPrefix(line, "/"), source.ignoreCase)
	if len(tokens) == 0 || tokens[0] == slashToken || tokens[len(tokens)-1] == slashToken || tokens[len(tokens)-1].kind == tokenDoubleStar {
		return nil
	}
	if tokens[0].kind == tokenDoubleStar && !slices.Contains(tokens, slashToken) {
		tokens, r.isAnchored = tokens[1:], false // **/name is equivalent to name
	}
	r.glob = newGlob(tokens)
	r.firstBytes, r.lastBytes = tokens[0].getByteSet(), tokens[len(tokens)-1].getByteSet()
	if r.isNegated && source.layer == Tesseraignore {
		r.ancestors = listAncestorPatterns(tokens)
	}
	return r
}

func trimUnescapedSpaces(line string) string {
	trimmed := strings.TrimRight(line, " ")
	backslashCount := len(trimmed) - len(strings.TrimRight(trimmed, `\`))
	return line[:min(len(line), len(trimmed)+backslashCount%2)]
}

// An entry is a file or directory in the form that patterns are matched against.
type entry struct {
	path  string // relative to the top level of the working tree, or else to the root
	name  string
	isDir bool
}

func (r *rule) matches(e entry) bool {
	s := e.name
	if r.isAnchored {
		s = e.path[r.baseLength:]
	}
	return (e.isDir || !r.isDirOnly) && r.firstBytes.contains(s[0]) && r.lastBytes.contains(s[len(s)-1]) && r.glob.matches(s)
}

func (r *rule) toDecision() Decision {
	d := Decision{Ignored: !r.isNegated, Layer: r.layer, File: r.file, Pattern: r.pattern}
	if r.file != "" {
		d.Line = r.line
	}
	return d
}

// hasPrecedenceOver compares two rules of one layer that apply to the same entry.
func (r *rule) hasPrecedenceOver(other *rule) bool {
	return r.baseLength > other.baseLength || r.baseLength == other.baseLength && r.line > other.line
}

// matchesSecurityTier reports whether the shortest path that r matches is in the security tier: true for "*.pem" and
// "[Ss]ecrets/", false for "*".
func (r *rule) matchesSecurityTier() bool {
	var path []byte
	for _, t := range r.glob.tokens {
		switch t.kind {
		case tokenLiteral:
			path = append(path, t.char)
		case tokenClass:
			c := byte('z')
			for c > '0' && !t.set.contains(c) {
				c--
			}
			path = append(path, c)
		}
	}
	return IsSecret(string(path))
}

// A ruleFile contains the rules of one file. Each rule is in one of three buckets, in line order.
type ruleFile struct {
	byName      map[string][]*rule // rules with a literal base name
	byExtension map[string][]*rule // rules with a literal extension
	unindexed   []*rule
	negations   []*rule // also contained in the buckets
}

func parseRules(text string, source ruleSource) *ruleFile {
	f := &ruleFile{byName: map[string][]*rule{}, byExtension: map[string][]*rule{}}
	lineNumber := 0
	for line := range strings.SplitSeq(text, "\n") {
		lineNumber++
		r := parseRule(line, lineNumber, &source)
		if r == nil {
			continue
		}
		if r.isNegated {
			f.negations = append(f.negations, r)
		}
		i := strings.LastIndexByte(r.glob.suffix, '/')
		switch tail := r.glob.suffix[i+1:]; {
		case i >= 0 || r.glob.kind == globLiteral:
			f.byName[tail] = append(f.byName[tail], r)
		case path.Ext(tail) != "":
			f.byExtension[path.Ext(tail)] = append(f.byExtension[path.Ext(tail)], r)
		default:
			f.unindexed = append(f.unindexed, r)
		}
	}
	return f
}

// findMatch returns the last rule that matches e and is not disabled, or nil.
func (f *ruleFile) findMatch(e entry, isDisabled func(*rule) bool) *rule {
	var lastMatch *rule
	for _, rules := range [...][]*rule{f.byName[e.name], f.byExtension[path.Ext(e.name)], f.unindexed} {
		for i := len(rules) - 1; i >= 0 && (lastMatch == nil || rules[i].line > lastMatch.line); i-- {
			if r := rules[i]; r.matches(e) && (isDisabled == nil || !isDisabled(r)) {
				lastMatch = r
			}
		}
	}
	return lastMatch
}

// A ruleStack contains one layer's files that apply in a directory, in ascending precedence.
type ruleStack []*ruleFile

// push returns a copy of the stack with f appended, unless f is nil.
func (s ruleStack) push(f *ruleFile) ruleStack {
	if f == nil {
		return s
	}
	return append(slices.Clip(s), f)
}

func (s ruleStack) findMatch(e entry, isDisabled func(*rule) bool) *rule {
	for _, file := range slices.Backward(s) {
		if r := file.findMatch(e, isDisabled); r != nil {
			return r
		}
	}
	return nil
}
