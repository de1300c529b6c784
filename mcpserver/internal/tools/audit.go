package tools

import (
	"cmp"
	"context"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/internal/util/errkind"
	"tessera/mcpserver/internal/gate"
	"tessera/schema/record"
)

const (
	defaultAuditLimit = 50
	// maxRowFileBytes bounds the paths and line ranges in one listed row, so that any row fits in a reply.
	maxRowFileBytes = 4 << 10
	// maxFileRanges and maxFileAgents do the same for one file.
	maxFileRanges, maxFileAgents = 1000, 50
)

func newAuditLogTool() *gate.Tool {
	spec := gate.Spec{
		Name: "audit_log", Level: auth.Global, Delegable: true,
		Description: "List tool calls with their callers, outcomes and the files that they received, newest first, including refused calls. " +
			"A delegate sees only its descendants' calls.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.AuditLogArgs) (gate.Result, error) {
		filter, err := a.ToFilter()
		if err != nil {
			return gate.Result{}, errkind.Errorf(auth.ErrInvalid, "%v", err)
		}
		log, limit := call.Auth.Audit.RestrictTo(call.Session), cmp.Or(a.Limit, defaultAuditLimit)
		if a.Files || a.File != "" {
			notes, err := log.ListFileQueryNotes(ctx, filter)
			if err != nil {
				return gate.Result{}, err
			}
			call.AddNotes(notes...)
		}
		if a.Files {
			files, err := log.SummarizeFiles(ctx, filter)
			files = files[min(a.Offset, len(files)):]
			if !call.DisableTruncation && truncateSummaries(files) {
				call.AddNotes("Some lists of lines or agents are truncated; `tessera audit --files --json` prints them whole.")
			}
			return newJSONListResult(files[:min(limit, len(files))], a.Offset, len(files) > limit), err
		}
		filter.Offset, filter.Limit = a.Offset, limit+1
		rows, err := log.ListRows(ctx, filter)
		results := make([]toolapi.AuditLogRow, min(limit, len(rows)))
		for i := range results {
			results[i] = newAuditLogRow(rows[i], call)
		}
		offset := a.Offset
		if listsOwnRow(a, call.Session) {
			offset++ // this call's row shifts the next page by one
		}
		return newJSONListResult(results, offset, len(rows) > limit), err
	})
}

// listsOwnRow reports whether the audit row of a call with arguments a matches them.
func listsOwnRow(a toolapi.AuditLogArgs, caller auth.Session) bool {
	return caller.Level == auth.Global && !a.Attempts && a.RequestID == "" && (a.File == "" || a.Tool != "") && matchesFilter(a.TokenID, caller.ID) &&
		matchesFilter(a.AgentID, caller.AgentID) && matchesFilter(a.Tool, a.ToolName()) && matchesFilter(string(a.Outcome), record.OutcomeOK)
}

func matchesFilter[T comparable](filter, value T) bool {
	var unset T
	return filter == unset || filter == value
}

func newAuditLogRow(row record.AuditRow, call *gate.Call) toolapi.AuditLogRow {
	if call.Session.Level != auth.Global {
		row.ID = 0 // the gaps would count other agents' calls
	}
	const memberBytes = len(`{"project_id":1,"file_path":"","lines":""},`)
	size := 0
	for i, file := range row.Files {
		if size += memberBytes + len(file.Path) + len(file.Lines.String()); size > maxRowFileBytes && !call.DisableTruncation {
			omittedCount := len(row.Files) - i
			row.Files = row.Files[:i]
			return toolapi.AuditLogRow{AuditRow: row, OmittedFileCount: omittedCount}
		}
	}
	return toolapi.AuditLogRow{AuditRow: row}
}

// truncateSummaries applies maxFileRanges and maxFileAgents, and reports whether that removed anything.
func truncateSummaries(files []record.FileSummary) (isTruncated bool) {
	for i, file := range files {
		isTruncated = isTruncated || len(file.Lines) > maxFileRanges || len(file.AgentIDs) > maxFileAgents
		files[i].Lines, files[i].AgentIDs = file.Lines[:min(len(file.Lines), maxFileRanges)], file.AgentIDs[:min(len(file.AgentIDs), maxFileAgents)]
	}
	return isTruncated
}
