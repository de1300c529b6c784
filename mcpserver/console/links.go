package console

import (
	"context"
	"net/url"
	"slices"
	"strconv"

	"tessera/auth"
	"tessera/internal/lang"
	"tessera/mcpserver/console/internal/highlight"
	"tessera/search"
)

// linkNames links each identifier in the results that has a definition in the token's scope. The definition is
// resolved when the link is followed, because that is far more expensive.
func (c *Console) linkNames(ctx context.Context, v *searchView) {
	if len(v.Results) == 0 {
		return
	}
	// A token that may not call symbols gets no links, and the page works without them.
	_ = c.gate.ReadAs(ctx, v.Selected.Session, viewTransport, "symbols", func(ctx context.Context, view *search.View) error {
		defined := map[symbolKey]bool{}
		for _, r := range v.Results {
			if lang.Detect(r.FilePath).SourceType != lang.Code {
				continue
			}
			for _, l := range r.Lines {
				if err := linkLine(ctx, view, defined, v.Selected.ID, r.Location, l); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

type symbolKey struct{ name, language string }

func linkLine(ctx context.Context, view *search.View, defined map[symbolKey]bool, tokenID int64, file search.Location, l line) error {
	for i, s := range l.Spans {
		if s.Class != highlight.Identifier {
			continue
		}
		u := symbolKey{s.Text, lang.Detect(file.FilePath).Name}
		if _, isCached := defined[u]; !isCached {
			found, err := view.HasDefinition(ctx, u.name, u.language)
			if err != nil {
				return err
			}
			defined[u] = found
		}
		if defined[u] {
			l.Spans[i].Link = "search?" + url.Values{
				"as": {strconv.FormatInt(tokenID, 10)}, "name": {s.Text}, "at": {strconv.Itoa(l.Number)},
				"project": {strconv.FormatInt(file.ProjectID, 10)}, "in": {file.FilePath},
			}.Encode()
		}
	}
	return nil
}

// followLink returns the query for a linked identifier: the definition that it resolves to, or else all symbols with
// that name.
func (c *Console) followLink(ctx context.Context, session auth.Session, link url.Values) url.Values {
	query := url.Values{"as": link["as"], "tool": {"symbols"}, "q": link["name"]}
	project, _ := strconv.ParseInt(link.Get("project"), 10, 64)
	line, _ := strconv.Atoi(link.Get("at"))
	var target search.Target
	_ = c.gate.ReadAs(ctx, session, viewTransport, "references", func(ctx context.Context, view *search.View) error {
		page, err := view.FindReferences(ctx, search.ReferencesQuery{Name: link.Get("name"), Path: "./" + link.Get("in"), Limit: -1})
		for _, r := range slices.Backward(page.Results) {
			if r.ProjectID == project && r.Line == line && r.Confidence == search.Resolved {
				target = r.Target
			}
		}
		return err
	}) // on error, fall back to the list of symbols
	if target.FilePath != "" {
		query.Set("tool", "read_file")
		query.Set("q", target.FilePath)
		query.Set("project", strconv.FormatInt(target.ProjectID, 10))
		query.Set("symbol", target.QualifiedName)
	}
	return query
}
