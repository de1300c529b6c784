package rpc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"strconv"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/mcpserver/internal/gate"
)

// This file replaces mcp-go's HTTP cancellation and elicitation. mcp-go finds a running call only in its own
// process. It keys sessionless calls by request ID alone, so any client could cancel them. And it numbers
// elicitations from 1, so IDs would collide between gateways.

// newCallAddress returns the address for a call's cancellation. Its owner is the session, or the token if session is
// "".
func newCallAddress(session string, conn *gate.Conn, id json.RawMessage) address {
	if session == "" {
		return address{"call of a token", string(conn.Token()), string(id)}
	}
	return address{"call", session, string(id)}
}

// withCancellation returns a context that [Server.Cancel] can cancel. The caller must call done afterwards.
func (s *Server) withCancellation(ctx context.Context) (_ context.Context, done func()) {
	a := newCallAddress(server.ClientSessionFromContext(ctx).SessionID(), getConn(ctx), getMessage(ctx).ID)
	ctx, cancel := context.WithCancel(ctx)
	unsubscribe := s.router.subscribe(a, func([]byte) { cancel() })
	return ctx, func() {
		unsubscribe()
		cancel()
	}
}

// Cancel handles a cancellation received over HTTP; session may be "". It cancels a call only if the ID matches
// exactly one, and never a call that has neither a session nor a token.
func (s *Server) Cancel(ctx context.Context, session string, conn *gate.Conn, cancellation *Message) error {
	a := newCallAddress(session, conn, cancellation.Params.RequestID)
	if a.owner == "" {
		return nil
	}
	return s.router.publish(ctx, a, nil)
}

type senderKey struct{}

// WithSender returns a context for an HTTP request whose response can stream messages before the result.
func WithSender(ctx context.Context, send func(message []byte)) context.Context {
	return context.WithValue(ctx, senderKey{}, send)
}

// elicitInResponse streams an elicitation request in the call's response, and waits for
// [Server.DeliverElicitationResponse].
func (s *Server) elicitInResponse(ctx context.Context, form mcp.ElicitationParams) gate.Answer {
	send, ok := ctx.Value(senderKey{}).(func([]byte))
	if !ok {
		return gate.No
	}
	id, answers := rand.Text(), make(chan gate.Answer, 1)
	a := address{"question", server.ClientSessionFromContext(ctx).SessionID(), strconv.Quote(id)}
	unsubscribe := s.router.subscribe(a, func(value []byte) {
		select {
		case answers <- gate.Answer(value[0]):
		default:
		}
	})
	defer unsubscribe()
	text, _ := json.Marshal(outgoingMessage{mcp.JSONRPC_VERSION, id, string(mcp.MethodElicitationCreate), form}) // marshaling text and a fixed schema cannot fail
	send(text)
	select {
	case answer := <-answers:
		return answer
	case <-ctx.Done():
		return gate.No
	}
}

// IsElicitationResponse reports whether m is a response with a string ID. mcp-go's pings have numeric IDs.
func (m *Message) IsElicitationResponse() bool {
	return m.Method == "" && len(m.ID) > 0 && m.ID[0] == '"' && (m.Result != nil || m.Error != nil)
}

// DeliverElicitationResponse passes a response received over HTTP to the session's waiting call.
func (s *Server) DeliverElicitationResponse(ctx context.Context, session string, response *Message) error {
	result := new(mcp.ElicitationResult)
	if json.Unmarshal(response.Result, result) != nil {
		result = nil
	}
	return s.router.publish(ctx, address{"question", session, string(response.ID)}, []byte{byte(parseAnswer(result))})
}

// TrimHandshake returns a minimal initialize request, for storage, that creates the same session as m.
func (m *Message) TrimHandshake() []byte {
	var request struct{ Params mcp.InitializeParams }
	_ = json.Unmarshal(m.Text, &request) // mcp-go rejects a malformed request, so no session is created
	text, _ := json.Marshal(outgoingMessage{mcp.JSONRPC_VERSION, "handshake", string(mcp.MethodInitialize), mcp.InitializeParams{
		ProtocolVersion: gate.Truncate(request.Params.ProtocolVersion, 32),
		ClientInfo:      trimClientInfo(request.Params.ClientInfo),
		Capabilities:    trimCapabilities(request.Params.Capabilities),
	}}) // the values were parsed from JSON
	return text
}
