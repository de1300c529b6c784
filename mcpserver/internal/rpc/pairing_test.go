package rpc_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/tools"
	"tessera/schema/record"
)

func formatClaimArguments(code string) string { return fmt.Sprintf(`{"code":%q}`, code) }

func TestClaimGrantsPairedScopeToConnection(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{RequireAuth: true})
	c, code := dialWithHandshake(t, g, "editor", ""), w.CreatePairingCode(gatetest.NewProjectScope(gatetest.API))
	for _, tool := range tools.Table() {
		if !tool.Tokenless {
			fixture.AssertContains(t, c.callTool(tool.Name, "{}"), "Error: Session required")
		}
	}
	fixture.AssertContains(t, c.callTool("claim_session", formatClaimArguments("AAAA-AA")), "Error: invalid claim code")
	fixture.AssertContains(t, c.callTool("claim_session", formatClaimArguments(strings.ToLower(code))), `"session_id":"`, `"scope_level":"project"`)
	if row := w.ListAuditRows()[0]; row.Client != "editor" || row.AgentID != "editor" || row.Outcome != record.OutcomeOK {
		t.Errorf("the claim was audited as %+v", row)
	}
	if len(c.notifications) != 1 || c.notifications[0].Method != "notifications/tools/list_changed" {
		t.Errorf("notifications: %+v", c.notifications)
	}
	fixture.AssertNotContains(t, c.listTools(), " reindex ", " claim_session ")
	status := c.callTool("status", "{}")
	fixture.AssertContains(t, status, `"name":"api"`)
	fixture.AssertNotContains(t, status, `"name":"web"`)

	second := dialWithHandshake(t, g, "second", "")
	fixture.AssertContains(t, second.callTool("status", "{}"), "Error: Session required")
	fixture.AssertContains(t, second.callTool("claim_session", formatClaimArguments(code)), "Error: invalid claim code")
}

func TestClaimNeverReplacesValidToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	code := w.CreatePairingCode(auth.Scope{Level: auth.Global})
	clientWithToken := dialWithHandshake(t, w.NewGate(gate.Options{Token: w.IssueToken("a", gatetest.NewProjectScope(gatetest.Web))}), "test", "")
	fixture.AssertContains(t, clientWithToken.callTool("claim_session", formatClaimArguments(code)), "Error: this connection has a token already")
	w.Revoke("a")
	fixture.AssertContains(t, clientWithToken.callTool("claim_session", formatClaimArguments(code)), "Error: Invalid session")

	pairedClient := dialWithHandshake(t, w.NewGate(gate.Options{}), "paired", "")
	fixture.AssertContains(t, pairedClient.callTool("claim_session", formatClaimArguments(w.CreatePairingCode(gatetest.NewProjectScope(gatetest.Web)))), `"session_id"`)
	fixture.AssertContains(t, pairedClient.callTool("claim_session", formatClaimArguments(code)), "Error: this connection has a token already")
	w.Revoke("paired")
	fixture.AssertContains(t, pairedClient.callTool("status", "{}"), "Error: Invalid session") // no fallback to dev mode
	fixture.AssertContains(t, pairedClient.callTool("claim_session", formatClaimArguments(code)), `"scope_level":"global"`)
}

func TestClaimWithoutHandshakeRestrictsScopeAndKeepsToolList(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithoutHandshake(t, w.NewGate(gate.Options{RequireAuth: true}), "test", "{}")
	c.sendRequest("subscriptions/listen", `"notifications":{"toolsListChanged":true}`)
	fixture.AssertContains(t, c.receive().Method, "acknowledged")
	toolsBefore := c.listTools()
	var claimResult struct {
		Token string `json:"session_id"`
	}
	fixture.Must(t, json.Unmarshal([]byte(c.callTool("claim_session", formatClaimArguments(w.CreatePairingCode(gatetest.NewProjectScope(gatetest.Web))))), &claimResult))
	if toolsAfter := c.listTools(); toolsAfter != toolsBefore || len(c.notifications) > 0 {
		t.Errorf("the tools are now%s, after the notifications %+v", toolsAfter, c.notifications)
	}
	fixture.AssertContains(t, c.callTool("status", "{}"), `"level":"project"`)
	fixture.AssertContains(t, c.callTool("status", fmt.Sprintf(`{"session_id":%q}`, claimResult.Token)), "web")
}
