package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

// A Message contains the fields that a transport needs before mcp-go decodes the whole message.
type Message struct {
	ID     json.RawMessage `json:"id"`
	Method mcp.MCPMethod   `json:"method"`
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`
	Params struct {
		Name      string          `json:"name"`
		Arguments json.RawMessage `json:"arguments"`
		RequestID json.RawMessage `json:"requestId"`
		Protocol  string          `json:"protocolVersion"`
		Options   json.RawMessage `json:"initializationOptions"`
	} `json:"params"`

	// Batch contains the messages of a batch. The other fields are then empty.
	Batch []Message `json:"-"`
	// Text is the JSON to pass to mcp-go. Large arguments are removed from it; see [Message.NewContext].
	Text []byte `json:"-"`
	// LimitErr is set if the message is too large or too deeply nested for mcp-go to decode.
	LimitErr error `json:"-"`

	isInvalidJSON bool
}

// maxDecodedArgumentBytes is the size limit for arguments passed to mcp-go, which decodes them several times.
const maxDecodedArgumentBytes = 4 << 10

// Parse decodes a message or a batch on a best-effort basis. A malformed message is rejected when it is handled.
func Parse(text []byte) Message {
	m := parseSingleMessage(text)
	var items []json.RawMessage
	if m.LimitErr == nil && bytes.HasPrefix(bytes.TrimSpace(text), []byte("[")) && json.Unmarshal(text, &items) == nil {
		if len(items) > maxBatchSize {
			return Message{LimitErr: errBatchTooLarge}
		}
		for _, item := range items {
			m.Batch = append(m.Batch, parseSingleMessage(item))
		}
	}
	return m
}

func parseSingleMessage(text []byte) Message {
	m := Message{Text: text, LimitErr: gate.CheckStructure(text)}
	if m.LimitErr != nil {
		m.Text = gate.TruncateNesting(text)
	}
	_, m.isInvalidJSON = errors.AsType[*json.SyntaxError](json.Unmarshal(m.Text, &m))
	// The gate validates a call's arguments, so that a rejection is a tool error with an audit row.
	if arguments := m.GetToolCall().Arguments; len(arguments) > maxDecodedArgumentBytes || len(arguments) > 0 && m.LimitErr != nil {
		m.Text = bytes.Replace(m.Text, arguments, []byte("{}"), 1)
		m.LimitErr = gate.CheckStructure(m.Text)
	}
	return m
}

type messageKey struct{}

// NewContext returns the context in which mcp-go must handle m.Text.
func (m *Message) NewContext(ctx context.Context) context.Context {
	return context.WithValue(ctx, messageKey{}, m)
}

func getMessage(ctx context.Context) *Message { return ctx.Value(messageKey{}).(*Message) }

// GetToolCall returns the call in a tools/call request, and otherwise the zero value.
func (m *Message) GetToolCall() gate.Request {
	if m.Method != mcp.MethodToolsCall {
		return gate.Request{}
	}
	return gate.Request{Tool: m.Params.Name, Arguments: m.Params.Arguments}
}

// ParseToken returns the token in a handshake's initializationOptions, which mcp-go discards.
func (m *Message) ParseToken() auth.Digest {
	var options any
	_ = json.Unmarshal(m.Params.Options, &options) // fails only if the options are absent
	if object, ok := options.(map[string]any); ok || options == nil {
		return gate.ParseToken(object["session_id"])
	}
	return gate.ParseToken([]any{options}) // a malformed token must not count as a missing one
}

// ListMessages returns the messages of a batch, or else only m.
func (m *Message) ListMessages() []Message {
	if m.Batch != nil {
		return m.Batch
	}
	return []Message{*m}
}

const (
	// BatchProtocol is the only MCP revision that supports batches.
	BatchProtocol = "2025-03-26"
	maxBatchSize  = 100
)

var errBatchTooLarge = gate.Errorf(gate.InvalidArgument, "the batch is over the limit of %d messages; send fewer", maxBatchSize)

// CheckBatch returns an error if the batch is invalid for protocol.
func (m *Message) CheckBatch(protocol string) error {
	isUnbatchable := func(item Message) bool {
		return item.Method == mcp.MethodInitialize || item.Method == mcp.MethodSubscriptionsListen
	}
	switch {
	case protocol != BatchProtocol:
		return gate.Errorf(gate.InvalidArgument, "only protocol %s has batches; send one message at a time", BatchProtocol)
	case slices.ContainsFunc(m.Batch, isUnbatchable):
		return gate.Errorf(gate.InvalidArgument, "initialize and subscriptions/listen cannot be in a batch; send them separately")
	}
	return nil
}
