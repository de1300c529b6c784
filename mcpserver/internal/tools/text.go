package tools

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A textBlock is one result in the text format. The first character of a line identifies its type:
//
//	#      a project, or a group of results
//	@      a label of the rows below it
//	digit  a row: a line number, a mark and the text
//	[      the last line, with paging and notes
//	other  a path, quoted if it could be mistaken for another type
//
// No file content, path or name can start a line of another type.
type textBlock struct {
	search.Location
	Group, Label string
	Rows         []render.Row
	// Code contains further rows that are already numbered.
	Code string
}

// A textWriter writes blocks, omitting the headings that the previous block already printed. Each copy of a new
// textWriter writes an independent reply.
type textWriter struct {
	out []byte
	// showsProjects is true if a path alone may be ambiguous.
	showsProjects bool
	previous      textBlock
}

func newTextWriter(view *search.View) textWriter {
	return textWriter{showsProjects: view.CountProjects() > 1}
}

func (w textWriter) encodeList(entries []resultEntry, offset int, pagination toolapi.Pagination, notes []string) []byte {
	blocks := make([]textBlock, len(entries))
	for i, e := range entries {
		blocks[i] = e.toBlock()
	}
	for _, b := range groupBlocks(blocks) {
		w.writeBlock(b)
	}
	return w.finishReply(formatListSummary(offset, len(entries), pagination), pagination, notes)
}

func (w *textWriter) writeLine(prefix, text string) {
	w.out = append(append(append(w.out, prefix...), render.EscapeControls(text)...), '\n')
}

func (w *textWriter) writeBlock(b textBlock) {
	isNewProject := w.showsProjects && b.ProjectID != w.previous.ProjectID
	isNewFile := b.Location != w.previous.Location || b.Group != w.previous.Group
	if isNewFile && (len(w.previous.Rows) > 0 || w.previous.Code != "") {
		w.writeLine("", "")
	}
	if b.Group != w.previous.Group {
		w.writeLine("# ", b.Group)
	}
	if isNewProject {
		w.writeLine("# ", formatProjectTitle(b.ProjectID, b.ProjectName))
	}
	if isNewFile {
		w.writeLine("", formatPathLine(b.FilePath))
		w.previous.Label = ""
	}
	if b.Label != w.previous.Label {
		w.writeLine("@ ", cmp.Or(b.Label, "top level"))
	}
	for _, row := range b.Rows {
		w.writeLine(row.Number()+row.Separator(), row.Text)
	}
	for row := range strings.Lines(b.Code) {
		w.writeLine("", strings.TrimSuffix(row, "\n"))
	}
	w.previous = b
}

func formatProjectTitle(id int64, name string) string { return fmt.Sprintf("project %d: %s", id, name) }

func formatPathLine(path string) string {
	first, _ := utf8.DecodeRuneInString(path)
	if (unicode.IsLetter(first) || first == '.' || first == '_') && !strings.ContainsFunc(path, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return path
	}
	return strconv.Quote(path)
}

// finishReply appends the final line with summary and notes, unless both are empty.
func (w *textWriter) finishReply(summary string, pagination toolapi.Pagination, notes []string) []byte {
	if pagination.NextOffset > 0 {
		summary += fmt.Sprintf(" next_offset: %d.", pagination.NextOffset)
	}
	if footer := strings.TrimSpace(strings.Join(append([]string{summary}, notes...), " ")); footer != "" {
		w.writeLine("[", footer+"]")
	}
	return w.out
}

// formatListSummary describes the range of the n results in a reply. It returns "" for a complete, non-empty list.
func formatListSummary(offset, n int, pagination toolapi.Pagination) string {
	switch {
	case n == 0:
		return "No results."
	case pagination.Total > 0:
		return fmt.Sprintf("Results %d-%d of %d.", offset+1, offset+n, pagination.Total)
	case pagination.Truncated:
		return fmt.Sprintf("Results %d-%d so far.", offset+1, offset+n)
	}
	return ""
}

// groupBlocks sorts blocks by group, then project, then file, each in order of first occurrence.
func groupBlocks(blocks []textBlock) []textBlock {
	firstIndex := map[[3]string]int{}
	sortKeys := make([][4]int, len(blocks))
	for i, b := range blocks {
		project := strconv.FormatInt(b.ProjectID, 10)
		for level, key := range [][3]string{{b.Group}, {b.Group, project}, {b.Group, project, b.FilePath}} {
			firstIndex[key] = cmp.Or(firstIndex[key], i+1)
			sortKeys[i][level] = firstIndex[key]
		}
		sortKeys[i][3] = i
	}
	slices.SortFunc(sortKeys, func(a, b [4]int) int { return slices.Compare(a[:], b[:]) })
	sorted := make([]textBlock, len(blocks))
	for i, sortKey := range sortKeys {
		sorted[i] = blocks[sortKey[3]]
	}
	return sorted
}
