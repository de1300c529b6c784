package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/keyedsem"
	"tessera/mcpserver/internal/rpc"
)

const (
	// maxRunningCalls is the number of concurrent calls per caller. Further calls are queued.
	maxRunningCalls = 8
	// maxLargeMessages is the number of large messages per token in memory at once, and largeMessageTimeout is how
	// long another waits for a slot. Callers without a token share one limit.
	maxLargeMessages    = 4
	largeMessageTimeout = 5 * time.Second
	// maxReportsPerMinute limits the log lines, and the audit rows, for one address's rejected requests.
	maxReportsPerMinute = 120
)

// limits prevent one caller from exhausting shared resources.
type limits struct {
	// These are shared by a team's gateways. calls counts tool calls, and messages counts other and large messages,
	// both by [getCallerKey]. lockout counts failed sign-ins by address.
	calls, messages, lockout *guard.Throttle

	// rejections is nil on a local store.
	rejections *guard.RejectionLimiter

	// These protect one gateway's CPU, memory and log.
	runningCalls, largeMessages *keyedsem.Set
	logLines, auditRows         *guard.Throttle
}

func newLimits(callsPerMinute int, shared catalog.Shared) *limits {
	var rejections *guard.RejectionLimiter
	if shared != nil {
		rejections = guard.NewRejectionLimiter()
	}
	return &limits{
		calls:      guard.NewThrottle(guard.NewPerMinuteLimit("calls", callsPerMinute), shared),
		messages:   guard.NewThrottle(guard.NewPerMinuteLimit("messages", max(callsPerMinute, DefaultRate)), shared),
		lockout:    guard.NewThrottle(guard.NewLockoutLimit(), shared),
		rejections: rejections,

		runningCalls:  keyedsem.New(maxRunningCalls),
		largeMessages: keyedsem.New(maxLargeMessages),
		logLines:      guard.NewThrottle(guard.NewPerMinuteLimit("lines", maxReportsPerMinute), nil),
		auditRows:     guard.NewThrottle(guard.NewPerMinuteLimit("rows", maxReportsPerMinute), nil),
	}
}

// getCallerKey returns the rate limit key: token, or the peer's address if token is "".
func getCallerKey(token auth.Digest, peer guard.Peer) string {
	if token == "" {
		return peer.Key()
	}
	return string(token)
}

// authorizeCall applies the limits. The gate calls it after determining whether the token is the connection's or an
// argument.
func authorizeCall(ctx context.Context, token auth.Digest) (release func(), err error) {
	req := getRequest(ctx)
	release, err = req.acquireCallSlot(ctx, token)
	if err == nil || getErrorCode(err) != gate.RateLimited {
		return release, err
	}
	req.rateLimitErr.Store(new(err))
	if !req.takeAuditSlot() {
		return nil, gate.FloodError{Reason: err}
	}
	return nil, err
}

func (req *request) acquireCallSlot(ctx context.Context, token auth.Digest) (release func(), err error) {
	if token != "" && token != req.session.Digest {
		if session, err := req.validateToken(ctx, token); err != nil {
			err = req.recordAuthFailure(session, err)
			if getErrorCode(err) != gate.Unauthenticated {
				return nil, err
			}
			token = "" // the gate will reject it
		}
	}
	key := getCallerKey(token, req.peer)
	if err := req.countCall(ctx, key); err != nil {
		return nil, err
	}
	release, err = req.g.limits.runningCalls.Acquire(ctx, key)
	if errors.Is(err, keyedsem.ErrQueueFull) {
		return nil, guard.NewRateLimitError(err.Error(), time.Second)
	}
	return release, err
}

// A countedCall is the rate limit result for a request's call, if it was read together with the session's row.
type countedCall struct {
	key string
	err error
}

func (req *request) countCall(ctx context.Context, key string) error {
	if req.countedCall != nil && req.countedCall.key == key {
		return req.countedCall.err
	}
	return req.g.limits.calls.Take(ctx, key)
}

// waitForLookup applies the rejection rate limit before a catalog lookup for token, which may be "".
func (req *request) waitForLookup(ctx context.Context, token auth.Digest) error {
	key, err := req.g.limits.rejections.Wait(ctx, token, req.peer)
	if key != "" {
		req.lookupKey.Store(&key)
	}
	return err
}

// chargeRejection charges the rejection limiter if err shows that the last lookup was wasted. Other errors count
// toward the call rate.
func (req *request) chargeRejection(err error) {
	code := getErrorCode(err)
	if code != gate.Unauthenticated && code != gate.RateLimited && code != gate.ForbiddenSession && !errors.Is(err, errUnknownConnection) {
		return
	}
	if key := req.lookupKey.Swap(nil); key != nil {
		req.g.limits.rejections.Charge(*key)
	}
}

// readMessage reads a message under the limits of token, which may be "". The caller must call release after using
// it.
func (req *request) readMessage(r io.Reader, token auth.Digest) (message []byte, release func(), err error) {
	return guard.ReadMessage(r, func() (func(), error) {
		// Count the message before parsing it, so that a rate-limited caller costs no parse time.
		if err := req.g.limits.messages.Take(req.ctx, getCallerKey(token, req.peer)); err != nil {
			return nil, fmt.Errorf("%w (large messages)", err)
		}
		ctx, cancel := context.WithTimeout(req.ctx, largeMessageTimeout)
		defer cancel()
		release, err := req.g.limits.largeMessages.Acquire(ctx, string(token))
		if err != nil {
			return nil, guard.NewRateLimitError(fmt.Sprintf("over the limit of %d large messages at once", maxLargeMessages), time.Second)
		}
		return release, nil
	})
}

// countMessage applies the message rate limit, except to tool calls, which the gate counts.
func (req *request) countMessage(conn *gate.Conn, message *rpc.Message) error {
	if message.Method == mcp.MethodToolsCall {
		return nil
	}
	if err := req.g.limits.messages.Take(req.ctx, getCallerKey(conn.Token(), req.peer)); err != nil {
		return fmt.Errorf("%w (messages other than tool calls)", err)
	}
	return nil
}

// takeAuditSlot reports whether the peer is within its limit of audit rows for rejected calls.
func (req *request) takeAuditSlot() bool {
	return req.g.limits.auditRows.Take(req.ctx, req.peer.Key()) == nil
}
