package record

import "time"

// An AccessGrant assigns a scope to a subject or a group of the identity provider. Exactly one of the two is set.
type AccessGrant struct {
	ID      int64  `json:"id"`
	Subject string `json:"subject,omitempty"`
	Group   string `json:"group,omitempty"`
	Scope
	CreatedAt time.Time `json:"created_at"`
}

// An Identity is a caller as asserted by an identity provider.
type Identity struct {
	Issuer, Subject string
	Groups          []string
}
