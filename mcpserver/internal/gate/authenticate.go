package gate

import (
	"context"
	"errors"
	"slices"

	"tessera/auth"
)

var (
	errNoToken = Errorf(Unauthenticated,
		"Session required. Pass a token as session_id or in TESSERA_SESSION_ID, or ask the user to run `tessera pair` and call claim_session with the code.")
	// errDevModeOff extends errNoToken for a server whose store can turn dev mode on.
	errDevModeOff = Errorf(Unauthenticated, "%w Dev mode is off; it ends when the first token is issued. "+
		"The user can also start this client with `tessera run --global`, or turn dev mode on permanently with `tessera auth allow-dev`.", errNoToken)
)

// authenticate returns the current session of token, restricted to Options.Projects. The connection's origin applies
// only if token is empty.
func (g *Gate) authenticate(ctx context.Context, conn *Conn, token auth.Digest) (session auth.Session, err error) {
	switch {
	case token != "":
		session, err = g.auth.Tokens.ValidateDigest(ctx, token)
	case conn.origin == ownerOrigin:
		session, err = g.auth.Tokens.NewUnscopedSession(ctx, auth.Owner)
	default:
		if err = g.checkDevMode(ctx, conn); err == nil {
			session, err = g.auth.Tokens.NewUnscopedSession(ctx, auth.Dev)
		}
	}
	if g.isRestricted() {
		session.ReadableProjectIDs = intersect(session.ReadableProjectIDs, g.servedIDs)
	}
	return session, err
}

// checkDevMode returns nil if a client on conn can omit the token, and otherwise errNoToken or a store error.
func (g *Gate) checkDevMode(ctx context.Context, conn *Conn) error {
	if conn.origin == networkOrigin || g.opts.RequireAuth {
		return errNoToken
	}
	switch mode, err := g.auth.Tokens.GetDevMode(ctx); {
	case err != nil, mode.IsOn():
		return err
	case mode == auth.DevModeUnavailable:
		return errNoToken
	case mode == auth.DevModeEnded && conn.hasIssuedInDevMode():
		return nil
	}
	return errDevModeOff
}

// authorizeTool checks that a caller may use t. session and err are the results of [Gate.authenticate].
func authorizeTool(t *Tool, conn *Conn, token auth.Digest, session auth.Session, err error) error {
	if t.Tokenless {
		isInvalidated := errors.Is(err, auth.ErrExpired) || errors.Is(err, auth.ErrInvalidSession)
		switch {
		case errors.Is(err, errNoToken), isInvalidated && conn.wasClaimed(token): // a revoked or expired pairing can be repeated
			return nil
		case err == nil && token != "":
			return Errorf(ForbiddenSession, "this connection has a token already, and a claim cannot change it; connect without one to claim a code")
		}
		return err
	}
	if err != nil {
		return err
	}
	return t.CheckAccess(session)
}

// CheckAccess returns an error unless the level and tool allowlist of session permit t.
func (t *Tool) CheckAccess(session auth.Session) error {
	if t.Delegable && session.Delegate {
		return nil
	}
	if err := session.Check(t.Level); err != nil {
		return err
	}
	return session.CheckTool(t.Name)
}

// ListTools returns the tools to advertise on conn. A connection without a token gets all tools, because each call
// may pass its own. One with an invalid token gets the project-level tools, so that a call can report the error. If
// isStable is true, a claim does not change the list.
func (g *Gate) ListTools(ctx context.Context, conn *Conn, isStable bool) []*Tool {
	token := conn.Token()
	if token == "" || isStable && conn.wasClaimed(token) {
		return g.tools
	}
	session, err := g.authenticate(ctx, conn, token)
	return slices.DeleteFunc(slices.Clone(g.tools), func(t *Tool) bool {
		if err != nil && !t.Tokenless {
			return t.Level != auth.Project
		}
		return authorizeTool(t, conn, token, session, err) != nil
	})
}

// LogTokenWarnings logs a warning if conn is in dev mode or its token is invalid.
func (g *Gate) LogTokenWarnings(ctx context.Context, conn *Conn) {
	token := conn.Token()
	switch _, err := g.authenticate(ctx, conn, token); {
	case err == nil && token == "":
		g.opts.Logger.Warn("dev mode: a call with no token can access every project; turn it off with --require-auth or `tessera auth require`")
	case err != nil && token != "":
		g.opts.Logger.Warn("calls with the server's token will be refused", "reason", err)
	}
}
