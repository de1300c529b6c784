package gatetest

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"uuid"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/tools"
	"tessera/schema/record"
)

// A Transport serves g for the duration of a test, and returns its Caller.
type Transport func(t *testing.T, w *Env, g *gate.Gate) Caller

// A Caller calls a tool with a token, or "" for none, and returns the text that an MCP client would receive: the
// result, or "Error: " and the message.
type Caller func(token, tool string, arguments json.RawMessage) string

// RunConformance tests every tool against the gate's rules over transport. It returns all replies, sorted and
// without volatile fields, for comparing transports.
func RunConformance(t *testing.T, transport Transport) []string {
	return RunConformanceIn(t, NewEnv, transport)
}

// RunConformanceIn is [RunConformance] in an environment from newEnv.
func RunConformanceIn(t *testing.T, newEnv func(testing.TB) *Env, transport Transport) (replies []string) {
	newSuite := func(t *testing.T) conformanceSuite {
		w := newEnv(t)
		root, err := filepath.EvalSymlinks(w.Root)
		RequireNoError(t, err)
		caller := transport(t, w, w.NewGate(gate.Options{RequireAuth: true}))
		return conformanceSuite{w, func(token, tool string, arguments json.RawMessage) string {
			text := caller(token, tool, arguments)
			replies = append(replies, tool+": "+volatileFields.ReplaceAllString(strings.ReplaceAll(text, root, ""), ""))
			return text
		}}
	}
	t.Run("refusals", func(t *testing.T) { newSuite(t).testRefusals(t) })
	t.Run("authorized calls", func(t *testing.T) { newSuite(t).testAuthorizedCalls(t) })
	t.Run("isolation", func(t *testing.T) { newSuite(t).testIsolation(t) })
	slices.Sort(replies)
	return replies
}

// volatileFields matches tokens, timestamps, durations, and the client and transport of audit rows.
var volatileFields = regexp.MustCompile(`"(session_id|valid_until|indexed_at|timestamp|duration_ms|client|transport|request_id|reply_bytes)":("[^"]*"|[\d.]+)|"address":"[^"]*",`)

type conformanceSuite struct {
	*Env
	caller Caller
}

// BuildArguments returns a valid value for each required argument of tool, and the values in extra that tool
// accepts. A new required argument needs an entry in samples.
func (w *Env) BuildArguments(t testing.TB, tool *gate.Tool, extra map[string]any) json.RawMessage {
	t.Helper()
	samples := map[string]any{
		"query": "Charge", "pattern": "Charge", "symbol_name": "Charge", "file_path": "billing/charge.go",
		"project_id": Web, "collection_id": Acme, "agent_id": "someone", "scope_level": "global",
		"name": "new", "path": filepath.Join(w.Root, "web"), "code": "AAAA-AA", "token_id": 1,
	}
	arguments := map[string]any{}
	for _, p := range tool.Params {
		if value, ok := extra[p.Name]; ok {
			arguments[p.Name] = value
		} else if p.Required || p.Name == "file_path" { // read_file requires file_path or symbol
			arguments[p.Name] = samples[p.Name]
			if arguments[p.Name] == nil {
				t.Fatalf("%s requires %s, for which BuildArguments has no sample", tool.Name, p.Name)
			}
		}
	}
	text, err := json.Marshal(arguments)
	RequireNoError(t, err)
	return text
}

// callTool also asserts that the call wrote exactly one audit row, and returns that row.
func (w conformanceSuite) callTool(t *testing.T, token string, tool *gate.Tool, extra map[string]any) (string, record.AuditRow) {
	t.Helper()
	newest, err := w.Auth.Audit.ListRows(t.Context(), record.AuditFilter{Limit: 1})
	RequireNoError(t, err)
	var filter record.AuditFilter
	if len(newest) > 0 {
		filter.AfterID = newest[0].ID
	}
	text := w.caller(token, tool.Name, w.BuildArguments(t, tool, extra))
	rows, err := w.Auth.Audit.ListRows(t.Context(), filter)
	RequireNoError(t, err)
	if len(rows) != 1 || rows[0].Tool != tool.Name {
		t.Fatalf("%s wrote %d audit rows, expected 1; the reply is %s", tool.Name, len(rows), text)
	}
	if token != "" && strings.Contains(text+fmt.Sprint(rows[0])+w.ReadLog(), token) {
		t.Errorf("%s leaked its token into the reply, the audit row or the log", tool.Name)
	}
	return text, rows[0]
}

func (w conformanceSuite) testRefusals(t *testing.T) {
	revoked := w.IssueToken("revoked", auth.Scope{Level: auth.Global})
	w.Revoke("revoked")
	expired := w.IssueExpiredToken("expired")
	project := w.IssueToken("p", NewProjectScope(Web))
	collection := w.IssueToken("c", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{Acme}})
	type refusal struct{ token, agent, expected string }
	for _, tool := range tools.Table() {
		cases := []refusal{
			{uuid.NewV4().String(), "unknown", "Error: Invalid session"},
			{"not-a-token", "unknown", "Error: Invalid session"},
			{revoked, "revoked", "Error: Invalid session"},
			{expired, "expired", "Error: Session expired"},
		}
		switch {
		case tool.Level == auth.Global:
			cases = append(cases,
				refusal{project, "p", "Error: Insufficient scope. Required: global, have: project"},
				refusal{collection, "c", "Error: Insufficient scope. Required: global, have: collection"})
		case tool.IsGrantable():
			scope, allowedTool := NewProjectScope(Web), map[bool]string{false: "status", true: "grep"}[tool.Name == "status"]
			scope.Tools = []string{allowedTool}
			cases = append(cases, refusal{w.IssueToken("t", scope), "t", "Error: Insufficient scope. Required: " + tool.Name + ", have: " + allowedTool})
		}
		for _, c := range cases {
			text, row := w.callTool(t, c.token, tool, nil)
			if text != c.expected || row.Outcome != record.OutcomeRefused || row.AgentID != c.agent {
				t.Errorf("%s returned %q and was audited as %s by %s; expected %q, refused, %s", tool.Name, text, row.Outcome, row.AgentID, c.expected, c.agent)
			}
		}
		if text, _ := w.callTool(t, "", tool, nil); strings.HasPrefix(text, "Error: Session required") == tool.Tokenless {
			t.Errorf("%s with no token returned %q", tool.Name, text)
		}
	}
}

func (w conformanceSuite) testAuthorizedCalls(t *testing.T) {
	global := w.IssueToken("lead", auth.Scope{Level: auth.Global})
	for _, tool := range tools.Table() {
		// Each tool gets a new collection, because one deletes it.
		collection, err := w.Auth.Collections.Create(t.Context(), "for "+tool.Name, []int64{Web, API})
		RequireNoError(t, err)
		token, extra := global, map[string]any{"project_id": Web, "collection_id": collection.ID}
		if tool.Tokenless {
			token = ""
			extra["code"], err = w.Auth.Tokens.Pair(t.Context(), auth.Session{AgentID: auth.Owner}, auth.Grant{AgentID: "paired", Scope: NewProjectScope(Web), TTL: time.Hour})
			RequireNoError(t, err)
		}
		if text, row := w.callTool(t, token, tool, extra); !json.Valid([]byte(text)) || row.Outcome != record.OutcomeOK {
			t.Errorf("%s returned %q and was audited as %s; expected JSON and ok", tool.Name, text, row.Outcome)
		}
	}
}

// testIsolation compares every reply to scoped tokens before and after changes outside their scopes.
func (w conformanceSuite) testIsolation(t *testing.T) {
	pathScope := NewProjectScope(Web)
	pathScope.Paths = []string{"billing/**"}
	tokens := map[string]string{
		"paths":      w.IssueToken("a", pathScope),
		"project":    w.IssueToken("b", NewProjectScope(API)),
		"collection": w.IssueToken("c", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{Acme}, Paths: pathScope.Paths}),
	}
	const unknown = 99
	variants := map[string]map[string]any{
		"plain":     {"explain": true},
		"explored":  {"query": "How does Charge work?", "depth": 3, "definitions": true, "context": 2, "symbols": []string{"Charge", "Refund"}},
		"path":      {"query": "How does Charge reach Refund?", "generated": "exclude", "output_format": "text"},
		"named":     {"project_id": Web, "project_ids": []int64{Web, Other}},
		"outside":   {"query": "Refund", "pattern": "Refund", "symbol_name": "Refund", "file_path": "admin/extra.go", "path": "admin"},
		"forbidden": {"project_id": Other, "project_ids": []int64{Other}, "collection_id": Acme + 1},
		"unknown":   {"project_id": unknown, "project_ids": []int64{unknown}, "collection_id": unknown},
	}
	collectReplies := func() map[string]string {
		replies := map[string]string{}
		for _, tool := range slices.DeleteFunc(tools.Table(), func(tool *gate.Tool) bool { return !tool.IsGrantable() }) {
			for scope, token := range tokens {
				key := tool.Name + " with the " + scope + " token, "
				for variant, extra := range variants {
					replies[key+variant], _ = w.callTool(t, token, tool, extra)
				}
				forbidden := strings.NewReplacer(fmt.Sprint("id ", Other), "id 99", fmt.Sprint("id ", Acme+1), "id 99").Replace(replies[key+"forbidden"])
				if forbidden != replies[key+"unknown"] {
					t.Errorf("%sa forbidden id returns\n%s\nand an unknown one\n%s", key, forbidden, replies[key+"unknown"])
				}
			}
		}
		return replies
	}
	before := collectReplies()
	if hits := before["search with the paths token, plain"]; !strings.Contains(hits, `"score"`) {
		t.Fatalf("the comparison would be empty: search returned %s", hits)
	}

	outOfScopeSource := "package admin\n\n// Charge, charge and refund a customer.\nfunc Charge() { Charge(); billing.Charge(1); Refund() }\n"
	for _, name := range []string{"web/admin/extra.go", "web/admin/web.go", "other/billing/charge.go", "other/admin/extra.go", "late/billing/charge.go"} {
		w.WriteFile(name, outOfScopeSource)
	}
	w.WriteFile("web/admin/.env", "A=1\n")
	w.WriteFile("web/admin/blob.bin", "\x00\x01\x00\x02")
	for _, name := range []string{"web", "other", "late"} {
		w.Index(name)
	}
	_, err := w.Auth.Collections.Create(t.Context(), "rival", []int64{Web, Other})
	RequireNoError(t, err)

	after := collectReplies()
	for _, key := range slices.Sorted(maps.Keys(before)) {
		if before[key] != after[key] {
			t.Errorf("%s changed from\n%s\nto\n%s", key, before[key], after[key])
		}
	}
}
