package pattern

import (
	"bytes"
	"context"
	"unicode/utf8"

	"tessera/internal/render"
	"tessera/internal/store/shard"
)

// A Matcher finds a pattern in text. It is not safe for concurrent use.
type Matcher struct {
	pattern       *Pattern
	dfa           dfa
	needleOffsets []int // the next occurrence of each needle
}

// NewMatcher returns a Matcher for p.
func (p *Pattern) NewMatcher() *Matcher {
	return &Matcher{
		pattern: p, needleOffsets: make([]int, len(p.needles)),
		dfa: dfa{nfa: nfa{program: p.program, ctx: context.Background()}, isMultiline: p.isMultiline},
	}
}

// SetContext makes m stop soon after ctx is done, even within a line. [Matcher.Err] then returns ctx.Err().
func (m *Matcher) SetContext(ctx context.Context) { m.dfa.ctx, m.dfa.err = ctx, nil }

// Err returns the context's error if m stopped early, and so may have missed matches.
func (m *Matcher) Err() error { return m.dfa.err }

// ForEachLine calls yield with the bounds of each matching line, excluding its line feed, until yield returns false.
// text must end with a line feed.
func (m *Matcher) ForEachLine(text []byte, yield func(start, end int) bool) {
	usesNeedles := m.resetNeedles(text)
	if !usesNeedles && len(text) >= minLaneSplitBytes && m.dfa.provesNoMatch(text) {
		return
	}
	for from := 0; from < len(text) && m.Err() == nil; {
		var offset int
		var found bool
		if usesNeedles {
			offset, found = m.findNextNeedle(text, from)
		} else {
			_, offset, found = m.dfa.findMatchEnd(text, from, false)
		}
		if !found || offset == len(text) {
			return
		}
		start, end := bytes.LastIndexByte(text[:offset], '\n')+1, offset+bytes.IndexByte(text[offset:], '\n')
		from = end + 1
		if usesNeedles && !m.pattern.isLiteral {
			_, _, found = m.dfa.findMatchEnd(text[:from], start, false)
		}
		if found && !yield(start, end) {
			return
		}
	}
}

// FindExcerptOffset returns the offset around which an excerpt shows the first match in line, or the end of a long
// match. line must end with a line feed.
func (m *Matcher) FindExcerptOffset(line []byte) int {
	minStart, end, found := m.dfa.findMatchEnd(line, 0, true)
	if !found {
		return 0
	}
	return max(minStart, end-render.MaxLineBytes/2)
}

// ForEachMatch calls yield with the bounds of each match of a multiline pattern in a file's text, until yield
// returns false.
func (m *Matcher) ForEachMatch(text []byte, yield func(start, end int) bool) {
	if m.resetNeedles(text) {
		if _, found := m.findNextNeedle(text, 0); !found {
			return
		}
	}
	for from, lastEnd := 0, -1; from <= len(text); {
		// The DFA skips to the match, so that the slower NFA reads only the matching text.
		minStart, _, found := m.dfa.findMatchEnd(text, from, true)
		if !found {
			return
		}
		start, end, found := m.dfa.findMatchBounds(text, minStart)
		// As in package regexp, an empty match immediately after another match is ignored.
		if !found || end > lastEnd && !yield(start, end) {
			return
		}
		from, lastEnd = end, end
		if start == end {
			_, size := utf8.DecodeRune(text[end:])
			from += max(size, 1)
		}
	}
}

// resetNeedles prepares for a new text, and reports whether the needles can prefilter it. If not, the automaton must
// read all of it.
func (m *Matcher) resetNeedles(text []byte) bool {
	for i := range m.needleOffsets {
		m.needleOffsets[i] = -1
	}
	return len(m.needleOffsets) > 0 && (!m.pattern.foldsCase || !shard.FoldsIntoASCII(text))
}

// findNextNeedle returns the offset of the first needle at or after from.
func (m *Matcher) findNextNeedle(text []byte, from int) (offset int, found bool) {
	offset = len(text)
	for i := range m.needleOffsets {
		if m.needleOffsets[i] < from {
			m.needleOffsets[i] = from + m.pattern.needles[i].findFirst(text[from:])
		}
		offset = min(offset, m.needleOffsets[i])
	}
	return offset, offset < len(text)
}
