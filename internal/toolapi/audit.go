package toolapi

import (
	"tessera/internal/util/timeparse"
	"tessera/schema/record"
)

// AuditLogArgs contains the arguments of audit_log.
type AuditLogArgs struct {
	AgentID   string  `json:"agent_id" max:"200" doc:"Only this agent's calls. For a signed-in user, the email address suffices."`
	TokenID   int64   `json:"token_id" min:"1" doc:"Only calls with this token."`
	Tool      string  `json:"tool" max:"200" doc:"Only calls of this tool."`
	Outcome   Outcome `json:"outcome" doc:"Only calls with this outcome."`
	Since     string  `json:"since" max:"200" doc:"Only calls since an ISO 8601 time, or within a duration such as 2h or 7d."`
	Attempts  bool    `json:"attempts" doc:"Only calls outside their scope, or with a revoked or expired token."`
	RequestID string  `json:"request_id" max:"200" doc:"Only the call with this request id. With files, it lists all files of a row that has files_omitted."`
	File      string  `json:"file" max:"4096" doc:"Only calls that received this file, directory or glob, and only the files that match. Without a /, it matches a name at any depth."`
	Files     bool    `json:"files" doc:"Return one result for each file that the calls received, with its lines and agents, instead of the calls."`
	Limit     int     `json:"limit" min:"1" clamp:"1000" doc:"Maximum number of results. Default 50."`
	Offset    int     `json:"offset" min:"0" clamp:"1000000000" doc:"Results to skip: the previous reply's next_offset."`
}

// ToolName implements [Args].
func (AuditLogArgs) ToolName() string { return "audit_log" }

// ToFilter returns the filter that the arguments describe, without the offset and limit.
func (a AuditLogArgs) ToFilter() (record.AuditFilter, error) {
	since, err := timeparse.Since(a.Since)
	return record.AuditFilter{
		AgentID: a.AgentID, TokenID: a.TokenID, Tool: a.Tool, Outcome: string(a.Outcome), Since: since,
		OnlyAttempts: a.Attempts, RequestID: a.RequestID, File: a.File,
	}, err
}

// An AuditLogRow is one call in the reply of audit_log.
type AuditLogRow struct {
	record.AuditRow
	// OmittedFileCount is the number of the row's files that the reply does not list.
	OmittedFileCount int `json:"files_omitted,omitempty"`
}
