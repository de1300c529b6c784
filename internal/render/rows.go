package render

import (
	"slices"
	"strconv"
	"strings"
)

// A Row is one line of a file, or a summary of a line range.
type Row struct {
	Line, EndLine int
	Text          string
	// Context is true for a context line around a match.
	Context bool
}

// Number returns the row's line number or line range.
func (r Row) Number() string {
	if r.EndLine > r.Line {
		return strconv.Itoa(r.Line) + "-" + strconv.Itoa(r.EndLine)
	}
	return strconv.Itoa(r.Line)
}

// Separator returns the character that follows the line number in grep's output format.
func (r Row) Separator() string {
	if r.Context {
		return "-"
	}
	return ":"
}

// NumberLines returns a row for each line of text, numbered from first.
func NumberLines(text string, first int) (rows []Row) {
	for line := range strings.Lines(text) {
		rows = append(rows, Row{Line: first + len(rows), Text: strings.TrimSuffix(line, "\n")})
	}
	return rows
}

// NumberMatch returns the rows of a matching line and its context lines.
func NumberMatch(line int, text string, before, after []string) []Row {
	rows := make([]Row, 0, len(before)+1+len(after))
	for n, text := range slices.Concat(before, []string{text}, after) {
		rows = append(rows, Row{Line: line - len(before) + n, Text: text, Context: n != len(before)})
	}
	return rows
}
