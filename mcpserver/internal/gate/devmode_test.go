package gate_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

const createScopeArguments = `{"agent_id":"worker","scope_level":"project","project_ids":[1]}`

func TestEachKindOfCredentialEndsDevMode(t *testing.T) {
	for name, issue := range map[string]func(*testing.T, *gatetest.Env){
		"token":        func(_ *testing.T, w *gatetest.Env) { w.IssueToken("worker", gatetest.NewProjectScope(web)) },
		"pairing code": func(_ *testing.T, w *gatetest.Env) { w.CreatePairingCode(gatetest.NewProjectScope(web)) },
		"app": func(t *testing.T, w *gatetest.Env) {
			_, _, err := w.Auth.Apps.Create(t.Context(), auth.Session{AgentID: auth.Owner}, auth.Grant{Scope: gatetest.NewProjectScope(web), TTL: time.Hour})
			fixture.Must(t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := gatetest.NewEnv(t)
			g := w.NewGate(gate.Options{})
			conn := g.NewStdioConn()
			fixture.AssertContains(t, callTool(t, g, conn, "status", ""), `"dev_mode":true`)
			issue(t, w)
			w.Revoke("worker") // does not restore dev mode
			fixture.AssertContains(t, callTool(t, g, conn, "status", ""), "Error: Session required", "tessera pair", "run --global", "auth allow-dev")

			fixture.Must(t, w.Auth.Tokens.SetAuthRequired(t.Context(), false))
			w.IssueToken("another", gatetest.NewProjectScope(web))
			w.CreatePairingCode(gatetest.NewProjectScope(web))
			fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "status", ""), `"dev_mode":true`)
		})
	}
}

func TestIssuingConnectionKeepsAccessUntilAuthIsRequired(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	issuer, otherConn := g.NewStdioConn(), g.NewStdioConn()
	fixture.AssertContains(t, callTool(t, g, otherConn, "create_scope_tool", `{"agent_id":"a","scope_level":"project","project_ids":[99]}`), "Error: no project")

	const workerCount = 8
	var workers sync.WaitGroup
	for range workerCount {
		workers.Go(func() {
			fixture.AssertContains(t, callTool(t, g, issuer, "create_scope_tool", createScopeArguments), `"session_id"`)
		})
	}
	workers.Wait()
	fixture.AssertContains(t, callTool(t, g, issuer, "revoke_scope_tool", `{"agent_id":"worker"}`), fmt.Sprintf(`"sessions_revoked":%d`, workerCount))
	for _, conn := range []*gate.Conn{otherConn, g.NewStdioConn()} {
		fixture.AssertContains(t, callTool(t, g, conn, "create_scope_tool", createScopeArguments), "Error: Session required")
	}

	fixture.Must(t, w.Auth.Tokens.SetAuthRequired(t.Context(), true))
	fixture.AssertContains(t, callTool(t, g, issuer, "status", ""), "Error: Session required")
}
