package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/mark3labs/mcp-go/mcp"
)

// pingInterval is both the time between pings and their timeout. Pings detect a half-open connection.
const pingInterval = 30 * time.Second

// A connection is one WebSocket to the gateway. Each request sent on it receives one response: the gateway's, or an
// error if the connection closes.
type connection struct {
	bridge *bridge
	ws     *websocket.Conn
	// received is signaled after each message from the gateway. closed is closed after the last one.
	received, closed chan struct{}

	mu      sync.Mutex
	pending map[string]message // keyed by normalizeID; nil after the connection closes
}

func (b *bridge) newConnection(ctx context.Context, ws *websocket.Conn) *connection {
	l := &connection{bridge: b, ws: ws, received: make(chan struct{}, 1), closed: make(chan struct{}), pending: map[string]message{}}
	go l.receive(ctx)
	go l.sendPings(ctx)
	return l
}

// send returns false, and sends nothing, if the connection is already closed.
func (l *connection) send(ctx context.Context, messages []message, text []byte) bool {
	l.mu.Lock()
	isOpen := l.pending != nil
	for _, m := range messages {
		switch {
		case m.Method == mcp.MethodNotificationCancelled:
			delete(l.pending, normalizeID(m.Params.RequestID))
		case isOpen && m.Method != "" && m.ID != nil:
			l.pending[normalizeID(m.ID)] = m
		}
	}
	l.mu.Unlock()
	if isOpen && l.ws.Write(ctx, websocket.MessageText, text) != nil {
		_ = l.ws.CloseNow() // receive then fails the pending requests
	}
	return isOpen
}

func (l *connection) receive(ctx context.Context) {
	defer close(l.closed)
	for {
		_, text, err := l.ws.Read(ctx)
		if err != nil {
			l.failPending(err)
			return
		}
		for _, m := range parseMessages(text) {
			if m.isResponse() {
				l.completeRequest(m)
			}
		}
		l.bridge.write(text)
		select {
		case l.received <- struct{}{}:
		default:
		}
	}
}

// completeRequest removes the request for response from the pending map, and stores any token that it claimed.
func (l *connection) completeRequest(response message) {
	l.mu.Lock()
	request := l.pending[normalizeID(response.ID)]
	delete(l.pending, normalizeID(response.ID))
	l.mu.Unlock()
	if !request.claimsForConnection() {
		return
	}
	if token := response.parseClaimedToken(); token != "" {
		l.bridge.claimedToken.Store(&token)
	}
}

// failPending responds to the pending requests with an error. It does not retry them, because they may have taken
// effect.
func (l *connection) failPending(err error) {
	_ = l.ws.CloseNow() // the connection has already failed
	l.mu.Lock()
	pending := l.pending
	l.pending = nil
	l.mu.Unlock()
	if status := websocket.CloseStatus(err); status != websocket.StatusNormalClosure && !errors.Is(err, net.ErrClosed) && !errors.Is(err, context.Canceled) {
		l.bridge.log.Info("disconnected", "reason", newDisconnectError(err))
	}
	for _, request := range pending {
		l.bridge.write(request.encodeError(mcp.INTERNAL_ERROR, newDisconnectError(err)))
	}
}

// newDisconnectError describes why a socket closed, using the gateway's close reason if there is one.
func newDisconnectError(err error) error {
	if closeErr, ok := errors.AsType[websocket.CloseError](err); ok && closeErr.Reason != "" {
		return errors.New(closeErr.Reason)
	}
	return fmt.Errorf("the connection to the gateway was lost (%w); call again", err)
}

func (l *connection) sendPings(ctx context.Context) {
	for tick := time.Tick(pingInterval); ; {
		select {
		case <-l.closed:
			return
		case <-tick:
		}
		ctx, cancel := context.WithTimeout(ctx, pingInterval)
		if l.ws.Ping(ctx) != nil {
			_ = l.ws.CloseNow() // receive reports the error
		}
		cancel()
	}
}

// drain closes the connection when no request is pending, or after maxWait.
func (l *connection) drain(maxWait time.Duration) {
	for timeout := time.After(maxWait); timeout != nil && l.hasPendingRequests(); {
		select {
		case <-l.received:
		case <-l.closed:
		case <-timeout:
			timeout = nil
		}
	}
	_ = l.ws.Close(websocket.StatusNormalClosure, "") // the socket may already be closed
	<-l.closed
}

// hasPendingRequests reports whether any request other than a subscription is pending.
func (l *connection) hasPendingRequests() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, request := range l.pending {
		if request.Method != mcp.MethodSubscriptionsListen {
			return true
		}
	}
	return false
}
