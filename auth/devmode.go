package auth

import (
	"context"
	"errors"
	"strconv"

	"tessera/internal/store/catalog"
)

// The agent IDs of callers without a token.
const (
	Owner = "owner" // a command or program with direct access to the data directory
	Dev   = "dev"   // an MCP client in dev mode
)

// NewUnscopedSession returns a global session for a caller that requires no token.
func (t *Tokens) NewUnscopedSession(ctx context.Context, agentID string) (Session, error) {
	ids, err := t.db.ListProjectIDs(ctx)
	return Session{AgentID: agentID, Level: Global, ReadableProjectIDs: ids}, err
}

// GetCallerSession returns the session of token, or the owner's session if token is empty.
func (t *Tokens) GetCallerSession(ctx context.Context, token string) (Session, error) {
	if token == "" {
		return t.NewUnscopedSession(ctx, Owner)
	}
	return t.ValidateDigest(ctx, ComputeDigest(token))
}

// A DevMode is a store's policy for stdio clients that have no token. In dev mode they can access every project.
type DevMode int

// The policies.
const (
	DevModeUnavailable     DevMode = iota // a team store
	DevModeDisabled                       // by `tessera auth require` or a restore
	DevModeEnded                          // by the first token; the connection that issued it keeps its access
	DevModeUntilFirstToken                // the default
	DevModeAllowed                        // by `tessera auth allow-dev`; issuing a token does not end it
)

// IsOn reports whether a new stdio connection can omit the token.
func (m DevMode) IsOn() bool { return m == DevModeUntilFirstToken || m == DevModeAllowed }

// GetDevMode returns the store's current policy. On error the policy is off.
func (t *Tokens) GetDevMode(ctx context.Context) (DevMode, error) {
	if t.isTeam {
		return DevModeUnavailable, nil
	}
	values, err := t.db.GetSettings(ctx)
	if err != nil {
		return DevModeDisabled, err
	}
	switch values[catalog.RequireAuthSetting] {
	case "":
		return DevModeUntilFirstToken, nil
	case "false":
		return DevModeAllowed, nil
	case "token_issued":
		return DevModeEnded, nil
	}
	return DevModeDisabled, nil
}

// DevModeEndedNotice is the message for the caller whose token, pairing code or app ended dev mode.
const DevModeEndedNotice = "Dev mode has ended: an MCP client now needs a token. `tessera auth allow-dev` turns it on permanently."

// SetAuthRequired sets [DevModeDisabled], or [DevModeAllowed] if required is false. Running servers apply it at their next call.
func (t *Tokens) SetAuthRequired(ctx context.Context, required bool) error {
	if t.isTeam && !required {
		return errors.New("a team store has no dev mode; pass the client a token from `tessera token create`")
	}
	return t.db.SetSettings(ctx, map[string]string{catalog.RequireAuthSetting: strconv.FormatBool(required)})
}
