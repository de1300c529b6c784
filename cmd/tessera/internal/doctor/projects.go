package doctor

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/dustin/go-humanize/english"

	"tessera/indexer"
	"tessera/internal/render"
	"tessera/schema/record"
)

func (d Doctor) checkProjects(ctx context.Context) (findings []Finding) {
	const check = "projects"
	projects, err := d.getCatalog().ListProjects(ctx)
	if err != nil {
		return []Finding{{check, Failure, err.Error(), restoreRemedy}}
	}
	if len(projects) == 0 {
		return []Finding{{check, Warning, "none is registered", "Run `tessera index PATH`."}}
	}
	var localProjects []record.Project
	for _, p := range projects {
		switch {
		case !p.OnOtherHost:
			localProjects, findings = append(localProjects, p), append(findings, d.checkProject(ctx, p))
		case p.Remote.FailureCount > 0:
			findings = append(findings, Finding{"project " + p.Name, Warning, "it cannot be fetched: " + p.Remote.LastError, "Fix the error on the worker hosts; workers retry automatically."})
		case p.IsRemote() && p.State == record.Indexing:
			findings = append(findings, Finding{"project " + p.Name, Warning, "no worker has indexed it yet", "Keep `tessera worker` running."})
		}
	}
	if remoteCount := len(projects) - len(localProjects); remoteCount > 0 {
		findings = append(findings, newOKFinding(check, "%s from other hosts or git URLs, whose shards are checked as they are fetched", english.Plural(remoteCount, "project", "")))
	}
	return append(findings, d.checkWatches(ctx, localProjects)...)
}

func (d Doctor) checkProject(ctx context.Context, p record.Project) Finding {
	check, indexCommand := "project "+p.Name, "`tessera index "+render.QuoteShell(p.Path)+"`"
	if info, err := os.Stat(p.Path); err != nil || !info.IsDir() {
		return Finding{
			check, Warning, p.Path + " is missing, so its last index is served",
			fmt.Sprintf("Restore the directory, run `tessera project move %[1]d PATH` if it was moved, or `tessera project remove %[1]d`.", p.ID),
		}
	}
	if err := d.Indexer.Verify(ctx, p.ID); err != nil {
		return Finding{check, Failure, err.Error(), "Run " + indexCommand + " to rebuild it."}
	}
	if p.State == record.Indexing {
		return Finding{check, Warning, "its first update has not finished", "Wait for it, or run " + indexCommand + "."}
	}
	// Only an update can determine exactly whether the index is stale.
	report, err := d.Indexer.Update(ctx, p.ID, indexer.UpdateOptions{})
	if err != nil {
		return Finding{check, Failure, "it cannot be updated: " + err.Error(), "Fix the cause, then run " + indexCommand + "."}
	}
	if staleCount := report.Indexed + report.Removed; staleCount > 0 {
		return Finding{
			check, Warning, fmt.Sprintf("it was stale by %s, and is now up to date", english.Plural(staleCount, "file", "")),
			"Keep `tessera watch` or a server running so that queries do not wait for an update.",
		}
	}
	if len(report.Warnings) > 0 {
		return Finding{check, Warning, strings.Join(report.Warnings, "; "), "Fix the cause, then run " + indexCommand + "."}
	}
	if report.Files == 0 {
		return Finding{check, Warning, "its index is empty", "Run " + indexCommand + " to see the cause."}
	}
	return newOKFinding(check, "%s, up to date, and its shards match their checksums", english.Plural(report.Files, "file", ""))
}
