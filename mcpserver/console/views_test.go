package console

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

func TestEachViewIsAudited(t *testing.T) {
	v := signIn(t)
	var expected []string
	for _, view := range viewNames {
		v.get(view).assertPage(http.StatusOK, "Dev mode is on")
		name, _, _ := strings.Cut(view, "?")
		expected = append(expected, "owner, tessera-console, console "+name+", ok")
		if query := map[string]string{"projects": "status", "skipped": "console skipped files"}[name]; query != "" {
			expected = append(expected, "owner, tessera-console, "+query+", ok")
		}
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(viewTransport), expected...)
	v.get("audit").assertPage(http.StatusOK, "No calls match")
	v.get("audit?views=on").assertPage(http.StatusOK, "console tokens")

	must(t, v.Auth.Tokens.SetAuthRequired(t.Context(), true))
	v.get("tokens").assertPage(http.StatusOK, "Tokens are required")
}

func TestProjectsShowSkippedFilesAndReasons(t *testing.T) {
	v := signIn(t)
	v.WriteFile("web/logo.png", "\x89PNG\x00\x00")
	v.WriteFile("web/.env.live", "A=1")
	v.Index("web")
	v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))
	v.get("projects").assertPage(http.StatusOK, "Projects 3 Files indexed 6 Active tokens 1", "web ready collection acme",
		"Readable by 1 token Updated", "2 skipped", "binary A binary file. List all logo.png", "security Its name suggests credentials").assertNotContains(".env.live")
}

func TestTokensShowScopeOfEachActiveToken(t *testing.T) {
	v := signIn(t)
	v.IssueExpiredToken("late")
	pathToken := v.IssueToken("narrow", auth.Scope{Level: auth.Project, ProjectIDs: []int64{gatetest.API}, Paths: []string{"billing/**"}, Tools: []string{"grep"}})
	v.IssueToken("team", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{gatetest.Acme}})
	page := v.get("tokens").assertPage(http.StatusOK, "api path billing/** tools grep", "collection acme web api").assertNotContains("late")
	if strings.Contains(page.body, pathToken) || strings.Contains(page.body, string(auth.ComputeDigest(pathToken))) {
		t.Error("the page contains a token or its digest")
	}
}

func TestAuditIsChartedFilteredAndPaged(t *testing.T) {
	v := signIn(t)
	addRows := func(n int, agent, tool, outcome string, age time.Duration) {
		for i := range n {
			row := record.AuditRow{Timestamp: time.Now().Add(-age), AgentID: agent, Tool: tool, Outcome: outcome, Arguments: fmt.Sprintf(`["%s-%d"]`, outcome, i)}
			must(t, v.Auth.Audit.Add(t.Context(), row))
		}
	}
	addRows(1, "old", "grep", record.OutcomeOK, 48*time.Hour)
	addRows(rowsPerPage, "busy", "search", record.OutcomeOK, 0)
	addRows(2, "curl", "grep", record.OutcomeRefused, 0)
	addRows(1, "curl", "search", record.OutcomeError, 0)

	first := v.get("audit").assertPage(http.StatusOK, "Allowed 50 Refused 2 Failed 1 busy 50 0 0 curl 0 2 1 Time", `"ok-3"`).assertNotContains(`"ok-2"`)
	v.get(first.findNextURL()).assertPage(http.StatusOK, `"ok-2"`, `"ok-0"`, "Newest").assertNotContains(`"ok-3"`, "Older")
	v.get("audit?agent=curl").assertPage(http.StatusOK, "Allowed 0 Refused 2 Failed 1", `"error-0"`).assertNotContains(`"ok-`)
	v.get("audit?tool=grep&since=all").assertPage(http.StatusOK, "curl 0 2 0 old 1 0 0").assertNotContains("busy")
	v.get("audit?outcome=error").assertPage(http.StatusOK, `"error-0"`).assertNotContains(`"refused-`, `"ok-`)
	v.get("audit?since=yesterday").assertPage(http.StatusBadRequest, "is not a duration or timestamp")
}

func TestAuditShowsATimelineAndAttempts(t *testing.T) {
	v := signIn(t)
	for _, row := range []record.AuditRow{
		{Timestamp: time.Now().Add(-20 * time.Hour), AgentID: "busy", Outcome: record.OutcomeOK},
		{Timestamp: time.Now(), AgentID: "curl", Outcome: record.OutcomeRefused, Attempt: record.OutOfScope, OmittedCount: 6},
	} {
		must(t, v.Auth.Audit.Add(t.Context(), row))
	}
	for _, since := range []string{"24h", "all"} {
		v.get("audit?since="+since).assertPage(http.StatusOK, "1 attempt to exceed a scope", "1 allowed, 0 refused", "0 allowed, 7 refused", "out of scope and 6 more")
	}
	v.get("audit?attempts=on").assertPage(http.StatusOK, "curl").assertNotContains("busy")
}

func TestTokensShowLastUseAndConsentsShowArguments(t *testing.T) {
	v := signIn(t)
	token := v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))
	v.get("tokens").assertPage(http.StatusOK, "never")
	g := v.NewGate(gate.Options{Token: token, AskConsent: true})
	if _, err := g.Call(t.Context(), g.NewStdioConn(), gate.Request{Tool: "grep", Arguments: []byte(`{"pattern":"<b>Refund"}`)}); err == nil {
		t.Fatal("the call succeeded without consent")
	}
	v.get("tokens").assertNotContains("never")
	if page := v.get("consents").assertPage(http.StatusOK, "Its latest call", "Refund"); strings.Contains(page.body, "<b>") {
		t.Error("the arguments are not HTML-escaped")
	}
}

func TestSearchAsReturnsTheAgentsReply(t *testing.T) {
	v := signIn(t)
	token := v.IssueToken("reviewer", auth.Scope{Level: auth.Project, ProjectIDs: []int64{gatetest.Web}, Paths: []string{"billing/**"}})
	var expected []string
	for _, c := range []struct{ tool, argument, query string }{
		{"search", "query", "Charge"}, {"grep", "pattern", "Charge"}, {"symbols", "query", "Re*"},
		{"find_files", "pattern", ".go"}, {"read_file", "file_path", "billing/charge.go"},
	} {
		expectedReply, err := v.callTool(gate.Options{Token: token}, c.tool, fmt.Sprintf(`{%q: %q}`, c.argument, c.query))
		must(t, err)
		page := v.get("search?as=1&tool="+c.tool+"&q="+c.query).assertPage(http.StatusOK, "web billing/charge.go").assertNotContains("admin", "api")
		if actualReply := page.findSubmatch(`</summary><pre>(.*)</pre>`); actualReply != expectedReply {
			t.Errorf("%s:\n actual %s\nexpected %s", c.tool, actualReply, expectedReply)
		}
		expected = append(expected, "owner, as token 1 (reviewer), "+c.tool+", ok")
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(gate.PreviewTransport), expected...)

	assertContains(t, v.get("search?as=1&q=the+customer").body, "<mark>customer</mark>")
	v.get("search?as=1&tool=read_file&q=admin/web.go").assertPage(http.StatusOK, "Error: File not found")
	v.get("search?as=1&tool=grep&q=Refund").assertPage(http.StatusOK, "No results")
	v.get("search?as=1&tool=grep&q=(").assertPage(http.StatusOK, "Error: ")
	v.get("search?as=1&tool=reindex&q=1").assertPage(http.StatusBadRequest)

	v.IssueToken("admin", globalScope)
	v.Revoke("reviewer")
	v.get("search?as=1&q=Charge").assertPage(http.StatusOK, "That token is no longer valid").assertNotContains("charge.go")
}

func TestSearchAsPaginatesTruncatedReply(t *testing.T) {
	v := signIn(t)
	var text strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&text, "entry %d; %s\n", i+1, strings.Repeat("x", 50))
	}
	v.WriteFile("web/long.txt", text.String())
	v.Index("web")
	v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))

	matches := v.get("search?tool=grep&q=entry").assertPage(http.StatusOK, "entry 50;").assertNotContains("entry 51;")
	v.get(matches.findNextURL()).assertPage(http.StatusOK, "entry 51;").assertNotContains("entry 50;")
	file := v.get("search?tool=read_file&q=long.txt").assertPage(http.StatusOK, "entry 1;").assertNotContains("entry 1000;")
	v.get(file.findNextURL()).assertPage(http.StatusOK, "entry 1000;").assertNotContains("entry 1;", "More")
}
