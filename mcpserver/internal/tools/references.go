package tools

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"tessera/auth"
	"tessera/internal/render"
	"tessera/internal/syntax"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/schema/record"
	"tessera/search"
)

func newReferencesTool() *gate.Tool {
	return gate.NewQuery("references",
		"Find where a name is used in code, never in comments or strings. "+
			"Resolved uses come first; the rest match by name only, or via an interface.",
		func(ctx context.Context, view *search.View, a toolapi.ReferencesArgs) (gate.Result, error) {
			page, err := view.FindReferences(ctx, search.ReferencesQuery{
				Filter: newFilter(a.ListArgs), Name: a.SymbolName, Kind: string(a.Kind), Context: a.Context, Definitions: a.Definitions,
			})
			return newListResult(view, a.PageArgs, page, describeReference), err
		})
}

func describeReference(r search.Reference) resultEntry {
	b := textBlock{Group: "by name only", Label: trimFileClass(r.FromSymbol, r.FilePath), Rows: render.NumberMatch(r.Line, r.Text, r.Before, r.After)}
	switch t := r.Target; {
	case r.Kind == render.KindDefinition, r.Kind == render.KindDeclaration:
		b.Group = r.Kind + "s"
	case r.Via != "":
		b.Group = "may reach it via " + r.Via
	case t.FilePath == "":
	case r.Kind == syntax.Implements.String():
		b.Group = fmt.Sprintf("implementations of %s, from %s:%d", t.QualifiedName, t.FilePath, t.Line)
	default:
		b.Group = fmt.Sprintf("uses of %s, from %s:%d", t.QualifiedName, t.FilePath, t.Line)
	}
	e := resultEntry{Location: r.Location, Line: r.Line, Title: render.DescribeReference(r.Kind, r.Target.QualifiedName, r.Via, r.FromSymbol), Text: r.Text, Block: b}
	if len(b.Rows) > 1 {
		e.Line, e.EndLine = r.Line-len(r.Before), r.Line+len(r.After)
		e.Text = strings.Join(slices.Concat(r.Before, []string{r.Text}, r.After), "\n")
	}
	return e
}

// trimFileClass removes the class from symbol if file is named after it, because the reply already shows the path.
func trimFileClass(symbol, file string) string {
	return strings.TrimPrefix(symbol, strings.TrimSuffix(path.Base(file), path.Ext(file))+".")
}

func newCrossRefsTool() *gate.Tool {
	return gate.NewQuery("cross_refs",
		"Find where other projects use a symbol that one project defines. project_ids selects either end.",
		func(ctx context.Context, view *search.View, a toolapi.CrossRefsArgs) (gate.Result, error) {
			page, err := view.FindCrossRefs(ctx, search.CrossRefsQuery{Filter: newFilter(a.ListArgs), Name: a.SymbolName, ProjectIDs: a.ProjectIDs})
			return newListResult(view, a.PageArgs, page, func(r search.CrossRef) resultEntry {
				e := describeReference(r.Reference)
				e.Title += "; defined in " + r.DefiningProjectName
				e.Block.Group += "; defined in " + r.DefiningProjectName
				return e
			}), err
		})
}

func newCollectionMapTool() *gate.Tool {
	spec := gate.Spec{
		Name: "collection_map", Level: auth.Project, PerProject: true,
		Description: "Show which projects depend on which, and through which symbols.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.CollectionMapArgs) (gate.Result, error) {
		if a.CollectionID != nil {
			if err := restrictToCollection(ctx, call, *a.CollectionID); err != nil {
				return gate.Result{}, err
			}
		}
		return call.Read(ctx, func(ctx context.Context, view *search.View) (gate.Result, error) {
			m, err := view.BuildProjectMap(ctx)
			return newMapResult(m, a.Offset, a.Format), err
		})
	})
}

// restrictToCollection returns the same error for a collection outside the scope as for an unknown one.
func restrictToCollection(ctx context.Context, call *gate.Call, id int64) error {
	granted, err := call.Auth.Collections.List(ctx, call.Session.Scope)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(granted, func(c record.Collection) bool { return c.ID == id })
	if i < 0 {
		call.MarkOutOfScope()
		return gate.Errorf(gate.NotFound, "no collection has the id %d; list_collections_tool lists the collections", id)
	}
	call.Projects = slices.DeleteFunc(slices.Clone(call.Projects), func(project int64) bool {
		return !slices.Contains(granted[i].ProjectIDs, project)
	})
	return nil
}

// newMapResult pages a map as one list: its projects, then its edges.
func newMapResult(m search.ProjectMap, offset int, format toolapi.ObjectFormat) gate.Result {
	projects := m.Projects[min(offset, len(m.Projects)):]
	edges := m.Edges[min(max(0, offset-len(m.Projects)), len(m.Edges)):]
	itemCount := len(projects) + len(edges)
	return gate.Result{ItemCount: itemCount, Notes: m.Notes, Encode: func(n int, notes []string) ([]byte, int, error) {
		page := search.ProjectMap{Projects: projects[:min(n, len(projects))], Edges: edges[:max(0, n-len(projects))]}
		pagination := newPagination(offset+n, n < itemCount)
		pagination.Truncated = pagination.Truncated || m.IsPartial
		if format == toolapi.FormatText {
			return encodeMapText(page, pagination, notes), n, nil
		}
		text, err := gate.MarshalWithNotes(toolapi.CollectionMapReply{Projects: page.Projects, Edges: page.Edges, Pagination: pagination}, notes)
		return text, n, err
	}}
}

func encodeMapText(m search.ProjectMap, pagination toolapi.Pagination, notes []string) []byte {
	var w textWriter
	for _, p := range m.Projects {
		w.writeLine("# ", fmt.Sprintf("%s (%d files)", formatProjectTitle(p.ID, p.Name), p.FileCount))
	}
	for _, e := range m.Edges {
		w.writeLine("@ ", fmt.Sprintf("%s uses %s: %d references in %d files, most to %s",
			e.FromProjectName, e.ToProjectName, e.ReferenceCount, e.FileCount, strings.Join(e.Symbols, ", ")))
	}
	return w.finishReply("", pagination, notes)
}
