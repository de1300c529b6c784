package record

import "time"

// The outcomes of a call.
const (
	OutcomeOK      = "ok"
	OutcomeRefused = "refused" // the caller was not authorized
	OutcomeError   = "error"   // the call was authorized, and failed
)

// The kinds of unauthorized attempt.
const (
	OutOfScope   = "out_of_scope" // the call named a project, collection, path or tool outside the token's scope
	RevokedToken = "revoked_token"
	ExpiredToken = "expired_token"
)

// LocalTransport is the transport of commands and of programs that embed the server.
const LocalTransport = "local"

// An AuditRow records one call.
type AuditRow struct {
	ID          int64     `json:"id"`
	Timestamp   time.Time `json:"timestamp"`
	AgentID     string    `json:"agent_id"`
	ScopeLevel  string    `json:"scope_level"`
	Tool        string    `json:"tool_called"`
	ResultCount int       `json:"result_count"`
	Outcome     string    `json:"outcome"`
	ErrorCode   string    `json:"error_code,omitempty"`
	TokenID     int64     `json:"token_id,omitempty"`
	Client      string    `json:"client"`
	Transport   string    `json:"transport"`
	ProjectIDs  []int64   `json:"project_ids,omitempty"`
	Arguments   string    `json:"arguments"`
	DurationMS  float64   `json:"duration_ms"`
	// Attempt is [OutOfScope], [RevokedToken], [ExpiredToken] or empty.
	Attempt string `json:"attempt,omitempty"`
	// OmittedCount is the number of preceding refusals that have no row because of rate limiting.
	OmittedCount int `json:"omitted,omitempty"`
	// RequestID identifies the call in the catalog and in the exported log.
	RequestID string `json:"request_id,omitempty"`
	// Address is the IP address of a network client.
	Address string `json:"address,omitempty"`
	// DelegatorIDs is that of the call's token; see [Grant].
	DelegatorIDs []int64 `json:"delegator_ids,omitempty"`
	// ProjectNames contains, by ID, the names at the time of the call. It includes requested projects that were out
	// of scope. If the call covered many projects, it omits those that contributed no file.
	ProjectNames map[int64]string `json:"project_names,omitempty"`
	// ReplyBytes is the size of the reply or the error message.
	ReplyBytes int `json:"reply_bytes"`
	// Files lists all that the reply disclosed, by project and path. It is nil if the row predates file lists.
	Files []DisclosedFile `json:"files"`
}

// An AuditFilter selects rows. A zero field matches every row.
type AuditFilter struct {
	// AgentID also matches the signed-in users with that name, whose agent IDs are "NAME (SUBJECT)".
	AgentID                  string
	Tool, Outcome, RequestID string
	TokenID                  int64
	// DelegatorID selects the rows of the tokens that descend from this one.
	DelegatorID                  int64
	Since                        time.Time
	AfterID, BeforeID            int64
	Transport, ExcludedTransport string
	// File selects the rows that disclosed a path, directory or glob, and removes their other files. Without a slash
	// it matches a name at any depth; the prefix "./" anchors it at the project root. FileProjectID restricts it to
	// one project. Call counts ignore both.
	File          string
	FileProjectID int64
	// OnlyAttempts selects the rows whose Attempt is set.
	OnlyAttempts  bool
	OldestFirst   bool
	Offset, Limit int
}

// CallCounts contains an agent's call counts by outcome.
type CallCounts struct {
	AgentID                           string
	OKCount, RefusedCount, ErrorCount int
	// AttemptCount is the number of those calls whose Attempt is set.
	AttemptCount int
}

// Sum returns the number of calls.
func (t CallCounts) Sum() int { return t.OKCount + t.RefusedCount + t.ErrorCount }

// IntervalCounts contains the call counts of all agents in one time interval.
type IntervalCounts struct {
	Start time.Time
	CallCounts
}
