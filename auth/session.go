package auth

import (
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"tessera/internal/glob"
	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
)

// A Session is a snapshot of a token's state.
type Session struct {
	// ID identifies the token in lists and in the audit log. It is 0 for a caller without a token.
	ID      int64
	Digest  Digest
	AgentID string
	Scope
	// ReadableProjectIDs lists the projects in scope, in ascending order.
	ReadableProjectIDs []int64
	// Issuer is the agent that issued the token, which may be [Owner] or [Dev].
	Issuer                string
	CreatedAt, ValidUntil time.Time
	// RenewUntil is set for a sign-in, whose client can refresh the secret and expiry until then. Digest is stable
	// across refreshes, so it is not the digest of any access token.
	RenewUntil time.Time
	// LastUsed is the time of the token's last call, with a resolution of one second.
	LastUsed time.Time
	// DelegatorIDs lists the tokens that bound this token's scope and expiry. The last is its issuer.
	DelegatorIDs []int64
}

func newSession(t record.Token) Session {
	if !t.RenewUntil.IsZero() {
		t.Digest = catalog.FormatSignInDigest(t.ID)
	}
	return Session{
		ID: t.ID, Digest: Digest(t.Digest), AgentID: t.AgentID, ReadableProjectIDs: t.ReadableProjectIDs,
		Scope: NewScopeFromRecord(t.Scope), DelegatorIDs: t.DelegatorIDs,
		Issuer: t.Issuer, CreatedAt: t.CreatedAt, ValidUntil: t.ValidUntil, RenewUntil: t.RenewUntil, LastUsed: t.LastUsed,
	}
}

// Check returns [ErrInsufficientScope] unless the token's level is at least required.
func (s Session) Check(required Level) error {
	if rank := slices.Index(levels, required); rank < 0 || slices.Index(levels, s.Level) < rank {
		return newInsufficientScopeError(string(required), string(s.Level))
	}
	return nil
}

// CheckTool returns [ErrInsufficientScope] if the token's tool allowlist excludes name.
func (s Session) CheckTool(name string) error {
	if len(s.Tools) > 0 && !slices.Contains(s.Tools, name) {
		return newInsufficientScopeError(name, strings.Join(s.Tools, ", "))
	}
	return nil
}

func newInsufficientScopeError(required, actual string) error {
	return errkind.Errorf(ErrInsufficientScope, "Insufficient scope. Required: %s, have: %s", required, actual)
}

// CanRead reports whether the project is in scope. Paths still applies within it.
func (s Session) CanRead(projectID int64) bool {
	return slices.Contains(s.ReadableProjectIDs, projectID)
}

// MayMatchPath reports whether Paths may match name, which is a file, directory or glob relative to a project root.
// It has false positives, so it must not authorize a read; a search.View does that.
func (s Session) MayMatchPath(name string) bool {
	name = path.Clean(filepath.ToSlash(name))
	requested, _ := glob.NewScope(name)
	requestedBase, isExactRequest := requested.FindBase()
	return len(s.Paths) == 0 || slices.ContainsFunc(s.Paths, func(pattern string) bool {
		granted, _ := glob.NewScope(pattern)
		grantedBase, isExactGrant := granted.FindBase()
		// A name with an extension is assumed to be a file, which must match.
		if isExactRequest && !isExactGrant && path.Ext(name) != "" && !pathutil.Contains(requestedBase, grantedBase) {
			return granted.MatchFromRoot(requestedBase)
		}
		return pathutil.Contains(grantedBase, requestedBase) || pathutil.Contains(requestedBase, grantedBase)
	})
}

// IsExpired reports whether ValidUntil has passed.
func (s Session) IsExpired() bool { return !s.ValidUntil.IsZero() && !time.Now().Before(s.ValidUntil) }

// IsRenewable reports whether the token is a sign-in that its client can refresh, even if it has expired.
func (s Session) IsRenewable() bool { return time.Now().Before(s.RenewUntil) }
