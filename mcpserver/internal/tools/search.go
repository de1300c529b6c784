package tools

import (
	"context"
	"slices"
	"strings"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newSearchTool() *gate.Tool {
	return gate.NewQuery("search",
		"Locate the most relevant code, best first (10 short results).",
		func(ctx context.Context, view *search.View, a toolapi.SearchArgs) (gate.Result, error) {
			filter := newFilter(a.ListArgs)
			filter.SourceType = string(a.SourceType)
			page, err := view.Search(ctx, search.SearchQuery{Filter: filter, Text: a.Query, Explain: a.Explain, Without: a.Without})
			return newListResult(view, a.PageArgs, page, describeHit), err
		})
}

func describeHit(h search.Hit) resultEntry {
	title := strings.TrimSpace(h.Symbol + " " + h.FormatAlsoIn())
	label := title
	if len(h.Explain) > 0 {
		label = strings.TrimSpace(label + " " + h.FormatExplanation())
	}
	return resultEntry{
		Location: h.Location, Line: h.StartLine, EndLine: h.EndLine, Title: title, Language: h.Language, Text: h.Snippet,
		Block: textBlock{Label: label, Rows: shortenSnippet(h, maxHitBytes-len(h.FilePath)-len(title))},
	}
}

const (
	// maxHitBytes keeps ten hits, with their paths and labels, within 3 KB.
	maxHitBytes = 285
	// minFocusBytes is enough of a long line to show its match, which is a third of the way into a snippet's line.
	minFocusBytes = 160
)

// shortenSnippet returns a hit's focus line and the surrounding lines that fit in capacity bytes, without blank
// lines or common indentation.
func shortenSnippet(h search.Hit, capacity int) []render.Row {
	rows := slices.DeleteFunc(render.NumberLines(h.Snippet, h.StartLine), func(r render.Row) bool { return strings.TrimSpace(r.Text) == "" })
	if len(rows) == 0 {
		return nil
	}
	removeIndent(rows)
	focus := max(0, slices.IndexFunc(rows, func(r render.Row) bool { return r.Line == h.FocusLine }))
	rows[focus].Text = gate.Truncate(rows[focus].Text, max(minFocusBytes, capacity-len("10000:\n")))
	measureRow := func(r render.Row) int { return len(r.Number()) + len(r.Text) + len(":\n") }
	start, end := focus, focus+1
	capacity -= measureRow(rows[focus])
	includeRow := func(i int) bool {
		if i < 0 || i == len(rows) || measureRow(rows[i]) > capacity {
			return false
		}
		start, end, capacity = min(start, i), max(end, i+1), capacity-measureRow(rows[i])
		return true
	}
	for isExpanded := true; isExpanded; {
		isExpanded = includeRow(end) || includeRow(start-1)
	}
	return removeIndent(rows[start:end])
}

// removeIndent removes the indentation that is common to all rows.
func removeIndent(rows []render.Row) []render.Row {
	indent := len(rows[0].Text)
	for _, row := range rows {
		indent = min(indent, len(row.Text)-len(strings.TrimLeft(row.Text, " \t")))
	}
	for i := range rows {
		rows[i].Text = rows[i].Text[indent:]
	}
	return rows
}
