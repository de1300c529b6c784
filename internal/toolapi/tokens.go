package toolapi

import (
	"time"

	"tessera/auth"
	"tessera/schema/record"
)

// ScopeLevel is the value of the scope_level argument.
type ScopeLevel string

// Choices returns the valid values.
func (ScopeLevel) Choices() []string {
	return []string{string(auth.Project), string(auth.Collection), string(auth.Global)}
}

// CreateScopeArgs contains the arguments of create_scope_tool.
type CreateScopeArgs struct {
	AgentID       string     `json:"agent_id" required:"true" max:"200" doc:"The agent's name in the audit log."`
	Level         ScopeLevel `json:"scope_level" required:"true" doc:"project and collection can only read; global can also administer."`
	ProjectIDs    []int64    `json:"project_ids" max:"2000" doc:"The projects of a project token."`
	CollectionIDs []int64    `json:"collection_ids" max:"2000" doc:"The collections of a collection token."`
	Projects      []string   `json:"projects" max:"2000" each:"4096" doc:"Additional projects, by name."`
	Collections   []string   `json:"collections" max:"2000" each:"200" doc:"Additional collections, by name."`
	TTLMinutes    *float64   `json:"ttl_minutes" max:"525600" doc:"The token's TTL. Default 30; at most a year."`
	Paths         []string   `json:"paths" max:"1000" each:"4096" doc:"Only files that match these globs from the project root, such as services/billing/**."`
	Tools         []string   `json:"tools" max:"100" each:"200" doc:"Only these tools."`
	Delegate      bool       `json:"delegate" doc:"Allow it to issue and revoke tokens within its own scope."`
}

// ToolName implements [Args].
func (CreateScopeArgs) ToolName() string { return "create_scope_tool" }

// TokenReply is the reply of create_scope_tool and claim_session.
type TokenReply struct {
	Token      string     `json:"session_id"`
	AgentID    string     `json:"agent_id"`
	Level      auth.Level `json:"scope_level"`
	TTLMinutes float64    `json:"ttl_minutes"`
	ValidUntil time.Time  `json:"valid_until"`
	TokenID    int64      `json:"token_id"`
	ReplyNotes
}

// RevokeScopeArgs contains the arguments of revoke_scope_tool.
type RevokeScopeArgs struct {
	AgentID     string `json:"agent_id" required:"true" max:"200" doc:"The agent whose tokens to revoke."`
	TokenID     int64  `json:"token_id" doc:"Only this one of the agent's tokens."`
	Descendants bool   `json:"descendants" doc:"Also revoke the tokens that it issued, recursively."`
}

// ToolName implements [Args].
func (RevokeScopeArgs) ToolName() string { return "revoke_scope_tool" }

// RevokeScopeReply is the reply of revoke_scope_tool.
type RevokeScopeReply struct {
	AgentID      string `json:"agent_id"`
	RevokedCount int    `json:"sessions_revoked"`
	ReplyNotes
}

// ListScopesArgs contains the arguments of list_scopes_tool.
type ListScopesArgs struct {
	Limit  int `json:"limit" min:"1" clamp:"1000" doc:"Maximum number of tokens to return."`
	Offset int `json:"offset" min:"0" clamp:"1000000000" doc:"Tokens to skip: the last reply's next_offset."`
}

// ToolName implements [Args].
func (ListScopesArgs) ToolName() string { return "list_scopes_tool" }

// ListScopesReply is the reply of list_scopes_tool.
type ListScopesReply struct {
	Tokens []TokenSummary `json:"tokens"`
	Pagination
	ReplyNotes
}

// A TokenSummary describes a token, without its secret.
type TokenSummary struct {
	TokenID int64  `json:"token_id"`
	AgentID string `json:"agent_id"`
	ScopeSummary
	Issuer     string    `json:"issuer"`
	ValidUntil time.Time `json:"valid_until"`
}

// A ScopeSummary is a scope whose paths are truncated, so that any token fits in a reply.
type ScopeSummary struct {
	record.Scope
	OmittedPathCount int `json:"paths_omitted,omitempty"`
}

// SummarizeScope keeps the first 4 KiB of the paths in scope, and counts the rest.
func SummarizeScope(scope record.Scope) ScopeSummary {
	summary, remainingBytes := ScopeSummary{Scope: scope}, 4<<10
	for i, path := range scope.Paths {
		if remainingBytes -= len(path); remainingBytes < 0 && i > 0 {
			summary.Paths, summary.OmittedPathCount = scope.Paths[:i], len(scope.Paths)-i
			break
		}
	}
	return summary
}

// ExtendScopeArgs contains the arguments of extend_scope_tool.
type ExtendScopeArgs struct {
	TokenID    int64    `json:"token_id" required:"true" doc:"The token_id that create_scope_tool returned."`
	TTLMinutes *float64 `json:"ttl_minutes" max:"525600" doc:"The new TTL, from now. Default 30."`
}

// ToolName implements [Args].
func (ExtendScopeArgs) ToolName() string { return "extend_scope_tool" }

// ExtendScopeReply is the reply of extend_scope_tool.
type ExtendScopeReply struct {
	TokenID int64 `json:"token_id"`
	ReplyNotes
}

// ClaimSessionArgs contains the arguments of claim_session.
type ClaimSessionArgs struct {
	Code string `json:"code" required:"true" max:"200" doc:"The pairing code from the user, such as AB3X-7K."`
}

// ToolName implements [Args].
func (ClaimSessionArgs) ToolName() string { return "claim_session" }
