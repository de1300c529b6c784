package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/schema/record"
)

// resolveAuditFile converts an absolute path inside a project to the form that rows store. Other text is a
// project-relative path or a glob, and has no project ID.
func (a *app) resolveAuditFile(ctx context.Context, caller auth.Session, text string) (file string, projectID int64, err error) {
	if !filepath.IsAbs(text) {
		return filepath.ToSlash(text), 0, nil
	}
	projects, err := a.auth.NewResolver(ctx, caller)
	if err != nil {
		return "", 0, err
	}
	project, rel, found := resolver{Resolver: projects}.findProjectLexically(text)
	if !found {
		return "", 0, fmt.Errorf("--file %s is in no project; pass a path relative to its project's root", text)
	}
	if rel == "." {
		return "./", project.ID, nil
	}
	return "./" + filepath.ToSlash(rel), project.ID, nil
}

// printFileSummaries prints one line for each file that the calls in filter received.
func (a *app) printFileSummaries(ctx context.Context, log *auth.AuditLog, filter record.AuditFilter, opts *auditOptions) error {
	files, err := log.SummarizeFiles(ctx, filter)
	switch {
	case err != nil:
		return err
	case opts.asJSON:
		a.stdout.printJSON(toolapi.ListReply[record.FileSummary]{Results: files})
	case opts.asCSV:
		writeRecord := a.newCSVWriter()
		writeRecord("project_id", "project_name", "file_path", "lines", "calls", "agent_ids", "first_at", "last_at")
		for _, f := range files {
			writeRecord(strconv.FormatInt(f.ProjectID, 10), f.ProjectName, f.Path, f.Lines.String(), strconv.Itoa(f.CallCount), string(encodeJSON(f.AgentIDs)),
				f.FirstAt.Format(time.RFC3339Nano), f.LastAt.Format(time.RFC3339Nano))
		}
	case len(files) == 0:
		a.printStatus("No matching call received a file.")
	default:
		printList(a.stdout, false, files, "PROJECT\tFILE\tCALLS\tLAST\tAGENTS\tLINES", func(f record.FileSummary) []any {
			return []any{f.ProjectName, f.Path, f.CallCount, formatLocalTime(f.LastAt), joinFirst(f.AgentIDs, ", "), cmp.Or(f.Lines.String(), "name only")}
		})
	}
	return nil
}

// formatRowFiles returns the number of a row's files or, if listsPaths is set, their paths and lines.
func formatRowFiles(row record.AuditRow, listsPaths bool) string {
	switch {
	case row.Files == nil:
		return "(no file list)"
	case len(row.Files) == 0:
		return ""
	case !listsPaths:
		return "-> " + formatCount(len(row.Files), "file")
	}
	locations := make([]string, len(row.Files))
	for i, file := range row.Files {
		locations[i] = strings.TrimSuffix(fmt.Sprintf("%s/%s:%s", row.ProjectNames[file.ProjectID], file.Path, file.Lines), ":")
	}
	return "-> " + joinFirst(locations, " ")
}

// joinFirst joins the first few items, and counts the rest.
func joinFirst(items []string, separator string) string {
	const maxItems = 5
	if len(items) > maxItems {
		items = append(slices.Clone(items[:maxItems]), fmt.Sprintf("and %d more", len(items)-maxItems))
	}
	return strings.Join(items, separator)
}
