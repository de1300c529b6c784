package rpc_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	mcpclient "github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/rpc"
	"tessera/search"
)

func TestEveryToolWithTheTokenInTheHandshake(t *testing.T) {
	gatetest.RunConformance(t, func(t *testing.T, _ *gatetest.Env, g *gate.Gate) gatetest.Caller {
		return func(token, tool string, arguments json.RawMessage) string {
			c := dialWithHandshake(t, g, "test", fmt.Sprintf(`,"initializationOptions":{"session_id":%q}`, token))
			defer c.in.Close()
			return c.callTool(tool, string(arguments))
		}
	})
}

func TestEveryToolWithNoHandshakeAndTheTokenAsAnArgument(t *testing.T) {
	gatetest.RunConformance(t, func(t *testing.T, _ *gatetest.Env, g *gate.Gate) gatetest.Caller {
		c := dialWithoutHandshake(t, g, "test", "{}")
		return func(token, tool string, arguments json.RawMessage) string {
			return c.callTool(tool, strings.Replace(fmt.Sprintf(`{"session_id":%q,%s`, token, arguments[1:]), ",}", "}", 1))
		}
	})
}

func TestLibraryClientInBothProtocols(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{Token: w.IssueToken("a", gatetest.NewProjectScope(gatetest.API))})
	for _, version := range []string{"2025-06-18", "2026-07-28"} {
		in, out := startServer(t, g)
		c := mcpclient.NewClient(transport.NewIO(out, in, io.NopCloser(strings.NewReader(""))))
		fixture.Must(t, c.Start(t.Context()))
		initializeResult, err := c.Initialize(t.Context(), mcp.InitializeRequest{Params: mcp.InitializeParams{
			ProtocolVersion: version, ClientInfo: mcp.Implementation{Name: "library " + version, Version: "1"},
		}})
		fixture.Must(t, err)
		list, err := c.ListTools(t.Context(), mcp.ListToolsRequest{})
		fixture.Must(t, err)
		result, err := c.CallTool(t.Context(), mcp.CallToolRequest{Params: mcp.CallToolParams{Name: "search", Arguments: map[string]any{"query": "charge"}}})
		fixture.Must(t, err)
		fixture.AssertContains(t, result.Content[0].(mcp.TextContent).Text, `"project_name":"api"`)
		if initializeResult.ProtocolVersion != version || !*list.Tools[0].Annotations.ReadOnlyHint || w.ListAuditRows()[0].Client != "library "+version {
			t.Errorf("%s: negotiated %s, listed %+v, audited %+v", version, initializeResult.ProtocolVersion, list.Tools[0], w.ListAuditRows()[0])
		}
		fixture.Must(t, c.Close())
	}
}

func TestToolListIsFilteredByToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	listTools := func(token string) string {
		return dialWithHandshake(t, w.NewGate(gate.Options{Token: token}), "test", "").listTools()
	}
	fixture.AssertContains(t, listTools(""), " search ", " reindex ", " claim_session ")
	global, project, expired := listTools(w.IssueToken("g", auth.Scope{Level: auth.Global})), listTools(w.IssueToken("p", gatetest.NewProjectScope(1))), listTools(w.IssueExpiredToken("e"))
	fixture.AssertContains(t, global, " reindex ")
	fixture.AssertContains(t, project, " search ")
	fixture.AssertNotContains(t, project, " reindex ")
	fixture.AssertNotContains(t, global+project, " claim_session ")
	if expired != project {
		t.Errorf("tools for an expired token:%s", expired)
	}
	if actual := listTools(w.IssueToken("t", auth.Scope{Level: auth.Project, ProjectIDs: []int64{1}, Tools: []string{"grep"}})); actual != " grep " {
		t.Errorf("tools for a grep-only token:%s", actual)
	}
}

func TestMalformedHandshakeTokenIsNotDevMode(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	for _, options := range []string{`{"session_id":7}`, `"a token"`} {
		fixture.AssertContains(t, dialWithHandshake(t, g, "test", `,"initializationOptions":`+options).callTool("status", "{}"), "Error: Invalid session")
	}
}

func TestServerSurvivesMalformedMessages(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithHandshake(t, w.NewGate(gate.Options{}, gate.NewQuery("faulty", "", func(context.Context, *search.View, struct{}) (gate.Result, error) {
		panic("boom")
	})), "", "")
	newPaddedPing := func(size int) string {
		const start, end = `{"jsonrpc":"2.0","id":1,"method":"ping"`, "}"
		return start + strings.Repeat(" ", size-len(start)-len(end)) + end
	}
	for line, expected := range map[string]int{
		`{"jsonrpc":"2.0","id":1,`: mcp.PARSE_ERROR,
		"\xff\x00":                 mcp.PARSE_ERROR,
		`[]`:                       mcp.INVALID_REQUEST,
		`null`:                     mcp.INVALID_REQUEST,
		`{"jsonrpc":"2.0","id":1}`: mcp.INVALID_REQUEST,

		`{"jsonrpc":"1.0","id":1,"method":"ping"}`:                              mcp.INVALID_REQUEST,
		`{"jsonrpc":"2.0","id":{},"method":"ping"}`:                             mcp.INVALID_REQUEST,
		`{"jsonrpc":"2.0","id":1,"method":"dance"}`:                             mcp.METHOD_NOT_FOUND,
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":7}`:             mcp.INVALID_REQUEST,
		`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"no"}}`: mcp.INVALID_PARAMS,

		newPaddedPing(gate.MaxMessageBytes) + "\r": 0,
		newPaddedPing(gate.MaxMessageBytes + 1):    mcp.INVALID_REQUEST,
		newPaddedPing(3 * gate.MaxMessageBytes):    mcp.INVALID_REQUEST,
		"\ufeff" + newPaddedPing(50):               0,
	} {
		c.send(line)
		if actual := c.receiveNonNotification().Error.Code; actual != expected {
			t.Errorf("%q: code %d, expected %d", gate.Truncate(line, 80), actual, expected)
		}
	}
	if rows := w.ListAuditRows(); len(rows) != 1 || rows[0].Tool != "no" || rows[0].Client != "Unknown Client" {
		t.Errorf("expected only the unknown tool in the audit log, got %+v", rows)
	}
	fixture.AssertContains(t, c.callTool("faulty", "{}"), "Error: faulty failed with an internal error")
	fixture.AssertContains(t, w.ReadLog(), "boom", `"error_code":"INTERNAL"`)
	fixture.AssertContains(t, c.callTool("grep", `{"pattern":"Renew"}`), "billing/charge.go")
	if n := strings.Count(w.ReadLog(), "dev mode"); n != 1 {
		t.Errorf("%d dev mode warnings, expected 1", n)
	}
}

// newBlockingTool returns a tool that blocks until its call is cancelled.
func newBlockingTool() *gate.Tool {
	return gate.NewAction(gate.Spec{Name: "stuck", Level: auth.Project}, func(ctx context.Context, _ *gate.Call, _ struct{}) (gate.Result, error) {
		<-ctx.Done()
		return gate.Result{}, ctx.Err()
	})
}

func TestCancelledCallIsAuditedWithoutResponse(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithHandshake(t, w.NewGate(gate.Options{}, newBlockingTool()), "test", "")
	c.sendRequest("tools/call", formatToolCall("stuck", "{}"))
	fixture.AssertContains(t, c.callTool("status", "{}"), `"projects"`)
	c.send(fmt.Sprintf(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":%d}}`, c.id-1))
	fixture.Must(t, c.in.Close())
	if rest, _ := io.ReadAll(c.lines); len(rest) > 0 {
		t.Errorf("got %s", rest)
	}
	fixture.AssertContains(t, fmt.Sprint(w.ListAuditRows()), "stuck 0 error CANCELLED")
}

func TestSaturatedTokenDoesNotBlockOtherTokensOrCancellation(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithHandshake(t, w.NewGate(gate.Options{}, newBlockingTool()), "test", "")
	formatTokenArguments := func(agent string) string {
		return fmt.Sprintf(`{"session_id":%q}`, w.IssueToken(agent, gatetest.NewProjectScope(gatetest.Web)))
	}
	busyArguments := formatTokenArguments("busy")
	for range 2 * rpc.MaxRunning {
		c.sendRequest("tools/call", formatToolCall("stuck", busyArguments))
	}
	c.send(fmt.Sprintf(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":%d}}`, c.id))
	fixture.AssertContains(t, c.callTool("find_files", formatTokenArguments("other")), "charge.go")
	fixture.WaitUntil(t, "the last call is audited", func() bool { return strings.Contains(w.ReadLog(), "CANCELLED") })
	w.Revoke("busy")
	for range 2*rpc.MaxRunning - 1 {
		fixture.AssertContains(t, c.getText(c.receiveNonNotification()), "Error: Invalid session")
	}
}

func TestOversizedJSONIsRejectedBeforeDecoding(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithHandshake(t, w.NewGate(gate.Options{}), "test", "")
	for value, expected := range map[string]string{
		strings.Repeat("[", 40) + strings.Repeat("]", 40):                 "limit of 32 levels",
		strings.Repeat(`{"]":[`, 100_000) + strings.Repeat("]}", 100_000): "limit of 32 levels",
		"[" + strings.Repeat("{},", 300_000) + "{}]":                      "limit of 25000 values",
	} {
		fixture.AssertContains(t, c.callTool("grep", `{"pattern":"x","globs":`+value+"}"), "Error: ", expected)
		if m := c.roundTrip("ping", `"_meta":{"x":`+value+"}"); m.Error.Code != mcp.INVALID_REQUEST || string(m.ID) != fmt.Sprint(c.id) {
			t.Errorf("outside the arguments: %+v", m)
		}
	}
	fixture.AssertNotContains(t, c.callTool("grep", `{"literal":true,"pattern":"\"`+strings.Repeat("[,", 600)+`"}`), "Error: ")
	fixture.AssertElements(t, "audit rows", []int{len(w.ListAuditRows())}, 4)
}

func TestPendingRequestsCompleteAfterInputCloses(t *testing.T) {
	const callCount = 200 // exceeds MaxRunning
	c := dial(t, gatetest.NewEnv(t).NewGate(gate.Options{}, newBlockingTool()))
	c.sendRequest("tools/call", formatToolCall("stuck", "{}"))
	go func() {
		for id := range callCount {
			fmt.Fprintf(c.in, "\n"+`{"jsonrpc":"2.0","id":"%d","method":"tools/call","params":{%s}}`, id, formatToolCall("list_collections_tool", "{}"))
		}
		_ = c.in.Close()
	}()
	out, err := io.ReadAll(c.lines)
	fixture.Must(t, err)
	if successCount, cancelledCount := strings.Count(string(out), `{\"results\":[{`), strings.Count(string(out), "was cancelled"); successCount != callCount || cancelledCount != 1 {
		t.Errorf("%d calls succeeded and %d cancelled, expected %d and 1", successCount, cancelledCount, callCount)
	}
}

func TestReindexReportsProgressBeforeItsResult(t *testing.T) {
	c := dialWithHandshake(t, gatetest.NewEnv(t).NewGate(gate.Options{}), "test", "")
	fixture.AssertContains(t, c.getText(c.roundTrip("tools/call", formatToolCall("reindex", `{"project_id":1,"mode":"full"}`)+`,"_meta":{"progressToken":"p"}`)), `"indexed":2`)
	if len(c.notifications) == 0 {
		t.Fatal("no progress")
	}
	last := c.notifications[len(c.notifications)-1]
	fixture.AssertContains(t, last.Method+string(last.Params), "notifications/progress", `"progress":2`, `"total":2`, `"progressToken":"p"`)
}

// BenchmarkRoundTrip measures a selective grep through pipes, with a token and the audit.
func BenchmarkRoundTrip(b *testing.B) {
	w := gatetest.NewEnv(b)
	c := dialWithHandshake(b, w.NewGate(gate.Options{Token: w.IssueToken("a", gatetest.NewProjectScope(gatetest.Web))}), "test", "")
	b.ReportAllocs()
	for b.Loop() {
		if actual := c.callTool("grep", `{"pattern":"Renew"}`); !strings.Contains(actual, "charge.go") {
			b.Fatal(actual)
		}
	}
}

// BenchmarkLargeReply measures a read_file reply of maximum size, where encoding dominates.
func BenchmarkLargeReply(b *testing.B) {
	w := gatetest.NewEnv(b)
	w.WriteFile("web/long.go", strings.Repeat(gatetest.BillingSource, 200))
	w.Index("web")
	c := dialWithHandshake(b, w.NewGate(gate.Options{Token: w.IssueToken("a", gatetest.NewProjectScope(gatetest.Web))}), "test", "")
	b.ReportAllocs()
	for b.Loop() {
		c.sendRequest("tools/call", formatToolCall("read_file", `{"file_path":"long.go","end_line":1500}`))
		if line, _ := c.lines.ReadBytes('\n'); len(line) < 20_000 {
			b.Fatalf("%s", line)
		}
	}
}
