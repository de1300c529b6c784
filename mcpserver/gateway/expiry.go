package gateway

import (
	"context"
	"errors"
	"time"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

const (
	// tokenCheckInterval is the maximum time that a stream stays open with an invalid token. The gate checks the
	// token for each result.
	tokenCheckInterval = 500 * time.Millisecond
	// pingInterval is the time between pings, which detect dead clients.
	pingInterval = 30 * time.Second
)

// openStream returns the context of c's stream. It is cancelled, with a cause, when the connection closes, the token
// becomes invalid or the gateway shuts down.
func (req *request) openStream(c *connection) (_ context.Context, cancel context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(req.ctx)
	unregister := context.AfterFunc(req.g.streamsCtx, func() { cancel(errShuttingDown) })
	context.AfterFunc(ctx, func() {
		unregister()
		if cause := context.Cause(ctx); getErrorCode(cause) == gate.Unauthenticated {
			req.logEvent(severityInfo, "stream_closed", "reason", cause.Error())
		}
	})
	if req.providerToken != "" {
		go func() {
			if err := req.g.provider.WatchToken(ctx, req.providerToken); err != nil {
				cancel(gate.TranslateError(err))
			}
		}()
	}
	req.g.connections.attachStream(c, cancel)
	return ctx, cancel
}

// expireConnections closes connections that are idle or have an invalid token. It polls the catalog, because any
// process can revoke a token.
func (g *Gateway) expireConnections(ctx context.Context) {
	for tick := time.Tick(tokenCheckInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		g.syncReplicas(ctx)
		tokenErrors := map[auth.Digest]error{}
		for _, token := range g.connections.listTokens() {
			if err := g.checkToken(ctx, token); err != nil {
				tokenErrors[token] = err
			}
		}
		g.connections.prune(tokenErrors, time.Now())
	}
}

// checkToken returns an error if token is revoked or expired. It ignores catalog errors.
func (g *Gateway) checkToken(ctx context.Context, token auth.Digest) error {
	if token == "" {
		return nil
	}
	_, err := g.auth.Tokens.ValidateDigest(ctx, token)
	if errors.Is(err, auth.ErrInvalidSession) || errors.Is(err, auth.ErrExpired) {
		return gate.TranslateError(err)
	}
	return nil
}
