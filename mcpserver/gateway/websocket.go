package gateway

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/rpc"
)

func (g *Gateway) serveWebSocket(req *request) error {
	if err := req.authenticate(true); err != nil { // a client without a token receives the challenge
		return err
	}
	if !strings.EqualFold(req.r.Header.Get("Upgrade"), "websocket") {
		return gate.Errorf(gate.InvalidArgument, "this route requires a WebSocket with the subprotocol mcp; for plain HTTP use /mcp")
	}
	c := req.newConnection(transportWebSocket)
	if err := g.connections.open(c); err != nil {
		return err
	}
	defer g.connections.close(c)
	// Skip the library's origin check, because the origin guard has already run. On failure, Accept writes the
	// response.
	ws, err := websocket.Accept(req.w, req.r, &websocket.AcceptOptions{Subprotocols: []string{"mcp"}, InsecureSkipVerify: true})
	if err == nil {
		s := openSocket(req, ws, c.conn)
		s.close(s.serve(c))
	}
	return nil
}

// serve returns the reason for closing the socket.
func (s *socket) serve(c *connection) error {
	if s.session.Digest != "" {
		return s.serveMCP(c, nil)
	}
	firstFrame, err := s.runChallenge(c)
	switch {
	case err != nil:
		return err
	case firstFrame != nil:
		return s.serveMCP(c, firstFrame)
	}
	// Reopen the connection, so that it counts toward the limits of its new token.
	s.g.connections.close(c)
	c = s.newConnection(transportWebSocket)
	s.conn.Store(c.conn)
	if err := s.g.connections.open(c); err != nil {
		s.recordError(err)
		return err
	}
	defer s.g.connections.close(c)
	if err := s.writeJSON(challengeMessage{Type: "challenge_verified"}); err != nil {
		return err
	}
	return s.serveMCP(c, nil)
}

// revocationGracePeriod lets the calls of an invalidated token respond, because one of them may have revoked it.
const revocationGracePeriod = time.Second

// serveMCP serves MCP messages, starting with firstFrame if it is not nil.
func (s *socket) serveMCP(c *connection, firstFrame *frame) error {
	ctx, cancel := s.openStream(c)
	s.logEvent(severityInfo, "connected")
	s.g.gate.WatchProjects(ctx, c.conn)
	stream := s.g.rpc.NewStream(s.ctx, c.conn, rpc.MaxRunning, s.write)
	// Receive may block until a call completes, so it runs in its own goroutine.
	var relayGroup sync.WaitGroup
	defer relayGroup.Wait()
	relayGroup.Go(func() { cancel(s.relayFrames(ctx, c, stream, firstFrame)) })
	select {
	case <-ctx.Done():
	case <-stream.Done():
		cancel(errDisconnected)
	}
	cause := context.Cause(ctx)
	switch {
	case errors.Is(cause, errShuttingDown):
		stream.Close(shutdownTimeout)
	case getErrorCode(cause) == gate.Unauthenticated:
		stream.Close(revocationGracePeriod)
	default:
		s.recordError(cause)
		stream.Close(0)
	}
	return cause
}

// relayFrames passes messages to the stream, starting with f if it is not nil.
func (s *socket) relayFrames(ctx context.Context, c *connection, stream *rpc.Stream, f *frame) (err error) {
	if f == nil {
		f, err = s.receiveFrame(ctx)
	}
	for err == nil {
		message := rpc.Parse(f.data)
		for _, item := range message.ListMessages() {
			if err := s.countMessage(c.conn, &item); err != nil {
				f.release()
				return err
			}
		}
		s.g.connections.touch(c)
		stream.Receive(message, f.release)
		f, err = s.receiveFrame(ctx)
	}
	return err
}
