package tools

import (
	"context"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newChangesTool() *gate.Tool {
	return gate.NewQuery("changes",
		"List the files and symbols changed on this git branch, uncommitted ones too, then the tests and code that depend on them.",
		func(ctx context.Context, view *search.View, a toolapi.ChangesArgs) (gate.Result, error) {
			page, err := view.Changes(ctx, search.ChangesQuery{
				Revision: a.Revision, Path: a.Path, Only: search.ChangeType(a.Only), Depth: a.Depth, Offset: a.Offset, Limit: a.Limit,
				Language: a.Language, Tests: string(a.Tests), Generated: string(a.Generated),
			})
			return newListResult(view, a.PageArgs, page, describeChange), err
		})
}

func describeChange(c search.Change) resultEntry {
	title := render.DescribeChange(c.Status, c.OldPath, c.Kind, c.QualifiedName, c.Via, c.Confidence == search.ByName)
	b := textBlock{Group: string(c.Type) + "s", Rows: []render.Row{{Line: c.StartLine, EndLine: c.EndLine, Text: title}}}
	if c.Type == search.ChangedFile {
		b.Rows = nil
	} else {
		title = string(c.Type) + ": " + title
	}
	return resultEntry{Location: c.Location, Line: c.StartLine, EndLine: c.EndLine, Title: title, Block: b}
}
