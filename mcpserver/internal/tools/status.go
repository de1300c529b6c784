package tools

import (
	"context"
	"strings"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newStatusTool() *gate.Tool {
	spec := gate.Spec{
		Name: "status", Level: auth.Project, PerProject: true,
		Description: "Show your scope and its projects: their ids, index freshness, and skipped files by reason.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.StatusArgs) (gate.Result, error) {
		isDevMode, err := call.IsDevMode(ctx)
		if err != nil {
			return gate.Result{}, err
		}
		reply := toolapi.StatusReply{
			DevMode: isDevMode, OutlinedLanguages: indexer.ListOutlinedLanguages(), Projects: []toolapi.ProjectStatus{},
			Scope: toolapi.ScopeStatus{AgentID: call.Session.AgentID, ScopeSummary: toolapi.SummarizeScope(call.Session.ToRecord()), ValidUntil: call.Session.ValidUntil},
		}
		return call.Read(ctx, func(ctx context.Context, view *search.View) (gate.Result, error) {
			projects, err := view.GetStatus(ctx)
			reply := reply
			for _, p := range projects[min(a.Offset, len(projects)):] {
				reply.Projects = append(reply.Projects, toolapi.ProjectStatus{ProjectStatus: p, IsWatched: call.Keeper.IsWatched(p.ID)})
			}
			return gate.Result{ItemCount: len(reply.Projects), Encode: func(n int, notes []string) ([]byte, int, error) {
				page := reply
				page.Projects, page.Pagination = reply.Projects[:n], newPagination(a.Offset+n, n < len(reply.Projects))
				text, err := gate.MarshalWithNotes(page, append(listParserWarnings(), notes...))
				return text, n, err
			}}, err
		})
	})
}

// listParserWarnings returns a note if this build lacks the parsers that require cgo.
func listParserWarnings() []string {
	missing := indexer.ListMissingLanguages()
	if len(missing) == 0 {
		return nil
	}
	return []string{"This program was built without cgo, so it finds no symbols or references in " + strings.Join(missing, ", ") +
		". Use a release archive, or build with CGO_ENABLED=1."}
}
