package record

import "time"

// A Scope defines what a token can access.
type Scope struct {
	Level         string   `json:"level"`
	ProjectIDs    []int64  `json:"project_ids,omitempty"`
	CollectionIDs []int64  `json:"collection_ids,omitempty"`
	Paths         []string `json:"paths,omitempty"`
	Tools         []string `json:"tools,omitempty"`
	// Delegate allows the token to issue tokens within this scope.
	Delegate bool `json:"delegate,omitempty"`
}

// A Grant contains a token's agent, scope and issuer.
type Grant struct {
	AgentID string `json:"agent_id"`
	Scope
	// Issuer is the issuing agent, and IssuerID is the ID of that agent's token, or 0.
	Issuer   string `json:"issuer"`
	IssuerID int64  `json:"issuer_id,omitempty"`
	// DelegatorIDs lists the tokens that bound this token's scope and expiry. The last is its issuer.
	DelegatorIDs []int64 `json:"delegator_ids,omitempty"`
}

// A Verifier contains the stored values that verify a token, from which it cannot be recovered.
type Verifier struct {
	Digest    string // its SHA-256, in hex
	PublicKey []byte // of the Ed25519 key that is derived from it
}

// A Token is a row of the sessions table.
type Token struct {
	ID int64 `json:"id"`
	Grant
	CreatedAt  time.Time `json:"created_at"`
	ValidUntil time.Time `json:"valid_until"`
	// RenewUntil is set for a sign-in, whose client can refresh the secret and expiry until then.
	RenewUntil time.Time `json:"renew_until,omitzero"`
	LastUsed   time.Time `json:"last_used,omitzero"`
	Digest     string    `json:"-"`
	// ReadableProjectIDs lists the projects in scope when the row was read, in ascending order.
	ReadableProjectIDs []int64 `json:"-"`
}

// A Credential identifies a stored item that grants or widens access.
type Credential struct {
	// Kind is, for example, "token", "pairing code" or "consent".
	Kind string `json:"kind"`
	Name string `json:"name"`
}

// A Decision is the user's response to a consent request.
type Decision string

// The decisions.
const (
	Pending Decision = "pending" // requested, and not yet decided
	Granted Decision = "granted"
	Denied  Decision = "denied"
)

// AllTools matches every tool in a [Consent].
const AllTools = "*"

// A Consent records whether a client may use a tool on a project.
type Consent struct {
	Client    string    `json:"client"`
	ProjectID int64     `json:"project_id"`
	Tool      string    `json:"tool"`
	Decision  Decision  `json:"decision"`
	SingleUse bool      `json:"once"`
	UpdatedAt time.Time `json:"updated_at"`
	// Arguments contains the arguments of the latest requesting call, while the request is pending. A decision that has
	// Arguments applies only to a call with the same.
	Arguments string `json:"arguments,omitempty"`
}
