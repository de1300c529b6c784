package rpc

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
	"golang.org/x/sync/semaphore"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/keyedsem"
)

// A Stream is one client's connection over a bidirectional, message-oriented transport. The caller passes each
// message to Receive, then calls Close.
type Stream struct {
	*server.InProcessSession
	server *Server
	conn   *gate.Conn
	// ctx cancels all requests. inputCtx is cancelled when the input closes, which ends the requests that only wait
	// for the client.
	ctx, inputCtx      context.Context
	cancel, closeInput context.CancelFunc
	// slots limits the pending requests to capacity. When it is exhausted, Receive blocks, which applies
	// backpressure to the client.
	slots    *semaphore.Weighted
	capacity int64
	limiter  *keyedsem.Set // keyed by the token in a call's arguments
	jobs     chan func()   // received by an idle worker

	sendMu sync.Mutex
	send   func(message []byte) error

	mu           sync.Mutex
	requests     map[string]*request // keyed by JSON-encoded request ID
	elicitations map[string]chan json.RawMessage
}

// NewStream returns a stream that accepts up to capacity pending requests; capacity must be at least [MaxRunning].
// Calls of send are serialized. The stream closes when ctx is cancelled or send fails.
func (s *Server) NewStream(ctx context.Context, conn *gate.Conn, capacity int64, send func(message []byte) error) *Stream {
	st := &Stream{
		InProcessSession: server.NewInProcessSession(rand.Text(), nil), server: s, conn: conn, send: send,
		slots: semaphore.NewWeighted(capacity), capacity: capacity, limiter: keyedsem.New(MaxRunning), jobs: make(chan func()),
		requests: map[string]*request{}, elicitations: map[string]chan json.RawMessage{},
	}
	st.ctx, st.cancel = context.WithCancel(s.MCP.WithContext(WithConn(ctx, conn), st))
	st.inputCtx, st.closeInput = context.WithCancel(st.ctx)
	go st.forwardNotifications()
	return st
}

// Done returns a channel that is closed when the stream closes.
func (st *Stream) Done() <-chan struct{} { return st.ctx.Done() }

// SetClientInfo stores only the used fields. mcp-go calls it for each request of protocol 2026-07-28.
func (st *Stream) SetClientInfo(client mcp.Implementation) {
	st.InProcessSession.SetClientInfo(trimClientInfo(client))
}

// SetClientCapabilities stores only the used fields.
func (st *Stream) SetClientCapabilities(capabilities mcp.ClientCapabilities) {
	st.InProcessSession.SetClientCapabilities(trimCapabilities(capabilities))
}

// Receive handles a message from the client, and calls release when it no longer needs it. Tool calls run
// concurrently; other messages are handled synchronously, in order.
func (st *Stream) Receive(message Message, release func()) {
	finish := func(response any) {
		st.write(response)
		release()
	}
	if message.Batch == nil {
		st.receiveSingleMessage(&message, finish)
		return
	}
	if err := message.CheckBatch(st.ProtocolVersion()); err != nil {
		finish(NewErrorResponse(nil, mcp.INVALID_REQUEST, err.Error()))
		return
	}
	var mu sync.Mutex
	var responses []any
	pendingCount := len(message.Batch)
	for i := range message.Batch {
		st.receiveSingleMessage(&message.Batch[i], func(response any) {
			mu.Lock()
			defer mu.Unlock()
			if response != nil {
				responses = append(responses, response)
			}
			pendingCount--
			switch {
			case pendingCount > 0:
			case responses == nil:
				finish(nil)
			default:
				finish(responses)
			}
		})
	}
}

// receiveSingleMessage calls respond exactly once: with the response, or with nil if there is none.
func (st *Stream) receiveSingleMessage(message *Message, respond func(response any)) {
	hasID := len(message.ID) > 0 && string(message.ID) != "null"
	switch {
	case message.isInvalidJSON:
		respond(NewErrorResponse(nil, mcp.PARSE_ERROR, "the message is not JSON; send one JSON-RPC object a line"))
	case hasID && !bytes.ContainsAny(message.ID[:1], `"-0123456789`):
		respond(NewErrorResponse(nil, mcp.INVALID_REQUEST, "a request's id must be a string or a number"))
	case message.LimitErr != nil:
		respond(NewErrorResponse(message.ID, mcp.INVALID_REQUEST, message.LimitErr.Error()))
	case message.Method == "" && (message.Result != nil || message.Error != nil):
		st.deliverResponse(message)
		respond(nil)
	case message.Method == "":
		respond(NewErrorResponse(message.ID, mcp.INVALID_REQUEST, "the message must be a JSON-RPC object with a method"))
	case message.Method == mcp.MethodNotificationCancelled:
		st.cancelRequest(string(message.Params.RequestID))
		respond(nil)
	case message.Method == mcp.MethodInitialize:
		respond(st.initialize(message))
	case hasID && (message.Method == mcp.MethodToolsCall || message.Method == mcp.MethodSubscriptionsListen):
		st.startRequest(message, respond)
	default:
		respond(st.handle(st.ctx, message))
	}
}

func (st *Stream) initialize(message *Message) (response any) {
	if token := message.ParseToken(); token != "" {
		if err := st.conn.SetHandshakeToken(token); err != nil {
			return NewErrorResponse(message.ID, mcp.INVALID_PARAMS, err.Error())
		}
		st.server.gate.WatchProjects(st.ctx, st.conn)
	}
	return st.handle(st.ctx, message)
}

func (st *Stream) handle(ctx context.Context, message *Message) (response any) {
	defer func() {
		if r := recover(); r != nil {
			st.server.gate.Logger().Error("panic in the protocol handler", "panic", auth.RedactTokens(fmt.Sprint(r)), "stack", string(debug.Stack()))
			response = NewErrorResponse(message.ID, mcp.INTERNAL_ERROR, "internal error; the server's log contains the details")
		}
	}()
	response = st.server.MCP.HandleMessage(message.NewContext(ctx), message.Text)
	if errorResponse, ok := response.(mcp.JSONRPCError); ok { // these errors quote the request
		errorResponse.Error.Message = gate.Truncate(auth.RedactTokens(errorResponse.Error.Message), 1000)
		return errorResponse
	}
	return response
}

// cancelTimeout is how long cancelled calls have to write their audit row and error response.
const cancelTimeout = 200 * time.Millisecond

// Close waits up to gracePeriod for running calls, then cancels the rest.
func (st *Stream) Close(gracePeriod time.Duration) {
	st.closeInput()
	isIdle := st.waitUntilIdle(gracePeriod)
	st.cancel()
	if !isIdle {
		st.waitUntilIdle(cancelTimeout)
	}
}

func (st *Stream) waitUntilIdle(timeout time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return st.slots.Acquire(ctx, st.capacity) == nil
}
