package tools

import (
	"context"
	"fmt"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newImpactTool() *gate.Tool {
	return gate.NewQuery("impact",
		"List what may break if a symbol changes, nearest first; or its callees, or its call path to another.",
		func(ctx context.Context, view *search.View, a toolapi.ImpactArgs) (gate.Result, error) {
			query := search.ImpactQuery{Filter: newFilter(a.ListArgs), Name: a.SymbolName, Depth: a.Depth}
			switch {
			case a.To != "":
				pathQuery := search.PathQuery{Filter: query.Filter, From: a.SymbolName, To: a.To, Depth: a.Depth}
				if a.Direction == toolapi.Callers {
					pathQuery.From, pathQuery.To = a.To, a.SymbolName
				}
				page, err := view.FindCallPath(ctx, pathQuery)
				return newListResult(view, a.PageArgs, page, describeCall), err
			case a.Direction == toolapi.Callees:
				page, err := view.FindCallees(ctx, query)
				return newListResult(view, a.PageArgs, page, describeCall), err
			}
			page, err := view.FindDependents(ctx, query)
			return newListResult(view, a.PageArgs, page, describeDependent), err
		})
}

func describeDependent(d search.Dependent) resultEntry {
	title := fmt.Sprintf("%s %s via %s (depth %d, %s)", d.Kind, d.QualifiedName, d.Via, d.Depth, d.Confidence)
	b := textBlock{
		Group: fmt.Sprint("depth ", d.Depth), Label: "users of " + d.Via,
		Rows: []render.Row{{Line: d.StartLine, EndLine: d.EndLine, Text: fmt.Sprintf("%s %s, on line %d", d.Kind, d.QualifiedName, d.Line)}},
	}
	if d.Confidence == search.ByName {
		b.Group += ", by name only"
	}
	return resultEntry{Location: d.Location, Line: d.StartLine, EndLine: d.EndLine, Title: title, Block: b}
}

func describeCall(c search.Call) resultEntry {
	text := fmt.Sprintf("%s %s, %s on line %d", c.Kind, c.QualifiedName, render.DescribeCall(c.Edge, c.Caller.QualifiedName, c.Via), c.Caller.Line)
	b := textBlock{Group: fmt.Sprint("depth ", c.Depth), Rows: []render.Row{{Line: c.StartLine, EndLine: c.EndLine, Text: text}}}
	if c.Confidence == search.ByName {
		b.Group += ", unresolved"
	}
	return resultEntry{Location: c.Location, Line: c.StartLine, EndLine: c.EndLine, Title: fmt.Sprintf("%s (depth %d, %s)", text, c.Depth, c.Confidence), Block: b}
}
