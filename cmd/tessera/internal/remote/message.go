package remote

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/mark3labs/mcp-go/mcp"
)

// A message contains the fields that the bridge inspects. The original text is forwarded unchanged.
type message struct {
	ID     json.RawMessage `json:"id"`
	Method mcp.MCPMethod   `json:"method"`
	Params struct {
		Name      string          `json:"name"`
		RequestID json.RawMessage `json:"requestId"`
		Meta      struct {
			Protocol string `json:"io.modelcontextprotocol/protocolVersion"`
		} `json:"_meta"`
	} `json:"params"`
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`

	isInBatch bool
}

// parseMessages returns the single message in text, or those of a batch. It is best-effort, and leaves the rejection
// of malformed messages to the gateway.
func parseMessages(text []byte) (messages []message) {
	if bytes.HasPrefix(text, []byte("[")) {
		_ = json.Unmarshal(text, &messages)
	}
	for i := range messages {
		messages[i].isInBatch = true
	}
	if len(messages) == 0 {
		messages = make([]message, 1)
		_ = json.Unmarshal(text, &messages[0])
	}
	return messages
}

func (m message) isResponse() bool { return m.Method == "" && (m.Result != nil || m.Error != nil) }

// needsResponse reports whether m is a request or is malformed.
func (m message) needsResponse() bool { return !m.isResponse() && (m.Method == "" || m.ID != nil) }

// claimsForConnection reports whether m claims a token that its connection then uses.
func (m message) claimsForConnection() bool {
	return m.Params.Name == "claim_session" && !mcp.IsModernProtocol(m.Params.Meta.Protocol)
}

// normalizeID returns the same key for equivalent JSON encodings of id.
func normalizeID(id json.RawMessage) string {
	var value any
	_ = json.Unmarshal(id, &value) // a missing id is null
	return fmt.Sprintf("%#v", value)
}

// encodeError returns an error response to m. A tool call gets a tool error, which the agent sees, as from a local
// server.
func (m message) encodeError(code int, cause error) []byte {
	response := struct {
		Version string                   `json:"jsonrpc"`
		ID      json.RawMessage          `json:"id"`
		Result  *mcp.CallToolResult      `json:"result,omitempty"`
		Error   *mcp.JSONRPCErrorDetails `json:"error,omitempty"`
	}{Version: mcp.JSONRPC_VERSION, ID: m.ID}
	if m.Method == mcp.MethodToolsCall {
		response.Result = mcp.NewToolResultError("Error: " + cause.Error())
		response.Result.ResultType = mcp.ResultTypeComplete
	} else {
		response.Error = &mcp.JSONRPCErrorDetails{Code: code, Message: cause.Error()}
	}
	text, _ := json.Marshal(response) // the ID was parsed from JSON
	if m.isInBatch {
		return fmt.Appendf(nil, "[%s]", text)
	}
	return text
}

// parseClaimedToken returns the token in a response to claim_session, or "" if the claim failed.
func (m message) parseClaimedToken() string {
	var result struct{ Content []struct{ Text string } }
	var claim struct {
		Token string `json:"session_id"`
	}
	if json.Unmarshal(m.Result, &result) != nil || len(result.Content) != 1 || json.Unmarshal([]byte(result.Content[0].Text), &claim) != nil {
		return ""
	}
	return claim.Token
}
