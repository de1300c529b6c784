package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/rpc"
)

// newTransport returns mcp-go's Streamable HTTP server for one session, or for sessionless requests if id is "". One
// transport per session leaves the connection table in sole control of session ownership and lifetime.
func (g *Gateway) newTransport(id string) *server.StreamableHTTPServer {
	return server.NewStreamableHTTPServer(g.rpc.MCP,
		server.WithSessionIdManager(sessionID(id)), server.WithHeartbeatInterval(pingInterval),
		server.WithStreamableHTTPLogger(slog.New(slog.DiscardHandler))) // it would log session IDs and client disconnects
}

// A sessionID is the session ID manager of a single-session transport.
type sessionID string

func (id sessionID) Generate() string                         { return string(id) }
func (sessionID) Validate(string) (terminated bool, _ error)  { return false, nil }
func (sessionID) Terminate(string) (notAllowed bool, _ error) { return false, nil }

func (g *Gateway) serveMCP(req *request) error {
	body, release, err := req.readBody(transportHTTP, parseCalls)
	if err != nil {
		return err
	}
	defer release()
	x := mcpRequest{request: req}
	if req.r.Method == http.MethodPost {
		x.message = rpc.Parse(body)
	}
	if x.message.LimitErr != nil {
		return cmp.Or(req.countMessage(req.newConn(transportHTTP), new(rpc.Message)), x.message.LimitErr)
	}
	id := req.r.Header.Get(server.HeaderKeySessionID)
	// Protocol 2026-07-28 has no sessions.
	isModernProtocol := mcp.IsModernProtocol(req.r.Header.Get(mcp.HeaderProtocolVersion))
	switch {
	case x.message.Method == mcp.MethodInitialize:
		return x.initialize()
	case id != "" && !isModernProtocol:
		return x.serveInSession(id)
	case x.message.Method == mcp.MethodSubscriptionsListen:
		return x.subscribe()
	case req.r.Method == http.MethodGet: // clients probe for a stream, and treat any status but 405 as an error
		req.w.Header().Set("Allow", http.MethodPost)
		return gate.Errorf(guard.WrongMethod, "GET /mcp requires a session; POST initialize first, and send the %s header that it returns", server.HeaderKeySessionID)
	case req.r.Method != http.MethodPost && !isModernProtocol:
		return gate.Errorf(gate.InvalidArgument, "the %s header is missing; POST initialize first, and send the id that it returns", server.HeaderKeySessionID)
	}
	req.r.Header.Del(server.HeaderKeySessionID)
	if x.message.Batch != nil { // later revisions require the protocol version header
		return x.forwardBatch(g.sessionlessTransport, req.newConn(transportHTTP), cmp.Or(req.r.Header.Get(mcp.HeaderProtocolVersion), rpc.BatchProtocol))
	}
	return x.forward(req.ctx, g.sessionlessTransport, req.newConn(transportHTTP))
}

func parseCalls(body []byte) (calls []gate.Request) {
	message := rpc.Parse(body)
	for _, item := range message.ListMessages() {
		calls = append(calls, item.GetToolCall())
	}
	return calls
}

// An mcpRequest is an authenticated request to /mcp.
type mcpRequest struct {
	*request
	message rpc.Message
}

func (x mcpRequest) initialize() error {
	c := x.newConnection(transportHTTP)
	c.transport, c.protocol = x.g.newTransport(c.id), x.message.Params.Protocol
	if err := c.conn.SetHandshakeToken(x.g.gate.NormalizeDigest(x.ctx, c.conn, x.message.ParseToken())); err != nil {
		return err
	}
	if err := x.openSession(c); err != nil {
		return err
	}
	defer x.g.connections.release(c)
	err := x.forward(x.ctx, c.transport, c.conn)
	if x.w.Header().Get(server.HeaderKeySessionID) == "" {
		return cmp.Or(x.closeSession(c), err)
	}
	x.logEvent(severityInfo, "connected")
	x.g.gate.WatchProjects(x.ctx, c.conn)
	return err
}

func (x mcpRequest) serveInSession(id string) error {
	c, err := x.acquireSession(id)
	if err != nil {
		return err
	}
	defer x.g.connections.release(c)
	switch {
	case x.r.Method == http.MethodDelete:
		if err := x.closeSession(c); err != nil {
			return err
		}
		x.w.WriteHeader(http.StatusOK)
		return nil
	case x.r.Method == http.MethodGet, x.message.Method == mcp.MethodSubscriptionsListen:
		return x.serveStream(c, c.transport)
	case x.message.Batch != nil:
		return x.forwardBatch(c.transport, c.conn, c.protocol)
	}
	return x.forward(x.ctx, c.transport, c.conn)
}

func (x mcpRequest) subscribe() error {
	c := x.newConnection(transportHTTP)
	if err := x.g.connections.open(c); err != nil {
		return err
	}
	defer x.g.connections.close(c)
	return x.serveStream(c, x.g.sessionlessTransport)
}

// serveStream forwards a long-lived request.
func (x mcpRequest) serveStream(c *connection, transport *server.StreamableHTTPServer) error {
	if err := x.g.checkToken(x.ctx, c.conn.Token()); err != nil { // a claimed token is not in the header, so it has not been validated
		return err
	}
	ctx, cancel := x.openStream(c)
	defer cancel(nil)
	return x.forward(ctx, transport, c.conn)
}

// forward passes the request to mcp-go, and writes its response.
func (x mcpRequest) forward(ctx context.Context, transport *server.StreamableHTTPServer, conn *gate.Conn) error {
	if err := x.countMessage(conn, &x.message); err != nil {
		return err
	}
	writer := &mcpWriter{request: x.request, header: http.Header{}}
	defer writer.close()
	if err := x.handleMessage(rpc.WithSender(ctx, writer.send), writer, transport, conn, &x.message); err != nil {
		return gate.TranslateError(err)
	}
	switch {
	case ctx.Err() == nil:
	case writer.status == 0: // mcp-go writes no response to a cancelled request
		return gate.TranslateError(context.Cause(ctx))
	case writer.isStreaming() && x.message.Method == mcp.MethodSubscriptionsListen:
		writer.send(rpc.EncodeSubscriptionEnd(x.message.ID))
	}
	return writer.getInterceptedError()
}

// handleMessage returns an error only if a cancellation or an elicitation response could not be delivered.
func (x mcpRequest) handleMessage(ctx context.Context, w server.HTTPResponseWriter, transport *server.StreamableHTTPServer, conn *gate.Conn, message *rpc.Message) (err error) {
	session := x.r.Header.Get(server.HeaderKeySessionID)
	switch {
	case message.Method == mcp.MethodNotificationCancelled:
		err = x.g.rpc.Cancel(ctx, session, conn, message)
	case message.IsElicitationResponse() && session != "":
		err = x.g.rpc.DeliverElicitationResponse(ctx, session, message)
	default:
		ctx = message.NewContext(rpc.WithConn(ctx, conn))
		transport.Handle(w, &server.HTTPRequest{Method: x.r.Method, URL: x.r.URL, Header: x.r.Header, Body: message.Text, Context: ctx})
		return nil
	}
	if err == nil {
		w.WriteHeader(http.StatusAccepted)
	}
	return err
}
