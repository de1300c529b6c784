package remote

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/util/jsonlines"
)

const (
	// reconnectTimeout is how long requests wait for an unreachable gateway.
	reconnectTimeout = 10 * time.Second
	// drainTimeout is how long pending requests may run after the input closes. It covers the longest query.
	drainTimeout = 12 * time.Second
)

// A bridge connects one stdio client to a gateway, and reconnects as needed.
type bridge struct {
	gateway Gateway
	source  Source
	format  string
	log     *slog.Logger
	// claimedToken is the token from a pairing code, which later connections use.
	claimedToken atomic.Pointer[string]

	outMu sync.Mutex
	out   io.Writer
	stop  context.CancelFunc

	// Only the goroutine that reads the client's input accesses the remaining fields.
	conn *connection
	// credential authenticated the current connection.
	credential Credential
	// initializeRequest is the client's handshake, which is replayed on each new connection.
	initializeRequest []byte
	// downSince is the time of the first failed connection attempt, or zero.
	downSince time.Time
}

// RunBridge proxies MCP between a stdio client and the gateway, until in is closed or ctx is cancelled. It connects
// on the first request, and reconnects after a disconnect. format, if set, overrides the gateway's default output
// format. Without a token, the client can only pair. A pending read of in may continue after it returns.
func (g Gateway) RunBridge(ctx context.Context, source Source, format string, in io.Reader, out io.Writer, log *slog.Logger) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	b := &bridge{gateway: g, source: source, format: format, log: log, out: out, stop: stop}
	runErr := make(chan error, 1)
	go func() { runErr <- b.run(ctx, in) }()
	select {
	case err := <-runErr:
		return err
	case <-ctx.Done():
		return nil
	}
}

func (b *bridge) run(ctx context.Context, in io.Reader) error {
	for line, err := range jsonlines.Read(in) {
		switch {
		case errors.Is(err, jsonlines.ErrTooLong):
			b.write(message{}.encodeError(mcp.INVALID_REQUEST, err))
		case err != nil:
			return err
		default:
			b.forward(ctx, line)
		}
	}
	if b.conn != nil {
		b.conn.drain(drainTimeout)
	}
	return nil
}

// write stops the bridge if the client has disconnected.
func (b *bridge) write(text []byte) {
	b.outMu.Lock()
	defer b.outMu.Unlock()
	if _, err := b.out.Write(append(text, '\n')); err != nil {
		b.stop()
	}
}

func (b *bridge) forward(ctx context.Context, text []byte) {
	messages := parseMessages(text)
	if first := messages[0]; !first.isInBatch && first.Method == mcp.MethodInitialize {
		b.initializeRequest = nil
		defer func() { b.initializeRequest = text }()
	}
	// The gateway closes a socket when its token expires, so reconnect while no call is pending.
	if b.conn != nil && b.credential.isRefreshDue() && !b.conn.hasPendingRequests() && slices.ContainsFunc(messages, message.needsResponse) {
		b.conn.drain(0)
	}
	// A notification or a response refers to the closed connection, so it does not trigger a reconnect.
	for b.conn == nil || !b.conn.send(ctx, messages, text) {
		if !slices.ContainsFunc(messages, message.needsResponse) {
			return
		}
		if err := b.connect(ctx); err != nil {
			b.log.Warn("cannot connect", "error", err)
			for _, m := range messages {
				if m.needsResponse() {
					b.write(m.encodeError(mcp.INTERNAL_ERROR, err))
				}
			}
			return
		}
	}
}

// connect opens a new connection, with exponential backoff. All requests share one reconnectTimeout per outage.
func (b *bridge) connect(ctx context.Context) error {
	for delay := 20 * time.Millisecond; ; delay = min(2*delay, 500*time.Millisecond) {
		ws, err := b.dial(ctx)
		if err == nil {
			b.conn, b.downSince = b.newConnection(ctx, ws), time.Time{}
			return nil
		}
		if isUnauthorized(err) {
			b.claimedToken.Store(nil) // so that the client can claim a new code
		}
		if !isTransient(err) {
			return err
		}
		if b.downSince.IsZero() {
			b.downSince = time.Now()
		}
		if time.Since(b.downSince) > reconnectTimeout {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(delay):
		}
	}
}

// dial opens a WebSocket and replays the client's handshake.
func (b *bridge) dial(ctx context.Context) (*websocket.Conn, error) {
	source := b.source
	if token := b.claimedToken.Load(); token != nil {
		source = NewStaticSource(*token)
	}
	var ws *websocket.Conn
	err := source.callWithRetry(ctx, func(c Credential) (err error) {
		b.credential = c
		ws, err = b.gateway.dial(ctx, c.AccessToken, b.format)
		return err
	})
	if err != nil || b.initializeRequest == nil {
		return ws, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	if err = ws.Write(ctx, websocket.MessageText, b.initializeRequest); err == nil {
		_, _, err = ws.Read(ctx) // the client already received a response
	}
	if err == nil {
		err = ws.Write(ctx, websocket.MessageText, []byte(`{"jsonrpc":"2.0","method":"notifications/initialized"}`))
	}
	if err != nil {
		_ = ws.CloseNow() // the connection has already failed
		return nil, newDisconnectError(err)
	}
	return ws, nil
}
