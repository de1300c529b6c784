package gateway

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/server"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

const (
	maxConnectionsPerCaller = 64
	maxTokenlessConnections = 1024
	maxConnections          = 8192
	// idleTimeout is the time after which an unused connection is closed.
	idleTimeout = time.Hour
	// evictAfter is the idle time after which a connection may be evicted for a new one. Many clients never close
	// their sessions.
	evictAfter = time.Minute
)

// A connection is a session on /mcp, a WebSocket, or a subscription.
type connection struct {
	id   string
	conn *gate.Conn
	// transport is set for a session on /mcp, the only kind whose ID is sent to the client.
	transport *server.StreamableHTTPServer
	// protocol is the MCP revision that the session's handshake requested.
	protocol string
	// openedBy is the token that opened the connection, or "".
	openedBy auth.Digest

	// The remaining fields are guarded by connectionTable.mu.
	// isReplica is set for a local replica of a session in a team's catalog, which enforces the per-caller limits.
	isReplica      bool
	peer           guard.Peer
	activeRequests int // requests in progress, including streams
	lastUsed       time.Time
	// cancelStream cancels the connection's latest stream, if any.
	cancelStream context.CancelCauseFunc
}

func (req *request) newConnection(transport string) *connection {
	var id [32]byte
	_, _ = rand.Read(id[:]) // never fails
	return &connection{id: base64.RawURLEncoding.EncodeToString(id[:]), conn: req.newConn(transport), openedBy: req.session.Digest, peer: req.peer}
}

// A connectionTable contains the open connections.
type connectionTable struct {
	mu sync.Mutex
	// byKey is keyed by the digest of the ID, which prevents timing attacks on the lookup.
	byKey map[auth.Digest]*connection
}

var (
	errUnknownConnection = gate.Errorf(gate.NotFound, "this connection is closed or unknown; send initialize to open a new one")
	errTokenMismatch     = gate.Errorf(gate.ForbiddenSession, "this connection belongs to another token; send initialize to open a new one")
	errStreamReplaced    = gate.Errorf(gate.Cancelled, "the connection has opened another stream")
	errGatewayFull       = guard.NewRateLimitError("the gateway has too many connections", evictAfter)
	errCallerFull        = guard.NewRateLimitError(fmt.Sprintf("over the limit of %d connections; close one", maxConnectionsPerCaller), evictAfter)
)

// open adds c with one active request, evicting an idle connection of the same caller if necessary.
func (t *connectionTable) open(c *connection) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	var callerCount, tokenlessCount int
	var leastRecentlyUsed *connection // among the caller's connections
	for _, other := range t.byKey {
		if other.isReplica {
			continue
		}
		token := other.conn.Token()
		if token == "" {
			tokenlessCount++
		}
		if getCallerKey(token, other.peer) == getCallerKey(c.openedBy, c.peer) {
			callerCount++
			if other.activeRequests == 0 && (leastRecentlyUsed == nil || other.lastUsed.Before(leastRecentlyUsed.lastUsed)) {
				leastRecentlyUsed = other
			}
		}
	}
	isFull := len(t.byKey) >= maxConnections || c.openedBy == "" && tokenlessCount >= maxTokenlessConnections
	switch {
	case callerCount < maxConnectionsPerCaller && !isFull:
	case leastRecentlyUsed != nil && time.Since(leastRecentlyUsed.lastUsed) > evictAfter:
		t.remove(leastRecentlyUsed, errUnknownConnection)
	case isFull:
		return errGatewayFull
	default:
		return errCallerFull
	}
	c.activeRequests, c.lastUsed = 1, time.Now()
	t.byKey[auth.ComputeDigest(c.id)] = c
	return nil
}

// acquire returns the /mcp session with the given id, and counts req as active until release.
func (t *connectionTable) acquire(id string, req *request) (*connection, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c, token := t.byKey[auth.ComputeDigest(id)], req.session.Digest
	switch {
	case c == nil || c.transport == nil:
		return nil, errUnknownConnection
	case token != c.openedBy && token != c.conn.Token(): // after a claim, the bearer token is optional
		return nil, errTokenMismatch
	case req.peer.Fingerprint != c.peer.Fingerprint:
		req.logFingerprintChange(c.peer.Fingerprint)
		c.peer.Fingerprint = req.peer.Fingerprint
	}
	c.activeRequests, c.lastUsed = c.activeRequests+1, time.Now()
	return c, nil
}

func (t *connectionTable) release(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c.activeRequests, c.lastUsed = c.activeRequests-1, time.Now()
}

// touch updates the last-use time of a WebSocket, which counts as active while it is open.
func (t *connectionTable) touch(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c.lastUsed = time.Now()
}

// attachStream registers cancel for c's stream, and cancels any previous stream.
func (t *connectionTable) attachStream(c *connection, cancel context.CancelCauseFunc) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.cancelStream != nil {
		c.cancelStream(errStreamReplaced)
	}
	c.cancelStream = cancel
	if t.byKey[auth.ComputeDigest(c.id)] != c {
		cancel(errUnknownConnection)
	}
}

func (t *connectionTable) close(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.remove(c, errUnknownConnection)
}

func (t *connectionTable) remove(c *connection, cause error) {
	key := auth.ComputeDigest(c.id)
	if t.byKey[key] != c {
		return // already removed; a new replica may have the same ID
	}
	delete(t.byKey, key)
	if c.cancelStream != nil {
		c.cancelStream(cause)
	}
	if c.transport != nil {
		c.transport.CloseSessions(context.Background())
	}
}

// listTokens returns the distinct tokens of the open connections.
func (t *connectionTable) listTokens() []auth.Digest {
	t.mu.Lock()
	defer t.mu.Unlock()
	tokenSet := map[auth.Digest]bool{}
	for _, c := range t.byKey {
		tokenSet[c.conn.Token()] = true
	}
	delete(tokenSet, "")
	return slices.Collect(maps.Keys(tokenSet))
}

// prune closes idle connections, and cancels the streams of the tokens in tokenErrors.
func (t *connectionTable) prune(tokenErrors map[auth.Digest]error, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, c := range t.byKey {
		token := c.conn.Token()
		switch cause := tokenErrors[token]; {
		case now.Sub(c.lastUsed) > idleTimeout && (c.activeRequests == 0 || token == ""):
			t.remove(c, gate.Errorf(guard.TooSlow, "the connection exceeded the idle timeout; connect again"))
		case c.isReplica && c.activeRequests == 0 && now.Sub(c.lastUsed) > replicaTTL:
			t.remove(c, errUnknownConnection)
		case cause == nil:
		case c.openedBy != "" && c.activeRequests == 0:
			t.remove(c, cause)
		case c.cancelStream != nil: // a paired session stays open, to report the error and allow a new claim
			c.cancelStream(cause)
		}
	}
}
