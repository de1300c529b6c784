package auth

import (
	"context"
	"crypto/ed25519"
	"errors"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema"
	"tessera/schema/record"
)

// Tokens issues, validates and revokes tokens.
type Tokens struct {
	db     catalog.Catalog
	isTeam bool
}

// NewTokens returns the token API of a store.
func NewTokens(f *schema.Folder) *Tokens { return New(f).Tokens }

// Create is [Tokens.Issue] with the store's owner as the issuer.
func (t *Tokens) Create(ctx context.Context, agentID string, scope Scope, ttl time.Duration) (string, error) {
	token, _, err := t.Issue(ctx, Session{AgentID: Owner}, Grant{agentID, scope, ttl})
	return token, err
}

// Issue creates a token that descends from issuer. The token cannot be retrieved later. The caller must first call
// [Session.CheckIssuer] on issuer.
func (t *Tokens) Issue(ctx context.Context, issuer Session, g Grant) (token string, _ Session, err error) {
	if err := t.checkAgent(ctx, g.AgentID); err != nil {
		return "", Session{}, err
	}
	stored, err := t.checkGrant(ctx, issuer, g)
	if err != nil {
		return "", Session{}, err
	}
	token, verifier := newToken()
	now := time.Now()
	row, err := t.db.AddToken(ctx, verifier, stored, now, now.Add(g.TTL))
	if err != nil {
		return "", Session{}, mapTokenNotFound(err) // the issuer's token has expired or was revoked
	}
	session, err := t.loadEffectiveSession(ctx, row)
	if err != nil {
		return "", Session{}, err
	}
	return token, session, nil
}

// checkAgent validates agentID. It rejects a token, because agent IDs are stored and displayed.
func (t *Tokens) checkAgent(ctx context.Context, agentID string) error {
	if _, err := t.db.GetToken(ctx, string(ComputeDigest(agentID))); err == nil {
		return newInvalidError("agent_id is a token; specify the agent's name")
	}
	return checkName("agent_id", agentID)
}

// Validate returns the token's current session, or [ErrInvalidSession] or [ErrExpired]. Call it for each request,
// and do not cache the result.
func (t *Tokens) Validate(ctx context.Context, token string) (Session, error) {
	session, err := t.ValidateDigest(ctx, ComputeDigest(token))
	if err != nil {
		return Session{}, err
	}
	return session, nil
}

// ValidateDigest is Validate for a token's digest. If the token has expired or was revoked, the session returned
// with the error identifies its agent.
func (t *Tokens) ValidateDigest(ctx context.Context, digest Digest) (Session, error) {
	row, err := t.db.GetToken(ctx, string(digest))
	return t.validateRow(ctx, record.Verifier{Digest: string(digest)}, row, err)
}

// ValidateProof is ValidateDigest for a message signed with the key from [DeriveSigningKey].
func (t *Tokens) ValidateProof(ctx context.Context, publicKey, message, signature []byte) (Session, error) {
	if len(publicKey) != ed25519.PublicKeySize || !ed25519.Verify(publicKey, message, signature) {
		return Session{}, ErrInvalidSession
	}
	row, err := t.db.GetTokenByKey(ctx, publicKey)
	return t.validateRow(ctx, record.Verifier{PublicKey: publicKey}, row, err)
}

func (t *Tokens) validateRow(ctx context.Context, v record.Verifier, row record.Token, err error) (Session, error) {
	if errors.Is(err, catalog.ErrNotFound) {
		row, _ = t.db.GetDeletedToken(ctx, v) // only supplies the agent ID
		return newSession(row), ErrInvalidSession
	}
	if err != nil {
		return Session{}, err
	}
	session, err := t.loadEffectiveSession(ctx, row)
	if err == nil && session.IsExpired() {
		err = ErrExpired
	}
	return session, err
}

func mapTokenNotFound(err error) error {
	if errors.Is(err, catalog.ErrNotFound) {
		return ErrInvalidSession
	}
	return err
}

// List returns all stored tokens, including expired ones, oldest first.
func (t *Tokens) List(ctx context.Context) ([]Session, error) {
	rows, err := t.db.ListTokens(ctx)
	return buildEffectiveSessions(rows, nil), err
}

// Extend sets the expiry of a token to ttl from now. It reactivates an expired token, but never a revoked one.
// Cleanup retains an extended token for 90 days after it expires, so that a suspended issuer can resume.
func (t *Tokens) Extend(ctx context.Context, id int64, ttl time.Duration) error {
	if err := checkTTL(ttl); err != nil {
		return err
	}
	return mapTokenNotFound(t.db.SetExpiry(ctx, id, time.Now().Add(ttl)))
}

// Rotate replaces the token of session, and keeps its scope, expiry and descendants. A sign-in becomes an ordinary
// token, which its client cannot refresh.
func (t *Tokens) Rotate(ctx context.Context, session Session) (string, error) {
	token, verifier := newToken()
	if err := t.db.ReplaceVerifier(ctx, string(session.Digest), verifier); err != nil {
		return "", mapTokenNotFound(err)
	}
	return token, nil
}

// Revoke deletes all tokens of agentID and returns their count. If descendants is true, it also deletes the tokens
// that they issued, recursively. Delegated tokens are always deleted.
func (t *Tokens) Revoke(ctx context.Context, agentID string, descendants bool) (int, error) {
	return t.db.DeleteAgentTokens(ctx, agentID, descendants)
}

// RevokeID is Revoke for a single token.
func (t *Tokens) RevokeID(ctx context.Context, id int64, descendants bool) (int, error) {
	return t.db.DeleteToken(ctx, id, descendants)
}

// Cleanup deletes the expired tokens that cannot be refreshed, and returns their count.
func (t *Tokens) Cleanup(ctx context.Context) (int, error) {
	return t.db.DeleteExpiredTokens(ctx, time.Now())
}

// DeleteExpired deletes old audit rows, and tokens that expired over an hour ago. During that hour a client gets
// [ErrExpired] rather than [ErrInvalidSession]. retention is the option of [AuditLog.GetRetention].
func (s *Service) DeleteExpired(ctx context.Context, retention time.Duration) error {
	if _, err := s.Tokens.db.DeleteExpiredTokens(ctx, time.Now().Add(-time.Hour)); err != nil {
		return err
	}
	retention, err := s.Audit.GetRetention(ctx, retention)
	if err == nil {
		_, err = s.Audit.Prune(ctx, retention)
	}
	return err
}
