package tools

import (
	"context"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newGrepTool() *gate.Tool {
	return gate.NewQuery("grep",
		"Find every line that matches a pattern, in file order. Use it instead of grep or rg.",
		func(ctx context.Context, view *search.View, a toolapi.GrepArgs) (gate.Result, error) {
			q := search.GrepQuery{
				Filter: newFilter(a.ListArgs), Pattern: a.Pattern, Literal: a.Literal, IgnoreCase: a.IgnoreCase, Word: a.Word, Multiline: a.Multiline,
				Context: a.Context, Before: a.Before, After: a.After, WholeLines: gate.IsTruncationDisabled(ctx), FirstOnly: a.Format == toolapi.FormatFiles,
			}
			q.Globs, q.Paths = a.Globs, a.Paths
			if gate.IsTruncationDisabled(ctx) && a.Limit == 0 {
				q.Limit = -1
			}
			if a.Count {
				page, err := view.CountMatches(ctx, q)
				return newListResult(view, a.PageArgs, page, describeCount), err
			}
			page, err := view.Grep(ctx, q)
			if a.Format == toolapi.FormatText {
				search.TrimContext(page.Results)
			}
			return newListResult(view, a.PageArgs, page, describeMatch), err
		})
}

func describeMatch(m search.Match) resultEntry {
	e := resultEntry{Location: m.Location, Line: m.Line - len(m.Before), EndLine: m.Line + len(m.After)}
	e.Block.Rows = render.NumberMatch(m.Line, m.Text, m.Before, m.After)
	if e.Line == e.EndLine {
		e.Title = m.Text
	} else {
		e.Text = strings.Join(slices.Concat(m.Before, []string{m.Text}, m.After), "\n")
	}
	return e
}

func describeCount(c search.FileCount) resultEntry {
	return resultEntry{Location: c.Location, Title: english.Plural(c.Count, "match", "")}
}
