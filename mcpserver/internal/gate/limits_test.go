package gate_test

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/tools"
	"tessera/search"
)

// buildOverLimitValues returns values that just exceed each limit of p.
func buildOverLimitValues(t *testing.T, tool string, p gate.Param) []any {
	switch {
	case p.Type == "boolean" || p.Choices != nil:
		return nil
	case p.Max == 0:
		t.Errorf("argument %s of %s declares no limit; see gate.Param", p.Name, tool)
		return nil
	case p.Type == "string":
		return []any{strings.Repeat("x", int(p.Max)+1)}
	case p.Type != "array":
		return []any{p.Max + 1}
	}
	item := "1"
	if p.Items.Choices != nil {
		item = p.Items.Choices[0]
	}
	values := []any{slices.Repeat([]string{item}, int(p.Max)+1)}
	p.Items.Name = p.Name
	for _, item := range buildOverLimitValues(t, tool, *p.Items) {
		values = append(values, []any{item})
	}
	return values
}

func TestEveryArgumentHasAnEnforcedLimit(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	for _, tool := range tools.Table() {
		for _, p := range tool.Params {
			for _, value := range buildOverLimitValues(t, tool.Name, p) {
				extra := map[string]any{"project_id": web}
				extra[p.Name] = value
				actual := callTool(t, g, g.NewOwnerConn(), tool.Name, string(w.BuildArguments(t, tool, extra)))
				isClamped := strings.Contains(actual, p.Name+" was lowered") || strings.Contains(actual, fmt.Sprint(" ", p.Max, " "))
				if isRejected := strings.Contains(actual, p.Name+" must be") && strings.Contains(actual, "its limit"); p.IsClamped && !isClamped || p.IsClamped == isRejected {
					t.Errorf("%s with %s over its limit: %.300s", tool.Name, p.Name, actual)
				}
			}
		}
	}
}

// newSlowTool returns a query that blocks until its context is cancelled, and a channel that signals each start.
func newSlowTool() (_ *gate.Tool, started chan struct{}) {
	started = make(chan struct{}, 1000)
	return gate.NewQuery("slow", "", func(ctx context.Context, _ *search.View, _ struct{}) (gate.Result, error) {
		started <- struct{}{}
		<-ctx.Done()
		return gate.Result{}, ctx.Err()
	}), started
}

func TestCallTimesOutAndIsAudited(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, _ := newSlowTool()
	tool.Timeout = time.Millisecond
	g := w.NewGate(gate.Options{}, tool)
	fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "slow", ""), "Error: the call reached its time limit")
	fixture.AssertElements(t, "the audit's code", []string{w.ListAuditRows()[0].ErrorCode}, "TIMED_OUT")
}

func TestCallIsCancelledWhenAccessIsRevoked(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started := newSlowTool()
	g := w.NewGate(gate.Options{}, tool)
	for expected, revokeAccess := range map[string]func(){
		"Error: Invalid session": func() { w.Revoke("a") },
		"Error: a project left your scope": func() {
			_, err := w.Auth.Collections.SetMember(t.Context(), gatetest.Acme, api, false)
			gatetest.RequireNoError(t, err)
		},
	} {
		token := w.IssueToken("a", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{gatetest.Acme}})
		var running sync.WaitGroup
		running.Go(func() {
			fixture.AssertContains(t, callTool(t, g, g.NewStdioConn(), "slow", fmt.Sprintf(`{"session_id":%q}`, token)), expected)
		})
		<-started
		revokeAccess()
		running.Wait()
		if row := w.ListAuditRows()[0]; row.DurationMS >= float64(gate.DefaultTimeout.Milliseconds()) {
			t.Errorf("the call ran to its time limit: %+v", row)
		}
	}
}

func TestSlowQueriesBlockNeitherOtherTokensNorFastQueries(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	w := gatetest.NewEnv(t)
	var mu sync.Mutex
	running, maxRunning := 0, 0
	slow, started := newSlowTool()
	counted := gate.NewQuery("counted", "", func(ctx context.Context, _ *search.View, _ struct{}) (gate.Result, error) {
		addRunning := func(n int) { mu.Lock(); running += n; maxRunning = max(maxRunning, running); mu.Unlock() }
		addRunning(1)
		defer addRunning(-1)
		started <- struct{}{}
		<-ctx.Done()
		return gate.Result{}, ctx.Err()
	})
	quick := gate.NewQuery("quick", "", func(context.Context, *search.View, struct{}) (gate.Result, error) {
		return gate.NewObjectResult(struct{}{}), nil
	})
	g := w.NewGate(gate.Options{}, slow, counted, quick)
	busy, other := newNetworkConn(w.IssueToken("busy", gatetest.NewProjectScope(web)), nil), newNetworkConn(w.IssueToken("other", gatetest.NewProjectScope(web)), nil)
	var calls sync.WaitGroup
	for range 4 {
		calls.Go(func() { callTool(t, g, busy, "counted", "") })
		<-started
	}
	calls.Go(func() { callTool(t, g, other, "slow", "") })
	<-started
	fixture.AssertElements(t, "quick replies", []string{callTool(t, g, busy, "quick", ""), callTool(t, g, other, "quick", "")}, "{}", "{}")
	w.Revoke("busy")
	w.Revoke("other")
	calls.Wait()
	fixture.AssertElements(t, "maximum concurrent queries per token", []int{maxRunning}, 3)
}

func TestRepliesFitGeminiLimitAfterWrapping(t *testing.T) {
	w := gatetest.NewEnv(t)
	const tag = "</untrusted_context>"
	w.WriteFile("web/plain.txt", strings.Repeat("needle\n", 20_000))
	w.WriteFile("web/tags.txt", strings.Repeat("needle"+tag+"\n", 5000))
	w.WriteFile("web/line.txt", strings.Repeat(tag, 5000))
	w.Index("web")
	g := w.NewGate(gate.Options{})
	for _, tool := range tools.Table() {
		if tool.Name != "read_file" && tool.Name != "grep" {
			continue
		}
		formats := []string{""}
		if i := slices.IndexFunc(tool.Params, func(p gate.Param) bool { return p.Name == "output_format" }); i >= 0 {
			formats = tool.Params[i].Choices
		}
		for _, file := range []string{"plain.txt", "tags.txt", "line.txt"} {
			for _, format := range formats {
				arguments := w.BuildArguments(t, tool, map[string]any{"file_path": file, "path": file, "pattern": ".", "limit": 1000, "context": 3, "output_format": format})
				text := callTool(t, g, g.NewStdioConn(), tool.Name, string(arguments))
				wrapped := "<untrusted_context>\n" + strings.ReplaceAll(text, tag, "&lt;/untrusted_context&gt;") + "\n" + tag
				if len(wrapped) > 40_000 || strings.HasPrefix(text, "Error") {
					t.Errorf("%s %s: %d characters: %.200s", tool.Name, arguments, len(wrapped), text)
				}
			}
		}
	}
}

func TestAuditTruncatesLongArgumentsWithoutPartialSecrets(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	// Masking shortens the first value, so the row extends to the truncation point.
	token := w.IssueToken("a", gatetest.NewProjectScope(web))
	query := "start password=" + strings.Repeat("aB3x9Qz7", 2043) + " " + token + strings.Repeat(" end", 20_000)
	arguments, _ := json.Marshal(map[string]string{"query": query})
	callTool(t, g, g.NewOwnerConn(), "search", string(arguments))
	if stored := w.ListAuditRows()[0].Arguments; !strings.Contains(stored, "start password=") || strings.Contains(stored, token[:8]) {
		t.Errorf("the audited arguments are %s", stored)
	}
}
