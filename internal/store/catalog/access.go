package catalog

import (
	"context"
	"time"

	"tessera/schema/record"
)

// ExtendedTokenRetention is how long a token that was passed to SetExpiry stays stored after it expires.
// It is rejected meanwhile, but an issuer that was suspended can extend it again.
const ExtendedTokenRetention = 90 * 24 * time.Hour

// Tokens stores tokens and pairing codes. Reads include expired tokens. The Delete methods return the number of
// deleted rows.
type Tokens interface {
	ListTokens(ctx context.Context) ([]record.Token, error)
	GetToken(ctx context.Context, digest string) (record.Token, error)
	GetTokenByKey(ctx context.Context, publicKey []byte) (record.Token, error)
	// ListTokensByID omits the ids that do not exist.
	ListTokensByID(ctx context.Context, ids []int64) ([]record.Token, error)
	// ListDelegatedTokens returns the tokens whose delegators include delegatorID.
	ListDelegatedTokens(ctx context.Context, delegatorID int64) ([]record.Token, error)
	// GetDeletedToken finds a revoked, rotated or garbage-collected token by either field of v. The result contains
	// only the id, agent and level, and ValidUntil if the token had expired before its deletion.
	GetDeletedToken(ctx context.Context, v record.Verifier) (record.Token, error)
	// AddToken returns ErrNotFound if the issuer's token has expired or been revoked. So a token that is issued
	// concurrently with the revocation of an ancestor is either rejected or deleted.
	AddToken(ctx context.Context, v record.Verifier, g record.Grant, now, validUntil time.Time) (record.Token, error)
	// ReplaceVerifier rotates the secret of the token with oldDigest. The token is no longer renewable afterwards.
	ReplaceVerifier(ctx context.Context, oldDigest string, v record.Verifier) error
	// AddTokenProject atomically adds a project to the scope of each token that is not global.
	AddTokenProject(ctx context.Context, tokenIDs []int64, projectID int64) error
	SetExpiry(ctx context.Context, id int64, validUntil time.Time) error
	// DeleteToken and DeleteAgentTokens delete delegated tokens even if includeDescendants is false.
	DeleteToken(ctx context.Context, id int64, includeDescendants bool) (int, error)
	DeleteAgentTokens(ctx context.Context, agentID string, includeDescendants bool) (int, error)
	// DeleteExpiredTokens skips renewable sign-ins, and tokens within their [ExtendedTokenRetention].
	DeleteExpiredTokens(ctx context.Context, cutoff time.Time) (int, error)

	// AddClaimCode stores the digest of a code, and deletes expired codes. It returns ErrNameTaken if the code is
	// already pending.
	AddClaimCode(ctx context.Context, code string, o Offer, now, validUntil time.Time) error
	// ListClaimCodes returns the codes that are valid at now, in order of expiry.
	ListClaimCodes(ctx context.Context, now time.Time) ([]ClaimCode, error)
	DeleteClaimCode(ctx context.Context, code string) (deletedCount int, _ error)
	// ClaimToken consumes a code and stores its token. It returns ErrNotFound if the code is unknown, used or
	// expired, or if its issuer's token is no longer valid.
	ClaimToken(ctx context.Context, c Claim) (record.Token, error)
}

// An Offer describes the token that is issued in exchange for a pairing code.
type Offer struct {
	record.Grant
	TTL time.Duration `json:"ttl"`
	// Renewable allows a sign-in to be refreshed beyond TTL.
	Renewable bool `json:"renewable,omitempty"`
}

// A ClaimCode is a stored pairing code.
type ClaimCode struct {
	Digest     string
	Offer      Offer
	ValidUntil time.Time
}

// A Claim is an attempt to exchange a pairing code for a token.
type Claim struct {
	Code     string
	Verifier record.Verifier
	// AgentID is used if the offer has none.
	AgentID string
	Now     time.Time
	// After MaxFailures invalid codes within Window, a claim fails with ErrThrottled and its code is not checked.
	MaxFailures int
	Window      time.Duration
}

// Consents stores users' decisions about which tools clients may use, and the pending requests for them.
type Consents interface {
	ListConsents(ctx context.Context) ([]record.Consent, error)
	// ListDecidedConsents returns the decisions that apply to client and tool, those for all tools first.
	ListDecidedConsents(ctx context.Context, client, tool string) ([]record.Consent, error)
	// SetConsent stores a decision. A decision for all tools replaces those for individual tools.
	SetConsent(ctx context.Context, c record.Consent) error
	// DeleteConsents deletes the rows of client for projectID (0 for all) and tool, and returns their count.
	DeleteConsents(ctx context.Context, client string, projectID int64, tool string) (int, error)
	// ConsumeConsents deletes single-use decisions. If any is already deleted, it deletes none and returns
	// ErrNotFound.
	ConsumeConsents(ctx context.Context, consents []record.Consent) error
	// AddPendingConsents records a request for each of projectIDs, and retains only the newest maxPending requests
	// overall.
	AddPendingConsents(ctx context.Context, c record.Consent, projectIDs []int64, maxPending int) error
	// DeletePendingConsent deletes a request, unless it has been decided.
	DeletePendingConsent(ctx context.Context, client string, projectID int64, tool string) error
}

// Audit stores the audit log.
type Audit interface {
	AddAuditRow(ctx context.Context, r record.AuditRow) error
	// ListAuditRows returns the rows that match f, newest first unless f.OldestFirst is set.
	ListAuditRows(ctx context.Context, f record.AuditFilter) ([]record.AuditRow, error)
	// CountCallsByAgent counts the rows that match f, in descending order of call count.
	CountCallsByAgent(ctx context.Context, f record.AuditFilter) ([]record.CallCounts, error)
	// CountCallsByInterval counts the rows that match f in each interval of length step from f.Since. It omits empty
	// intervals.
	CountCallsByInterval(ctx context.Context, f record.AuditFilter, step time.Duration) ([]record.IntervalCounts, error)
	// DeleteAuditRows also deletes the records of tokens that were deleted before the cutoff, and releases the disk
	// space.
	DeleteAuditRows(ctx context.Context, cutoff time.Time) (int, error)
	// SummarizeAuditFiles aggregates the files of the rows that match f, by project and path. It ignores f.Offset and
	// f.Limit.
	SummarizeAuditFiles(ctx context.Context, f record.AuditFilter) ([]record.FileSummary, error)
	// HasRowsWithoutFileList reports whether a row that predates file lists matches f, apart from f.File.
	HasRowsWithoutFileList(ctx context.Context, f record.AuditFilter) (bool, error)
	// SealAuditRows adds all new rows to the hash chain, and returns its head, even with an error. It does nothing
	// while [RemaskSetting] is set.
	SealAuditRows(ctx context.Context) (record.AuditHead, error)
	// VerifyAuditLog checks the sealed rows against the chain, and that the chain contains each of heads.
	VerifyAuditLog(ctx context.Context, heads []record.AuditHead) (record.AuditReport, error)
	// GetAuditExportPosition returns the highest row id that was set for serverKind, or 0.
	GetAuditExportPosition(ctx context.Context, serverKind string) (int64, error)
	SetAuditExportPosition(ctx context.Context, serverKind string, lastRowID int64) error
}

// RemaskSetting is set by a migration if audit rows or consent requests were masked with earlier rules.
const RemaskSetting = "remask_arguments"
