package tools

import (
	"context"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newExploreTool() *gate.Tool {
	return gate.NewQuery("explore",
		"Start here. Returns the functions that answer a question, whole and in call order, with types and tests. "+
			"Two names give their call path; no query, an overview.",
		func(ctx context.Context, view *search.View, a toolapi.ExploreArgs) (gate.Result, error) {
			encode := encodeExplorationJSON
			if a.Format == toolapi.FormatText {
				encode = newTextWriter(view).encodeExploration
			}
			q := search.ExploreQuery{Filter: newFileFilter(a.FileFilterArgs), Text: a.Query, MaxBytes: a.MaxBytes}
			q.Path, q.SourceType = a.Path, string(a.SourceType)
			q.Measure = func(x search.Exploration) int {
				text, _ := encode(x, x.Notes) // the result's Encode reports the error
				return gate.MeasureReply(text)
			}
			x, err := view.Explore(ctx, q)
			return gate.Result{Notes: x.Notes, Encode: func(_ int, notes []string) ([]byte, int, error) {
				text, err := encode(x, notes)
				return text, x.CountResults(), err
			}}, err
		})
}

func encodeExplorationJSON(x search.Exploration, notes []string) ([]byte, error) {
	return gate.MarshalWithNotes(toolapi.ExploreReply{Exploration: x, Truncated: x.IsPartial}, notes)
}

func (w textWriter) encodeExploration(x search.Exploration, notes []string) ([]byte, error) {
	for _, call := range x.Path {
		row := render.Row{Line: call.StartLine, EndLine: call.EndLine, Text: call.FormatStep()}
		w.writeBlock(textBlock{Location: call.Location, Group: "call path", Rows: []render.Row{row}})
	}
	for _, excerpt := range x.Excerpts {
		b := textBlock{Location: excerpt.GetLocation(), Label: excerpt.Symbol, Code: excerpt.Code}
		if len(x.Path) > 0 {
			b.Group = "code"
		}
		w.writeBlock(b)
	}
	for _, d := range x.Overview.Directories {
		b := describeDirectory(d).toBlock()
		b.Group = "directories"
		w.writeBlock(b)
	}
	for _, section := range x.ListSections() {
		blocks := make([]textBlock, len(section.Ranges))
		for i, r := range section.Ranges {
			row := render.Row{Line: r.StartLine, EndLine: r.EndLine, Text: r.FormatDescription()}
			blocks[i] = textBlock{Location: r.GetLocation(), Group: section.Title, Rows: []render.Row{row}}
		}
		for _, b := range groupBlocks(blocks) {
			w.writeBlock(b)
		}
	}
	var summary string
	if x.CountResults() == 0 {
		summary = "No results."
	}
	return w.finishReply(summary, toolapi.Pagination{}, notes), nil
}
