package tools

import (
	"cmp"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newPagination(nextOffset int, hasMore bool) toolapi.Pagination {
	if !hasMore {
		return toolapi.Pagination{}
	}
	return toolapi.Pagination{Truncated: true, NextOffset: nextOffset}
}

// addTotal sets the result count of a truncated list.
func addTotal(pagination toolapi.Pagination, total int) toolapi.Pagination {
	if pagination.Truncated {
		pagination.Total = total
	}
	return pagination
}

func encodeList[T any](results []T, pagination toolapi.Pagination, notes []string) ([]byte, int, error) {
	if results == nil {
		results = []T{}
	}
	text, err := gate.MarshalWithNotes(toolapi.ListReply[T]{Results: results, Pagination: pagination}, notes)
	return text, len(results), err
}

// newJSONListResult returns a list result that supports only the JSON format.
func newJSONListResult[T any](results []T, offset int, hasMore bool) gate.Result {
	return gate.Result{ItemCount: len(results), Encode: func(n int, notes []string) ([]byte, int, error) {
		return encodeList(results[:n], newPagination(offset+n, hasMore || n < len(results)), notes)
	}}
}

// A resultEntry is one result, prepared for the formats other than JSON.
type resultEntry struct {
	search.Location
	Line, EndLine int    // 0 if absent
	Title         string // a short label on the same line as the location
	Language      string
	Text          string // lines of the file
	// Block, if it has rows, is the entry in the text format. Otherwise toBlock derives that from the other fields.
	Block textBlock
}

func (e resultEntry) toBlock() textBlock {
	b := e.Block
	b.Location = e.Location
	switch {
	case len(b.Rows) > 0:
	case e.Line == 0:
		b.Label = e.Title
	case e.Text == "":
		b.Rows = []render.Row{{Line: e.Line, EndLine: e.EndLine, Text: e.Title}}
	default:
		b.Label, b.Rows = e.Title, render.NumberLines(e.Text, e.Line)
	}
	return b
}

// newListResult returns a page of results in the requested format.
func newListResult[T any](view *search.View, args toolapi.PageArgs, page search.Page[T], describe func(T) resultEntry) gate.Result {
	writer := newTextWriter(view)
	return gate.Result{ItemCount: len(page.Results), Notes: page.Notes, Encode: func(n int, notes []string) ([]byte, int, error) {
		results := page.Results[:n]
		pagination := addTotal(newPagination(args.Offset+n, page.HasMore || page.IsPartial || n < len(page.Results)), page.Total)
		if cmp.Or(args.Format, toolapi.FormatJSON) == toolapi.FormatJSON {
			return encodeList(results, pagination, notes)
		}
		entries := make([]resultEntry, n)
		for i, result := range results {
			entries[i] = describe(result)
		}
		if n == 0 && page.OmittedCount > 0 && args.Format != toolapi.FormatFiles {
			return writer.finishReply("", pagination, notes), 0, nil // "No results." would contradict the notes
		}
		switch args.Format {
		case toolapi.FormatFiles:
			return encodeList(listDistinctFiles(entries), pagination, notes)
		case toolapi.FormatMarkdown:
			return encodeMarkdown(entries, pagination, notes), n, nil
		}
		return writer.encodeList(entries, args.Offset, pagination, notes), n, nil
	}}
}

func listDistinctFiles(entries []resultEntry) (files []search.Location) {
	seen := map[search.Location]bool{}
	for _, e := range entries {
		if !seen[e.Location] {
			seen[e.Location] = true
			files = append(files, e.Location)
		}
	}
	return files
}
