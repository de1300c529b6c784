package explore

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"tessera/internal/analyze"
	"tessera/internal/render"
	"tessera/search/internal/graph"
	"tessera/search/internal/rank"
)

const (
	// maxReadLines bounds the lines that are read of one definition.
	maxReadLines = 3000
	// maxDocLines is the length above which a doc comment or docstring is omitted.
	maxDocLines = 3
	// lineOverhead is the bytes of a line's number, separator and escaped line feed. gapBytes is the size of a gap's
	// marker.
	lineOverhead, gapBytes = 6, 14
)

// A line is one line of a candidate.
type line struct {
	number   int
	text     string
	concepts rank.ConceptSet
	// isOptional marks a line that even a whole excerpt omits: long documentation, or in a type a method's body.
	isOptional bool
}

func (l line) getSize() int { return len(l.text) + strings.Count(l.text, "\t") + lineOverhead }

func (l line) getIndent() int { return len(l.text) - len(strings.TrimLeft(l.text, " \t")) }

func (l line) isBlank() bool { return l.getIndent() == len(l.text) }

// readLines returns the lines of d, from its doc comment on.
func (e *Explorer) readLines(d graph.Definition) (lines []line) {
	first := cmp.Or(d.DocLine, d.StartLine)
	text, err := e.reader.ReadLines(d.File.Part.Shard, d.File.Index, first, min(d.EndLine, d.StartLine+maxReadLines))
	e.recordError(err)
	for content := range bytes.Lines(text) {
		content = content[:len(content)-1]
		l := line{number: first + len(lines), text: render.TruncateLine(content, 0)}
		l.concepts = e.Ranker.MatchConcepts(content[:min(len(content), render.MaxLineBytes)])
		lines = append(lines, l)
	}
	markOptional := func(firstNumber, lastNumber int) {
		for i := max(0, firstNumber-first); i <= lastNumber-first && i < len(lines); i++ {
			lines[i].isOptional = true
		}
	}
	if d.StartLine-first > maxDocLines {
		markOptional(first, d.StartLine-1)
	}
	if start, end := findDocstring(lines); end-start > maxDocLines {
		markOptional(lines[start].number+1, lines[end].number-1)
	}
	if d.Kind.IsType() {
		for i := range d.File.Symbols {
			if s := &d.File.Symbols[i]; hasBody(s) && d.StartLine < s.StartLine && s.EndLine <= d.EndLine {
				markOptional(cmp.Or(s.DocLine, s.StartLine), s.StartLine-1)
				markOptional(s.StartLine+1, s.EndLine)
			}
		}
	}
	return lines
}

// findDocstring returns the indexes of the first and last line of a triple-quoted string that directly follows a
// signature, or zeros.
func findDocstring(lines []line) (start, end int) {
	const quotes = `"""`
	start = slices.IndexFunc(lines, func(l line) bool { return strings.Contains(l.text, quotes) })
	if start < 1 || !strings.HasSuffix(lines[start-1].text, ":") || strings.Count(lines[start].text, quotes) > 1 ||
		!strings.HasPrefix(strings.TrimLeft(lines[start].text, " \tr"), quotes) {
		return 0, 0
	}
	return start, start + 1 + slices.IndexFunc(lines[start+1:], func(l line) bool { return strings.Contains(l.text, quotes) })
}

// listWords returns the distinct words of lines.
func listWords(lines []line) (words []string) {
	for _, l := range lines {
		for _, word := range analyze.ScanWords([]byte(l.text)) {
			words = append(words, string(word))
		}
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// measureLines returns the size of lines in a reply, with a marker for each gap.
func measureLines(lines []line) (size int) {
	for i, l := range lines {
		size += l.getSize()
		if i > 0 && l.number > lines[i-1].number+1 {
			size += gapBytes
		}
	}
	return size
}

// cutLines returns the most relevant of c's lines that fit in maxBytes: the signature, then the calls of relevant
// functions and the lines with the query's words, each with its neighbours and the blocks that enclose it.
func (e *Explorer) cutLines(c *candidate, lines []line, maxBytes int) []line {
	const decay, signatureScore = 0.8, 100
	scores := make([]float64, len(lines))
	for i, l := range lines {
		scores[i] = e.Ranker.ComputeCoverage(l.concepts)
		for _, call := range c.callees {
			if call.line == l.number {
				scores[i] += call.callee.score
			}
		}
	}
	for i := 1; i < len(lines); i++ {
		scores[i] = max(scores[i], decay*scores[i-1])
	}
	for i := len(lines) - 2; i >= 0; i-- {
		scores[i] = max(scores[i], decay*decay*scores[i+1]) // what follows a match explains more than what precedes it
	}
	parents := findParentLines(lines)
	order := make([]int, len(lines))
	for i, l := range lines {
		if order[i] = i; l.number == c.StartLine || l.number == c.EndLine {
			scores[i] = signatureScore
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(scores[j], scores[i]) })
	isKept := make([]bool, len(lines))
	keepLine := func(i int) {
		isKept[i], maxBytes = true, maxBytes-lines[i].getSize()-gapBytes
		for _, neighbour := range [...]int{i - 1, i + 1} {
			if 0 <= neighbour && neighbour < len(lines) && isKept[neighbour] {
				maxBytes += gapBytes
			}
		}
	}
	for _, i := range order {
		var chain []int
		size := 0
		for ; i >= 0 && !isKept[i]; i = parents[i] {
			chain, size = append(chain, i), size+lines[i].getSize()+gapBytes
		}
		if size > maxBytes {
			break
		}
		for _, i := range chain {
			keepLine(i)
		}
	}
	var kept []line
	for i, l := range lines {
		if isKept[i] {
			kept = append(kept, l)
		}
	}
	return kept
}

// findParentLines returns for each line the index of the nearest previous line that is indented less, or -1.
func findParentLines(lines []line) []int {
	parents, stack := make([]int, len(lines)), []int{-1}
	for i, l := range lines {
		for !l.isBlank() && len(stack) > 1 && lines[stack[len(stack)-1]].getIndent() >= l.getIndent() {
			stack = stack[:len(stack)-1]
		}
		if parents[i] = stack[len(stack)-1]; !l.isBlank() {
			stack = append(stack, i)
		}
	}
	return parents
}
