package rpc

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/mark3labs/mcp-go/mcp"
)

// An outgoingMessage is a request from the server, or a notification if ID is empty.
type outgoingMessage struct {
	Version string `json:"jsonrpc"`
	ID      string `json:"id,omitempty"`
	Method  string `json:"method"`
	Params  any    `json:"params"`
}

// write sends message unless it is nil. A write error closes the stream.
func (st *Stream) write(message any) {
	switch m := message.(type) {
	case nil:
		return
	case outgoingMessage:
		m.Version = mcp.JSONRPC_VERSION
		message = m
	}
	text, err := encodeMessage(message)
	if err == nil {
		st.sendMu.Lock()
		err = st.send(text)
		st.sendMu.Unlock()
	}
	if err != nil && st.ctx.Err() == nil {
		st.server.gate.Logger().Warn("closing the connection after a write error", "error", err)
		st.cancel()
	}
}

// EncodeSubscriptionEnd returns the response to a subscriptions/listen request that the server terminates.
func EncodeSubscriptionEnd(id json.RawMessage) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"result":{"resultType":"complete","_meta":{%q:%[1]s}}}`, id, mcp.MetaKeySubscriptionID)
}

// NewErrorResponse returns a JSON-RPC error. id is nil if the request ID could not be parsed.
func NewErrorResponse(id json.RawMessage, code int, message string) any {
	return struct {
		Version string                  `json:"jsonrpc"`
		ID      json.RawMessage         `json:"id"`
		Error   mcp.JSONRPCErrorDetails `json:"error"`
	}{mcp.JSONRPC_VERSION, id, mcp.JSONRPCErrorDetails{Code: code, Message: message}}
}

// forwardNotifications sends the notifications that mcp-go generates.
func (st *Stream) forwardNotifications() {
	for {
		select {
		case notification := <-st.ClientNotifications():
			st.write(notification)
		case <-st.ctx.Done():
			return
		}
	}
}

// RequestElicitation sends an elicitation request and waits for the response.
func (st *Stream) RequestElicitation(ctx context.Context, request mcp.ElicitationRequest) (*mcp.ElicitationResult, error) {
	id, responses := rand.Text(), make(chan json.RawMessage, 1)
	st.mu.Lock()
	st.elicitations[strconv.Quote(id)] = responses
	st.mu.Unlock()
	defer func() {
		st.mu.Lock()
		delete(st.elicitations, strconv.Quote(id))
		st.mu.Unlock()
	}()
	st.write(outgoingMessage{ID: id, Method: string(mcp.MethodElicitationCreate), Params: request.Params})
	select {
	case text := <-responses:
		var result mcp.ElicitationResult
		if err := json.Unmarshal(text, &result); err != nil {
			return nil, err
		}
		return &result, nil
	case <-ctx.Done():
		st.write(outgoingMessage{Method: string(mcp.MethodNotificationCancelled), Params: map[string]string{"requestId": id}})
		return nil, ctx.Err()
	case <-st.inputCtx.Done():
		return nil, errors.New("the client has disconnected")
	}
}

// deliverResponse passes a response to the waiting elicitation, or drops it if there is none.
func (st *Stream) deliverResponse(response *Message) {
	st.mu.Lock()
	defer st.mu.Unlock()
	select {
	case st.elicitations[string(response.ID)] <- response.Result:
	default:
	}
}
