// Package rpc implements MCP on top of the gate. [Server] handles the protocol for any transport, and [Stream] is
// one bidirectional, message-oriented connection.
package rpc

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
)

// A Server handles MCP requests with a gate's tools.
type Server struct {
	// MCP handles a message whose context comes from [WithConn] and [Message.NewContext].
	MCP        *server.MCPServer
	gate       *gate.Gate
	stateStore stateStore
	router     messageRouter
}

// NewServer returns a server for g. shared is the state of a team's gateways, or nil; if it is set,
// [Server.PollSharedMessages] must be running.
func NewServer(g *gate.Gate, shared catalog.Shared) *Server {
	s := &Server{gate: g, stateStore: newSignedStateStore(), router: messageRouter{shared: shared, subscribers: map[address][]*subscriber{}}}
	if shared != nil {
		s.stateStore = sharedStateStore{shared}
	}
	hooks := new(server.Hooks)
	hooks.AddAfterListTools(s.filterToolList) // server.WithToolFilter would also reject calls, with its own error message
	hooks.AddBeforeInitialize(func(_ context.Context, _ any, request *mcp.InitializeRequest) {
		params := &request.Params
		params.ClientInfo, params.Capabilities = trimClientInfo(params.ClientInfo), trimCapabilities(params.Capabilities)
	})
	hooks.AddAfterInitialize(func(ctx context.Context, _ any, _ *mcp.InitializeRequest, result *mcp.InitializeResult) {
		result.Instructions = g.FormatInstructions(ctx, getConn(ctx))
	})
	hooks.AddAfterDiscover(func(ctx context.Context, _ any, _ *mcp.DiscoverRequest, result *mcp.DiscoverResult) {
		result.Instructions = g.FormatInstructions(ctx, getConn(ctx))
	})
	hooks.AddOnError(s.auditUnknownTool)
	s.MCP = server.NewMCPServer("tessera", g.Version(),
		server.WithToolCapabilities(true), server.WithHooks(hooks))
	var tools []server.ServerTool
	for _, t := range g.Tools() {
		definition := mcp.NewToolWithRawSchema(t.Name, t.Description, t.BuildSchema())
		definition.Annotations = mcp.ToolAnnotation{
			ReadOnlyHint:    new(t.Effect == gate.ReadOnly),
			DestructiveHint: new(t.Effect == gate.Destructive),
			OpenWorldHint:   new(false),
		}
		tools = append(tools, server.ServerTool{Tool: definition, Handler: s.callTool})
	}
	s.MCP.AddTools(tools...)
	return s
}

type connKey struct{}

// WithConn returns a context for the messages of a connection.
func WithConn(ctx context.Context, conn *gate.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, conn)
}

func getConn(ctx context.Context) *gate.Conn { return ctx.Value(connKey{}).(*gate.Conn) }

func (s *Server) filterToolList(ctx context.Context, _ any, _ *mcp.ListToolsRequest, result *mcp.ListToolsResult) {
	// Since protocol 2026-07-28, a request must not change the tool list of its connection.
	visibleTools := s.gate.ListTools(ctx, getConn(ctx), server.IsModernRequest(ctx))
	definitions := []mcp.Tool{}
	for _, definition := range result.Tools {
		i := slices.IndexFunc(visibleTools, func(t *gate.Tool) bool { return t.Name == definition.Name })
		if i < 0 {
			continue
		}
		if s.gate.PrefersText(getConn(ctx)) {
			definition.RawInputSchema = visibleTools[i].BuildBriefSchema()
			if visibleTools[i].Effect == gate.ReadOnly {
				definition.Annotations.DestructiveHint = nil // the hint does not apply to read-only tools
			}
		}
		definitions = append(definitions, definition)
	}
	result.Tools = definitions
}

// auditUnknownTool passes a call that mcp-go rejected to the gate, which writes its audit row.
func (s *Server) auditUnknownTool(ctx context.Context, _ any, _ mcp.MCPMethod, _ any, err error) {
	if errors.Is(err, server.ErrToolNotFound) {
		req := getMessage(ctx).GetToolCall()
		req.Client, _ = getClientInfo(ctx)
		_, _ = s.gate.Call(ctx, getConn(ctx), req)
	}
}

func (s *Server) callTool(ctx context.Context, request mcp.CallToolRequest) (*mcp.CallToolResult, error) {
	if !isStreamRequest(ctx) {
		var done func()
		ctx, done = s.withCancellation(ctx)
		defer done()
	}
	client, capabilities := getClientInfo(ctx)
	req := gate.Request{Tool: request.Params.Name, Arguments: getMessage(ctx).Params.Arguments, Client: client}
	req.PrefersText = s.gate.PrefersText(getConn(ctx))
	if meta := request.Params.Meta; meta != nil && meta.ProgressToken != nil {
		req.OnProgress = s.newProgressReporter(ctx, meta.ProgressToken)
	}
	prompter := consentPrompter{server: s, params: &request.Params}
	if e := capabilities.Elicitation; e != nil && (e.Form != nil || e.URL == nil) {
		req.RequestConsent = prompter.requestConsent
	}
	reply, err := s.gate.Call(ctx, getConn(ctx), req)
	if err != nil {
		if failure, _ := errors.AsType[*gate.Error](err); prompter.pending != nil && failure.Code == gate.ConsentRequired {
			return prompter.pending, nil
		}
		return mcp.NewToolResultError("Error: " + err.Error()), nil
	}
	if reply.ScopeChanged {
		s.gate.WatchProjects(ctx, getConn(ctx))
	}
	if reply.ScopeChanged && !server.IsModernRequest(ctx) {
		s.sendNotification(ctx, mcp.MethodNotificationToolsListChanged, map[string]any{})
	}
	return mcp.NewToolResultText(reply.Text), nil
}

// isStreamRequest reports whether a request arrived on a [Stream] rather than over HTTP.
func isStreamRequest(ctx context.Context) bool {
	_, ok := server.ClientSessionFromContext(ctx).(*Stream)
	return ok
}

// getClientInfo returns the client's self-reported name and capabilities: from the request since protocol
// 2026-07-28, and from the handshake before that.
func getClientInfo(ctx context.Context) (name string, _ mcp.ClientCapabilities) {
	if info := server.RequestProtocolInfoFromContext(ctx); info != nil && info.Modern {
		if info.ClientInfo != nil {
			name = info.ClientInfo.Name
		}
		return name, *info.ClientCapabilities
	}
	if session, ok := server.ClientSessionFromContext(ctx).(server.SessionWithClientInfo); ok {
		return session.GetClientInfo().Name, session.GetClientCapabilities()
	}
	return "", mcp.ClientCapabilities{}
}

// trimClientInfo and trimCapabilities keep only the fields that a session uses. The others could occupy a megabyte
// for the session's lifetime.
func trimClientInfo(client mcp.Implementation) mcp.Implementation {
	return mcp.Implementation{Name: gate.SanitizeClientName(client.Name)}
}

func trimCapabilities(capabilities mcp.ClientCapabilities) mcp.ClientCapabilities {
	return mcp.ClientCapabilities{Elicitation: capabilities.Elicitation}
}

// encodeMessage returns message as JSON. mcp-go's marshalers scan a tool's text three times, so a tool result is
// copied to a plain struct, which makes BenchmarkLargeReply 25% faster.
func encodeMessage(message any) ([]byte, error) {
	type textContent struct {
		Type string `json:"type"`
		Text string `json:"text"`
	}
	response, _ := message.(mcp.JSONRPCResponse)
	result, ok := response.Result.(*mcp.CallToolResult)
	if !ok || len(result.Content) != 1 {
		return json.Marshal(message)
	}
	response.Result = struct {
		Meta       *mcp.Meta      `json:"_meta,omitempty"`
		ResultType mcp.ResultType `json:"resultType,omitempty"`
		Content    []textContent  `json:"content"`
		IsError    bool           `json:"isError,omitempty"`
	}{result.Meta, result.ResultType, []textContent{{"text", result.Content[0].(mcp.TextContent).Text}}, result.IsError}
	return gate.Marshal(response)
}
