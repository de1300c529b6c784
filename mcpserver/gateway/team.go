package gateway

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/rpc"
)

// In a team, a session on /mcp is a row in the catalog, which every request reads. A gateway's connection table
// contains only replicas, which are created on demand.

// replicaTTL is how long an unused replica is kept.
const replicaTTL = 10 * time.Second

func (c *connection) hashID() string { return string(auth.ComputeDigest(c.id)) }

// openSession adds a session with one active request.
func (x mcpRequest) openSession(c *connection) error {
	if x.g.shared == nil {
		return x.g.connections.open(c)
	}
	err := x.g.shared.OpenConnection(x.ctx, catalog.Connection{
		Key: c.hashID(), Caller: getCallerKey(c.openedBy, c.peer), OpenedBy: string(c.openedBy), Token: string(c.openedBy),
		Handshake: x.message.TrimHandshake(), Format: x.getPreferredFormat(), Fingerprint: c.peer.Fingerprint,
	}, catalog.ConnectionLimits{PerCaller: maxConnectionsPerCaller, Tokenless: maxTokenlessConnections, EvictAfter: evictAfter, IdleTimeout: idleTimeout})
	switch {
	case errors.Is(err, catalog.ErrCallerLimit):
		return errCallerFull
	case errors.Is(err, catalog.ErrTokenlessLimit):
		return errGatewayFull
	case err != nil:
		return gate.TranslateError(err)
	}
	x.g.storeClaims(c)
	_, err = x.g.connections.acquireReplica(c.id, func() *connection { return c })
	return err
}

// closeSession closes a session on all gateways.
func (x mcpRequest) closeSession(c *connection) error {
	x.g.connections.close(c)
	if x.g.shared == nil {
		return nil
	}
	if err := x.g.shared.CloseConnection(context.WithoutCancel(x.ctx), c.hashID()); err != nil {
		return gate.TranslateError(err)
	}
	return nil
}

// acquireSession returns the session with the given id, and counts the request as active until it is released.
func (x mcpRequest) acquireSession(id string) (*connection, error) {
	if x.g.shared == nil {
		return x.g.connections.acquire(id, x.request)
	}
	row, err := x.readSession(id)
	switch token := string(x.session.Digest); {
	case errors.Is(err, catalog.ErrNotFound):
		return nil, errUnknownConnection
	case err != nil:
		return nil, gate.TranslateError(err)
	case token != row.OpenedBy && token != row.Token:
		return nil, errTokenMismatch
	case row.Fingerprint != x.peer.Fingerprint:
		x.logFingerprintChange(row.Fingerprint)
	}
	c, err := x.g.connections.acquireReplica(id, func() *connection { return x.createReplica(id, row) })
	if err != nil {
		return nil, err
	}
	c.applyClaim(row)
	if row.Token != row.OpenedBy {
		x.g.limits.rejections.MarkValid(auth.Digest(row.Token))
	}
	return c, nil
}

// readSession reads a session's row. For a tool call, it applies the rate limit in the same round trip.
func (x mcpRequest) readSession(id string) (row catalog.Connection, err error) {
	token := x.session.Digest
	if token == "" {
		token = x.g.connections.getSessionToken(id)
		if err := x.waitForLookup(x.ctx, token); err != nil {
			return row, err
		}
	}
	usage := catalog.ConnectionUse{Key: string(auth.ComputeDigest(id)), Token: string(x.session.Digest), Fingerprint: x.peer.Fingerprint}
	if token != "" && x.message.Method == mcp.MethodToolsCall {
		key := getCallerKey(token, x.peer)
		rateLimitErr := x.g.limits.calls.TakeWith(key, func(e catalog.Event) (delay time.Duration, _ error) {
			usage.Event = e
			row, delay, err = x.g.shared.UseConnection(x.ctx, usage)
			return delay, err
		})
		x.countedCall = &countedCall{key, rateLimitErr}
	}
	if usage.Event.Key == "" {
		row, _, err = x.g.shared.UseConnection(x.ctx, usage)
	}
	return row, err
}

// createReplica recreates a session that was opened on another gateway, by replaying its handshake.
func (x mcpRequest) createReplica(id string, row catalog.Connection) *connection {
	handshake := rpc.Parse(row.Handshake)
	c := &connection{id: id, openedBy: auth.Digest(row.OpenedBy), peer: x.peer, transport: x.g.newTransport(id), protocol: handshake.Params.Protocol}
	c.conn = x.g.newConn(transportHTTP, c.openedBy, row.Format)
	x.g.storeClaims(c)
	c.transport.Handle(new(bufferedWriter), &server.HTTPRequest{
		Method: http.MethodPost, URL: x.r.URL, Header: http.Header{"Content-Type": {"application/json"}},
		Body: handshake.Text, Context: handshake.NewContext(rpc.WithConn(context.WithoutCancel(x.ctx), c.conn)),
	})
	return c
}

// storeClaims persists c's pairing code claims, so that they apply on all gateways.
func (g *Gateway) storeClaims(c *connection) {
	c.conn.SetClaimConfirmer(func(ctx context.Context, previous, token auth.Digest) (bool, error) {
		return g.shared.ClaimConnection(ctx, c.hashID(), string(previous), string(token))
	})
}

// applyClaim updates a replica with the token that its session claimed on any gateway.
func (c *connection) applyClaim(row catalog.Connection) {
	if row.Token != row.OpenedBy {
		c.conn.SetClaimed(auth.Digest(row.Token))
	}
}

// syncReplicas extends the sessions that are active on this gateway, and closes those that were closed on another.
func (g *Gateway) syncReplicas(ctx context.Context) {
	activeReplicas := g.connections.listActiveReplicas()
	if len(activeReplicas) == 0 {
		return
	}
	rows, err := g.shared.RefreshConnections(ctx, slices.Collect(maps.Keys(activeReplicas)))
	if err != nil {
		return // no call succeeds during an outage, so an open stream leaks nothing
	}
	for _, row := range rows {
		activeReplicas[row.Key].applyClaim(row)
		delete(activeReplicas, row.Key)
	}
	for _, closedReplica := range activeReplicas {
		g.connections.close(closedReplica)
	}
}

// acquireReplica returns the replica of a session, calling create if there is none, and counts a request as active
// until release.
func (t *connectionTable) acquireReplica(id string, create func() *connection) (*connection, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := auth.ComputeDigest(id)
	c := t.byKey[key]
	if c == nil {
		if len(t.byKey) >= maxConnections {
			return nil, errGatewayFull
		}
		c = create()
		c.isReplica, t.byKey[key] = true, c
	}
	c.activeRequests, c.lastUsed = c.activeRequests+1, time.Now()
	return c, nil
}

// getSessionToken returns the token of the local replica of a session, or "".
func (t *connectionTable) getSessionToken(id string) auth.Digest {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c := t.byKey[auth.ComputeDigest(id)]; c != nil {
		return c.conn.Token()
	}
	return ""
}

func (t *connectionTable) listActiveReplicas() map[string]*connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	activeReplicas := map[string]*connection{}
	for key, c := range t.byKey {
		if c.isReplica && c.activeRequests > 0 {
			activeReplicas[string(key)] = c
		}
	}
	return activeReplicas
}
