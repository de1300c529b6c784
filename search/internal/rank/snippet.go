package rank

import (
	"bytes"
	"cmp"
	"strings"

	"tessera/internal/render"
	"tessera/internal/syntax"
)

// With a hit's other fields, these limits keep ten results near 2,000 tokens.
const (
	maxSnippetLines = 8
	maxSnippetBytes = 440
)

// A Snippet contains the most relevant lines of a hit.
type Snippet struct {
	StartLine, EndLine int
	// FocusLine is the most relevant line.
	FocusLine int
	Text      string
	// Symbol is the qualified name of the enclosing definition.
	Symbol string
}

type snippetLine struct {
	text     []byte
	concepts uint64
	// matchOffset is the offset of the line's best match. score is the line's relevance.
	matchOffset int
	score       float32
}

// BuildSnippet returns the lines around the definition that the query names, or else around the best-matching line.
func (r *Ranker) BuildSnippet(h *Hit) (Snippet, error) {
	definition, value, err := r.findBestDefinition(h)
	if err != nil {
		return Snippet{}, err
	}
	text, err := r.reader.ReadChunk(h.File.Part.Shard, h.chunk)
	if err != nil || len(text) == 0 {
		return Snippet{StartLine: 1, EndLine: 1, FocusLine: 1}, err
	}
	first, last := h.getLineRange()
	lines, outline := r.scoreLines(text), r.outlines[h.File]
	if s := h.symbol; s != nil {
		from := max(first, s.DocLine)
		lines, first = lines[from-first:min(last, s.EndLine)-first+1], from
	}
	focus := 0
	for i, line := range lines {
		// A nested function has a separate hit.
		if line.score > lines[focus].score && (h.symbol == nil || !isInOtherFunction(outline, first+i, h.symbol)) {
			focus = i
		}
	}
	const minDefinitionValue = 0.15 // above the value of an ordinary word that is also a symbol name
	switch {
	case h.line > 0:
		focus = min(h.line-first, len(lines)-1)
	case definition != nil && value > max(minDefinitionValue, h.values[Message]) && r.phrases == nil:
		focus = definition.StartLine - first
	}
	start, end := expandRange(lines, focus)
	excerpts := make([]string, 0, end-start)
	for _, line := range lines[start:end] {
		excerpts = append(excerpts, render.TruncateLine(line.text, line.matchOffset))
	}
	s := Snippet{StartLine: first + start, EndLine: first + end - 1, FocusLine: first + focus, Text: strings.Join(excerpts, "\n")}
	if enclosing := cmp.Or(h.symbol, outline.FindDocumentedSymbol(first+focus)); enclosing != nil {
		s.Symbol = enclosing.QualifiedName()
	}
	return s, nil
}

func isInOtherFunction(outline *syntax.Outline, line int, s *syntax.Symbol) bool {
	enclosing := outline.FindDocumentedSymbol(line)
	return enclosing != nil && enclosing != s && enclosing.Kind.IsCallable()
}

func (r *Ranker) scoreLines(text []byte) (lines []snippetLine) {
	for content := range bytes.Lines(text) {
		line := snippetLine{text: content[:len(content)-1]}
		var best float32
		for offset, concepts := range r.findConcepts(content) {
			line.concepts |= concepts
			if r.sumWeights(concepts) > best {
				line.matchOffset, best = offset, r.sumWeights(concepts)
			}
		}
		line.score = r.sumWeights(line.concepts)
		for _, matcher := range r.matchers {
			matcher.ForEachLine(content, func(_, _ int) bool {
				line.score += 10
				if len(content) > render.MaxLineBytes {
					line.matchOffset = matcher.FindExcerptOffset(content)
				}
				return false
			})
		}
		lines = append(lines, line)
	}
	return lines
}

// expandRange returns the lines [start, end) to show around focus: the previous line, then as many following lines
// as fit, then more previous lines.
func expandRange(lines []snippetLine, focus int) (start, end int) {
	start, end = focus, focus+1
	size := len(lines[focus].text)
	isBlank := func(i int) bool { return len(bytes.TrimSpace(lines[i].text)) == 0 }
	includeLine := func(i int) bool {
		if i < 0 || i >= len(lines) || end-start == maxSnippetLines || size+len(lines[i].text) > maxSnippetBytes {
			return false
		}
		start, end, size = min(start, i), max(end, i+1), size+len(lines[i].text)+1
		return true
	}
	includePrevious := func() bool { return start > 0 && !isBlank(start-1) && includeLine(start-1) }
	includePrevious()
	for isExpanded := true; isExpanded; {
		isExpanded = includeLine(end) || includePrevious()
	}
	for end-1 > focus && isBlank(end-1) {
		end--
	}
	return start, end
}
