package main

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"tessera/auth"
	"tessera/internal/toolapi"
)

func newStatusCommand(a *app) *cobra.Command {
	return bindCommand(a, runStatus, &cobra.Command{
		Use: "status [PROJECT]", Short: "Show your scope, its projects, and the skipped files", Example: "  tessera status",
		Args: cobra.MaximumNArgs(1), Annotations: selfAuthorizing,
	})
}

func runStatus(ctx context.Context, a *app, opts *queryOptions, refs []string) error {
	var request toolapi.StatusArgs
	q, err := a.startQuery(ctx, request, *opts)
	if err != nil {
		return err
	}
	ids, err := q.resolver.resolveProjectIDs(refs)
	if err != nil {
		return err
	}
	if len(ids) > 0 {
		request.ProjectID = &ids[0]
	}
	reply, text, err := callTool[toolapi.StatusReply](ctx, a, request)
	switch out := a.stdout; {
	case err != nil:
		return err
	case opts.asJSON:
		out.printRawJSON(text)
		return nil
	case reply.Scope.ValidUntil.IsZero():
		out.printLine("Scope:    everything, as the data directory's owner")
		out.printLine("Dev mode: %s", map[bool]string{true: "on: an MCP client with no token can access every project", false: "off"}[reply.DevMode])
	default:
		out.printLine("Scope:    %s, as %s, until %s", q.resolver.formatScope(reply.Scope.Scope), reply.Scope.AgentID, formatLocalTime(reply.Scope.ValidUntil))
	}
	a.stdout.printLine("Outlines: %s", strings.Join(reply.OutlinedLanguages, ", "))
	for _, p := range reply.Projects {
		q.printProjectStatus(p)
	}
	a.printLabeled("note", reply.Notes)
	return nil
}

// maxSkippedExamples is the number of skipped files printed for each reason. --json lists more.
const maxSkippedExamples = 5

func (q *query) printProjectStatus(p toolapi.ProjectStatus) {
	out, source, watchState, indexedAt := q.stdout, p.Path, "not watched", time.Time{}
	if q.resolver.Caller.Level == auth.Global { // a scoped caller must not learn a git URL or a host name
		source = q.resolver.GetProject(p.ID).FormatSource()
	}
	if p.IsWatched {
		watchState = "watched"
	}
	if p.IndexedAt != nil {
		indexedAt = *p.IndexedAt
	}
	out.printLine("")
	out.printLine("%s (project %d)  %s", p.Name, p.ID, source)
	out.printLine("  %s, %s, %s, indexed %s", p.State, watchState, formatCount(p.Files, "file"), formatLocalTime(indexedAt))
	if p.Commit != "" {
		out.printLine("  commit %s", strings.TrimSpace(p.Commit+" "+p.Branch))
	}
	if p.LastFailure != "" {
		out.printLine("  last failure: %s", p.LastFailure)
	}
	for _, message := range []string{p.Problem, p.WatchNote, p.EncodingNote} {
		if message != "" {
			out.printLine("  %s", message)
		}
	}
	for _, reason := range slices.Sorted(maps.Keys(p.Skipped)) {
		names := p.SkippedFiles[reason]
		names = names[:min(len(names), maxSkippedExamples)]
		examples := ""
		if len(names) > 0 {
			examples = ": " + strings.Join(names, ", ")
			if len(names) < p.Skipped[reason] {
				examples += ", …"
			}
		}
		out.printLine("  skipped %d, %s%s", p.Skipped[reason], formatSkipReason(reason), examples)
	}
}
