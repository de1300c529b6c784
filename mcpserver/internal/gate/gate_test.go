package gate_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
	"tessera/search"
)

const web, api, other = gatetest.Web, gatetest.API, gatetest.Other

// callTool returns the text that an MCP client would receive.
func callTool(t testing.TB, g *gate.Gate, conn *gate.Conn, tool, arguments string) string {
	reply, err := g.Call(t.Context(), conn, gate.Request{Tool: tool, Arguments: []byte(arguments), Client: "test"})
	if err != nil {
		return "Error: " + err.Error()
	}
	return reply.Text
}

// newNetworkConn returns a connection whose guards allow every call, and return pathErr for every directory.
func newNetworkConn(token string, pathErr error) *gate.Conn {
	return gate.NewNetworkConn("test", auth.ComputeDigest(token), gate.Guards{
		Acquire:     func(context.Context, auth.Digest) (func(), error) { return func() {}, nil },
		ResolvePath: func(_ context.Context, path string, _ []record.Project) (string, error) { return path, pathErr },
		OnFailure:   func(context.Context, error) {},
	})
}

func TestEveryToolEnforcesGateRules(t *testing.T) {
	gatetest.RunConformance(t, func(t *testing.T, _ *gatetest.Env, g *gate.Gate) gatetest.Caller {
		return func(token, tool string, arguments json.RawMessage) string {
			return callTool(t, g, newNetworkConn(token, nil), tool, string(arguments))
		}
	})
}

func TestTokenPrecedenceHasNoFallback(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{Token: w.IssueToken("environment", gatetest.NewProjectScope(web))})
	conn := g.NewStdioConn()
	fixture.AssertContains(t, callTool(t, g, conn, "status", `{"session_id":""}`), `"agent_id":"environment"`, `"dev_mode":false`)
	gatetest.RequireNoError(t, conn.SetHandshakeToken(auth.ComputeDigest(w.IssueToken("handshake", gatetest.NewProjectScope(web)))))
	gatetest.RequireNoError(t, conn.SetHandshakeToken(""))
	fixture.AssertContains(t, callTool(t, g, conn, "status", `{"session_id":null}`), `"agent_id":"handshake"`)
	fixture.AssertContains(t, callTool(t, g, conn, "status", fmt.Sprintf(`{"session_id":%q}`, w.IssueToken("argument", gatetest.NewProjectScope(web)))), `"agent_id":"argument"`)

	devModeGate := w.NewGate(gate.Options{})
	for _, invalidToken := range []string{`"wrong"`, `" "`, `7`, `false`, `[]`, `{}`} {
		for _, conn := range []*gate.Conn{conn, devModeGate.NewStdioConn(), devModeGate.NewOwnerConn()} {
			if actual := callTool(t, devModeGate, conn, "status", `{"session_id":`+invalidToken+`}`); actual != "Error: Invalid session" {
				t.Errorf("session_id %s: %s", invalidToken, actual)
			}
		}
	}
}

func TestDevModeFollowsCatalogAndExcludesNetwork(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "status", ""), `"dev_mode":true`, `"name":"other"`)
	gatetest.RequireNoError(t, w.Auth.Tokens.SetAuthRequired(t.Context(), true))
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "status", ""), "Error: Session required")
	fixture.AssertContains(t, callTool(t, g, g.NewOwnerConn(), "status", ""), `"dev_mode":false`, `"agent_id":"owner"`)
	gatetest.RequireNoError(t, w.Auth.Tokens.SetAuthRequired(t.Context(), false))
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "status", ""), `"dev_mode":true`)

	gateWithToken := w.NewGate(gate.Options{Token: w.IssueToken("own", auth.Scope{Level: auth.Global})})
	fixture.AssertContains(t, callTool(t, gateWithToken, newNetworkConn("", nil), "status", ""), "Error: Session required")
}

func TestNetworkConnectionEnforcesTokenAndWorkspace(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	connToken, otherToken := w.IssueToken("own", auth.Scope{Level: auth.Global}), w.IssueToken("another", gatetest.NewProjectScope(web))
	conn := newNetworkConn(connToken, gate.Errorf("OUTSIDE_WORKSPACE", "not here"))
	fixture.AssertContains(t, fmt.Sprint(conn.SetHandshakeToken(auth.ComputeDigest(otherToken))), "FORBIDDEN_SESSION")
	fixture.AssertContains(t, callTool(t, g, conn, "status", fmt.Sprintf(`{"session_id":%q}`, connToken)), `"agent_id":"own"`)

	w.WriteFile("new/a.txt", "a")
	for _, c := range []struct {
		tool, arguments string
		expected        gate.Code
	}{
		{"status", fmt.Sprintf(`{"session_id":%q}`, otherToken), gate.ForbiddenSession},
		{"register_project", fmt.Sprintf(`{"path":%q}`, filepath.Join(w.Root, "new")), "OUTSIDE_WORKSPACE"},
		{"no_such_tool", "", gate.NotFound},
		{"status", "[]", gate.InvalidArgument},
	} {
		_, err := g.Call(t.Context(), conn, gate.Request{Tool: c.tool, Arguments: []byte(c.arguments)})
		if failure, ok := errors.AsType[*gate.Error](err); !ok || failure.Code != c.expected {
			t.Errorf("%s: %v, expected the code %s", c.tool, err, c.expected)
		}
	}
	if actual := callTool(t, g, conn, "status", ""); strings.Contains(actual, `"new"`) {
		t.Errorf("the rejected directory was registered: %s", actual)
	}
}

func TestReplyIsWithheldIfAccessIsRevokedDuringCall(t *testing.T) {
	w := gatetest.NewEnv(t)
	var duringCall func()
	g := w.NewGate(gate.Options{}, gate.NewQuery("slow", "", func(ctx context.Context, view *search.View, _ struct{}) (gate.Result, error) {
		page, err := view.Grep(ctx, search.GrepQuery{Pattern: "Charge"})
		duringCall()
		return gate.NewObjectResult(page), err
	}))
	setMember := func(project int64, isMember bool) {
		_, err := w.Auth.Collections.SetMember(t.Context(), gatetest.Acme, project, isMember)
		gatetest.RequireNoError(t, err)
	}
	collection := w.IssueToken("c", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{gatetest.Acme}})
	for _, c := range []struct {
		name, token string
		duringCall  func()
		expected    string
	}{
		{"scope grows", collection, func() { setMember(other, true) }, `{"Results":[{`},
		{"scope shrinks", collection, func() { setMember(api, false) }, "Error: a project left your scope"},
		{"revoked", w.IssueToken("p", gatetest.NewProjectScope(web)), func() { w.Revoke("p") }, "Error: Invalid session"},
		{"dev mode ends", "", func() { gatetest.RequireNoError(t, w.Auth.Tokens.SetAuthRequired(t.Context(), true)) }, "Error: Session required"},
	} {
		duringCall = c.duringCall
		actual, row := callTool(t, g, g.NewStdioConn(), "slow", fmt.Sprintf(`{"session_id":%q}`, c.token)), w.ListAuditRows()[0]
		if isWithheld := strings.HasPrefix(c.expected, "Error"); !strings.HasPrefix(actual, c.expected) || isWithheld != (row.Outcome == record.OutcomeRefused) {
			t.Errorf("%s: %s, audited as %s; expected %s", c.name, actual, row.Outcome, c.expected)
		}
	}
}

func TestSelfRevocationReturnsReply(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{Token: w.IssueToken("lead", auth.Scope{Level: auth.Global})})
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "create_scope_tool", `{"agent_id":"sub","scope_level":"project","project_ids":[1]}`), `"ttl_minutes":30`)
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "revoke_scope_tool", `{"agent_id":"lead","descendants":true}`), `"sessions_revoked":2`)
}

func TestAuditFailureWithholdsResults(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	db, err := sql.Open("sqlite", filepath.Join(w.Store.Dir(), "global.db"))
	gatetest.RequireNoError(t, err)
	defer db.Close()
	_, err = db.Exec("CREATE TRIGGER disk_full BEFORE INSERT ON audit_log BEGIN SELECT RAISE(FAIL, 'disk full'); END")
	gatetest.RequireNoError(t, err)
	if actual := callTool(t, g, g.NewStdioConn(), "grep", `{"pattern":"Charge"}`); !strings.HasPrefix(actual, "Error: the call could not be audited") {
		t.Errorf("actual %s", actual)
	}
	if err := g.Authorize(t.Context(), g.NewOwnerConn(), gate.Request{Tool: "project remove"}); err == nil {
		t.Error("an action was authorized without its audit row")
	}
}

func TestSecretsAreRedactedInAuditLogAndErrors(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	token, code := w.IssueToken("a", gatetest.NewProjectScope(web)), w.CreatePairingCode(gatetest.NewProjectScope(web))
	key := "ghp_" + strings.Repeat("aB3x9Qz7K", 4)
	escaped := fmt.Sprintf(`\u%04x%s`, token[0], token[1:])
	var errorText strings.Builder
	for _, c := range [][2]string{
		{"read_file", `{"file_path":"` + token + `"}`},
		{"search", `{"query":"` + escaped + ` ` + key + `"}`},
		{"search", `{"query":"x","` + token + `":1}`},
		{"search", `{"query":"x","limit":"` + strings.Repeat("x", 45) + token + `"}`},
		{"search", `{"query":"` + strings.Repeat(`\"é `+token, 300) + `"}`},
		{"claim_session", `{"code":"` + code + `","session_id":"` + token + `"}`},
		{"create_scope_tool", `{"agent_id":"` + token + `","scope_level":"global"}`},
		{token, ""},
	} {
		_, err := g.Call(t.Context(), g.NewStdioConn(), gate.Request{Tool: c[0], Arguments: []byte(c[1]), Client: token})
		fmt.Fprintln(&errorText, err)
	}
	for _, row := range w.ListAuditRows() {
		if len(row.Arguments) > 2048 || !json.Valid([]byte(row.Arguments)) {
			t.Errorf("audited arguments are %d bytes, or not JSON: %s", len(row.Arguments), row.Arguments)
		}
	}
	allOutput := errorText.String() + fmt.Sprint(w.ListAuditRows()) + w.ReadLog()
	for _, secret := range []string{token[1:24], code, key} {
		if strings.Contains(allOutput, secret) {
			t.Errorf("secret %s appears in\n%s", secret, allOutput)
		}
	}
}

func TestProjectOptionNarrowsAndRegistersOnlyForTheOwner(t *testing.T) {
	w := gatetest.NewEnv(t)
	w.WriteFile("new/a.txt", "a")
	projectRefs := []string{"api", filepath.Join(w.Root, "new")}

	scoped := w.NewGate(gate.Options{Projects: projectRefs, Token: w.IssueToken("a", gatetest.NewProjectScope(web))})
	fixture.AssertContains(t, callTool(t, scoped, scoped.NewStdioConn(), "status", ""), `"projects":[]`)
	if ids, _ := store.Unwrap(w.Store).Catalog.ListProjectIDs(t.Context()); len(ids) != 3 {
		t.Fatalf("a scoped token registered a project: %v", ids)
	}

	gatetest.RequireNoError(t, w.Auth.Tokens.SetAuthRequired(t.Context(), false))
	g := w.NewGate(gate.Options{Projects: projectRefs})
	actual := callTool(t, g, g.NewStdioConn(), "status", "")
	if fixture.AssertContains(t, actual, `"name":"api"`, `"name":"new"`); strings.Contains(actual, `"name":"web"`) {
		t.Errorf("a restricted server lists another project: %s", actual)
	}
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "reindex", `{"project_id":1}`), "Error: no project has the id 1")

	w.WriteFile("elsewhere/web/a.txt", "a")
	t.Chdir(filepath.Join(w.Root, "elsewhere"))
	g = w.NewGate(gate.Options{Projects: []string{"./web"}})
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "status", ""), `"projects":[{"id":5,`)
}

// BenchmarkGate measures the gate's overhead per call: two token validations and the audit row.
func BenchmarkGate(b *testing.B) {
	w := gatetest.NewEnv(b)
	noop := func(context.Context, *gate.Call, struct{}) (gate.Result, error) {
		return gate.NewObjectResult(struct{}{}), nil
	}
	g := w.NewGate(gate.Options{Token: w.IssueToken("a", gatetest.NewProjectScope(web))}, gate.NewAction(gate.Spec{Name: "nothing", Level: auth.Project}, noop))
	conn := g.NewStdioConn()
	b.ReportAllocs()
	for b.Loop() {
		if actual := callTool(b, g, conn, "nothing", "{}"); actual != "{}" {
			b.Fatal(actual)
		}
	}
}
