package rpc

import (
	"context"
	"encoding/json"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/mcpserver/internal/gate"
)

const (
	elicitationTimeout = 5 * time.Minute
	elicitationID      = "consent"
	consentSchema      = `{"type":"object","properties":{"remember":{"type":"boolean","title":"Allow from now on",` +
		`"description":"Otherwise only this call is allowed.","default":false}}}`
)

// A consentPrompter requests the user's consent for one call through elicitation.
type consentPrompter struct {
	server *Server
	params *mcp.CallToolParams
	// pending is the result that makes the client repeat the call with the user's response.
	pending *mcp.CallToolResult
}

func (a *consentPrompter) requestConsent(ctx context.Context, question gate.Question) gate.Answer {
	form := mcp.ElicitationParams{Message: question.Text, RequestedSchema: json.RawMessage(consentSchema)}
	if !server.IsModernRequest(ctx) {
		ctx, cancel := context.WithTimeout(ctx, elicitationTimeout)
		defer cancel()
		if !isStreamRequest(ctx) {
			return a.server.elicitInResponse(ctx, form)
		}
		result, _ := a.server.MCP.RequestElicitation(ctx, mcp.ElicitationRequest{Params: form}) // a missing response denies consent
		return parseAnswer(result)
	}
	// Since protocol 2026-07-28, the elicitation is part of the result, and the client repeats the call.
	if a.server.stateStore.redeem(ctx, a.params.RequestState, question) {
		return parseAnswer(server.ElicitationResponse(a.params.InputResponses, elicitationID))
	}
	state, err := a.server.stateStore.issue(ctx, question)
	if err == nil { // otherwise the CONSENT_REQUIRED error explains how to grant consent
		a.pending = server.NewInputRequestBuilder(state).Elicit(elicitationID, form).ToolResult()
	}
	return gate.No
}

func parseAnswer(result *mcp.ElicitationResult) gate.Answer {
	if result == nil || result.Action != mcp.ElicitationResponseActionAccept {
		return gate.No
	}
	if content, _ := result.Content.(map[string]any); content["remember"] == true {
		return gate.YesAlways
	}
	return gate.YesOnce
}
