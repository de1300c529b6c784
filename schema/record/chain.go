package record

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// An AuditHead identifies a seal of the audit log's hash chain, and thus all rows up to that seal. Its text form is
// "NUMBER:HASH". The zero value is the head of an empty chain.
type AuditHead struct {
	Number int64
	Hash   string // SHA-256, in hex
}

func (h AuditHead) String() string { return fmt.Sprintf("%d:%s", h.Number, h.Hash) }

// MarshalText implements [encoding.TextMarshaler].
func (h AuditHead) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *AuditHead) UnmarshalText(text []byte) error {
	numberText, hashText, _ := strings.Cut(strings.TrimSpace(string(text)), ":")
	number, numberErr := strconv.ParseInt(numberText, 10, 64)
	hash, hashErr := hex.DecodeString(hashText)
	if numberErr != nil || hashErr != nil || number < 1 || len(hash) != sha256.Size {
		return fmt.Errorf("%q is not a chain head; pass NUMBER:HASH, as in the log's \"audit head\" lines", text)
	}
	*h = AuditHead{number, hex.EncodeToString(hash)}
	return nil
}

// An AuditReport is the result of verifying the audit log.
type AuditReport struct {
	Head AuditHead `json:"head,omitzero"`
	// VerifiedCount is the number of rows that match their seals.
	VerifiedCount int `json:"verified"`
	// PrunedBefore is the latest cutoff of any pruning. Older rows may be missing without a violation.
	PrunedBefore time.Time `json:"pruned_before,omitzero"`
	// ExpiredCount is the number of such older rows that are present, but whose seals were pruned.
	ExpiredCount int `json:"expired"`
	// Violations contains the first of ViolationCount violations.
	Violations     []AuditViolation `json:"violations"`
	ViolationCount int              `json:"violation_count"`
}

// An AuditViolation is one discrepancy between the audit log and its hash chain.
type AuditViolation struct {
	// Kind is "edited", "inserted", "deleted" or "unindexed" for a row, and otherwise "broken_chain" or "head_mismatch".
	Kind    string `json:"kind"`
	RowID   int64  `json:"row_id,omitempty"`
	Message string `json:"message"`
}
