package auth

import (
	"context"
	"errors"
	"slices"
	"time"

	"tessera/internal/util/errkind"
)

// A TokenManager lists, extends and revokes the tokens that one caller manages: all tokens for a global caller, and
// its descendants for a delegate.
type TokenManager struct {
	tokens *Tokens
	caller Session
}

// NewManager returns the TokenManager of caller.
func (t *Tokens) NewManager(caller Session) TokenManager { return TokenManager{t, caller} }

// List is [Tokens.List] for the caller.
func (m TokenManager) List(ctx context.Context) ([]Session, error) {
	if m.caller.Level == Global {
		return m.tokens.List(ctx)
	}
	delegators, err := m.tokens.db.ListTokensByID(ctx, slices.Concat(m.caller.DelegatorIDs, []int64{m.caller.ID}))
	if err != nil {
		return nil, err
	}
	rows, err := m.tokens.db.ListDelegatedTokens(ctx, m.caller.ID)
	return buildEffectiveSessions(rows, delegators), err
}

// Revoke is [Tokens.Revoke] for the caller. It ignores tokens of agentID that the caller does not manage.
func (m TokenManager) Revoke(ctx context.Context, agentID string, descendants bool) (revokedCount int, _ error) {
	if m.caller.Level == Global {
		return m.tokens.Revoke(ctx, agentID, descendants)
	}
	rows, err := m.tokens.db.ListDelegatedTokens(ctx, m.caller.ID)
	for _, row := range rows {
		if err == nil && row.AgentID == agentID {
			var n int
			n, err = m.tokens.RevokeID(ctx, row.ID, descendants)
			revokedCount += n
		}
	}
	return revokedCount, err
}

// Get returns a token that the caller manages, or [ErrNotFound].
func (m TokenManager) Get(ctx context.Context, id int64) (Session, error) {
	rows, err := m.tokens.db.ListTokensByID(ctx, []int64{id})
	if err != nil {
		return Session{}, err
	}
	if len(rows) == 0 || m.caller.Level != Global && !slices.Contains(rows[0].DelegatorIDs, m.caller.ID) {
		return Session{}, errkind.Errorf(ErrNotFound, "no token has the id %d; it may have been revoked, so create another", id)
	}
	delegators, err := m.tokens.db.ListTokensByID(ctx, rows[0].DelegatorIDs)
	return buildEffectiveSessions(rows, delegators)[0], err
}

// RevokeOne is [TokenManager.Revoke] for the single token id of agentID.
func (m TokenManager) RevokeOne(ctx context.Context, agentID string, id int64, descendants bool) (int, error) {
	switch s, err := m.Get(ctx, id); {
	case errors.Is(err, ErrNotFound), err == nil && s.AgentID != agentID:
		return 0, nil
	case err != nil:
		return 0, err
	}
	return m.tokens.RevokeID(ctx, id, descendants)
}

// Extend is [Tokens.Extend] for the caller. A delegated token still expires with its delegators.
func (m TokenManager) Extend(ctx context.Context, id int64, ttl time.Duration) error {
	if _, err := m.Get(ctx, id); err != nil {
		return err
	}
	return m.tokens.Extend(ctx, id, ttl)
}
