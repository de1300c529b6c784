package tools_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/tools"
	"tessera/schema/record"
)

// markerPattern matches the marker that markLines puts on each line: the file's index in markedPaths, and the line.
var markerPattern = regexp.MustCompile(`\bF(\d+)L(\d+)\b`)

// markedPaths contains no path that is a substring of another.
var markedPaths = []string{"ledger/post.go", "ledger/post_test.go", "cli/main.go", "spare/my copy.go", "ledger/moved.go", "ledger/before.go", "2nd/`odd`.go", "assets/blob.bin"}

func markLines(fileIndex int, text string) string {
	var marked strings.Builder
	for i, line := range strings.Split(text, "\n") {
		fmt.Fprintf(&marked, "%s // F%dL%d\n", line, fileIndex, i+1)
	}
	return marked.String()
}

// newMarkedEnv adds a git repository with uncommitted changes to an Env, and returns its project ID.
func newMarkedEnv(t *testing.T) (*gatetest.Env, int64) {
	env := gatetest.NewEnv(t)
	const post = "package ledger\n\nfunc Post(cents int) int {\n\ttotal := Round(cents)\n\treturn total\n}\n\nfunc Round(n int) int {\n\treturn n\n}"
	tree := fixture.NewTree(t, "marked", fixture.Files{
		"go.mod":       "module example.com/marked\n",
		markedPaths[0]: markLines(0, post),
		markedPaths[1]: markLines(1, "package ledger\n\nimport \"testing\"\n\nfunc TestPost(t *testing.T) {\n\tPost(1)\n}"),
		markedPaths[2]: markLines(2, "package main\n\nimport \"example.com/marked/ledger\"\n\nfunc main() {\n\tledger.Post(2)\n}"),
		markedPaths[3]: markLines(3, "package spare\n\nfunc Post() {\n}"),
		markedPaths[5]: markLines(4, "package ledger\n\nfunc Repost() {\n\tPost(3)\n}"),
		markedPaths[6]: markLines(6, "package second\n\n// Post ```"),
		markedPaths[7]: "\x00\x01\x02",
	})
	tree.Git("init", "-q")
	tree.Commit()
	tree.Move(markedPaths[5], markedPaths[4])
	tree.Write(markedPaths[0], markLines(0, strings.Replace(post, "return total", "return total + 1", 1)))
	env.Root = tree.Dir
	env.Index(".")
	return env, gatetest.Other + 1
}

// listArgumentVariants returns arguments that make tool return each of its reply shapes: each boolean and each
// choice alone, and the entries of shapeVariants that it accepts.
func listArgumentVariants(tool *gate.Tool) []map[string]any {
	shapeVariants := []map[string]any{
		{"limit": 1}, {"offset": 1}, {"context": 2}, {"depth": 1}, {"start_line": 3, "end_line": 4}, {"start_line": 99},
		{"symbol": "Post", "file_path": ""}, {"symbols": []string{"Post", "Round"}, "file_path": ""}, {"file_path": "other/post.go"},
		{"query": ""}, {"query": "main Round"}, {"symbol_name": "ledger.Post"}, {"symbol_name": "main", "to": "Round"}, {"pattern": ""},
	}
	variants := []map[string]any{{}}
	accepted := map[string]bool{}
	for _, p := range tool.Params {
		accepted[p.Name] = true
		if p.Type == "boolean" {
			variants = append(variants, map[string]any{p.Name: true})
		}
		for _, choice := range p.Choices {
			if p.Name != "output_format" {
				variants = append(variants, map[string]any{p.Name: choice})
			}
		}
	}
	return append(variants, slices.DeleteFunc(shapeVariants, func(variant map[string]any) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(variant)), func(name string) bool { return !accepted[name] })
	})...)
}

// TestAuditRowMatchesReply compares each row with a substring search of the reply, which is independent of the
// reply's structure. If it fails for a new reply type, follow the conventions of package disclosure.
func TestAuditRowMatchesReply(t *testing.T) {
	env, projectID := newMarkedEnv(t)
	g := env.NewGate(gate.Options{})
	tokens := []string{env.IssueToken("one project", gatetest.NewProjectScope(projectID)), env.IssueToken("all projects", auth.Scope{Level: auth.Global})}
	for _, tool := range tools.Table() {
		formats := []string{""}
		if i := slices.IndexFunc(tool.Params, func(p gate.Param) bool { return p.Name == "output_format" }); i >= 0 {
			formats = tool.Params[i].Choices
		}
		for _, format := range formats {
			fileCount := 0
			for _, variant := range listArgumentVariants(tool) {
				extra := map[string]any{"query": "Post", "pattern": "Post", "symbol_name": "Post", "file_path": markedPaths[0], "output_format": format}
				if tool.Effect == gate.ReadOnly {
					extra["project_id"] = projectID
				}
				maps.Copy(extra, variant)
				arguments := env.BuildArguments(t, tool, extra)
				for _, token := range tokens {
					request := gate.Request{Tool: tool.Name, Arguments: fmt.Appendf(nil, `{"session_id":%q%s`, token, strings.Replace(","+string(arguments[1:]), ",}", "}", 1))}
					reply, err := g.Call(t.Context(), g.NewOwnerConn(), request)
					if err != nil {
						reply.Text = err.Error()
					}
					rows, err := env.Auth.Audit.ListRows(t.Context(), record.AuditFilter{Limit: 1})
					fixture.Must(t, err)
					if problem := compareRowWithReply(rows[0], reply.Text, projectID); problem != "" {
						t.Errorf("%s %s: %s\nrow: %v\nreply: %.1500s", tool.Name, arguments, problem, rows[0].Files, reply.Text)
					}
					fileCount += len(rows[0].Files)
				}
			}
			if isQuery := tool.PerProject && tool.Effect == gate.ReadOnly; isQuery && fileCount == 0 && !slices.Contains([]string{"collection_map", "cross_refs"}, tool.Name) {
				t.Errorf("%s in format %q never returned a file; extend the fixture or the argument variants", tool.Name, format)
			}
		}
	}
}

// echoPattern matches the arguments of earlier calls in a reply of audit_log, which their callers wrote.
var echoPattern = regexp.MustCompile(`"arguments":"(\\.|[^"\\])*"`)

// compareRowWithReply returns the first discrepancy, or "".
func compareRowWithReply(row record.AuditRow, reply string, projectID int64) string {
	if row.ReplyBytes != len(reply) {
		return fmt.Sprintf("reply_bytes is %d, expected %d", row.ReplyBytes, len(reply))
	}
	reply = echoPattern.ReplaceAllString(reply, "")
	recorded := map[string]record.LineRanges{}
	for _, file := range row.Files {
		if !strings.Contains(reply, strings.TrimSuffix(file.Path, "/")) || row.ProjectNames[file.ProjectID] == "" {
			return fmt.Sprintf("%q is not in the reply, or project %d has no name", file.Path, file.ProjectID)
		}
		if file.ProjectID == projectID {
			recorded[file.Path] = file.Lines
		}
	}
	for _, path := range markedPaths {
		if _, isRecorded := recorded[path]; !isRecorded && strings.Contains(reply, path) {
			return path + " is not in the row"
		}
	}
	for _, marker := range markerPattern.FindAllStringSubmatch(reply, -1) {
		fileIndex, _ := strconv.Atoi(marker[1])
		line, _ := strconv.Atoi(marker[2])
		if !slices.ContainsFunc(recorded[markedPaths[fileIndex]], func(r record.LineRange) bool { return r.First <= line && line <= r.Last }) {
			return fmt.Sprintf("line %d of %s is not in the row", line, markedPaths[fileIndex])
		}
	}
	return ""
}

func TestAuditRowHasOnlyTheLinesThatFitInTheReply(t *testing.T) {
	env := gatetest.NewEnv(t)
	env.WriteFile("web/long.txt", strings.Repeat("a line of forty bytes, with its newline\n", 5000))
	env.Index("web")
	owner := ownerClient{t, env.NewGate(gate.Options{})}
	var page pagedReply
	fixture.Must(t, json.Unmarshal([]byte(owner.callTool("read_file", `{"file_path":"long.txt","start_line":10}`)), &page))
	fixture.AssertEqual(t, "lines", env.ListAuditRows()[0].Files[0].Lines.String(), fmt.Sprint("10-", page.NextOffset-1))

	for format, expected := range map[string]string{"json": "7-9", "text": "7-9", "markdown": "7-9", "files": ""} {
		owner.callTool("grep", `{"pattern":"negative","context":1,"project_ids":[2],"output_format":%q}`, format)
		fixture.AssertEqual(t, format, fmt.Sprint(env.ListAuditRows()[0].Files), "[{2 billing/charge.go "+expected+"}]")
	}
}

func TestAuditLogPagesThroughTheFilesOfALargeRow(t *testing.T) {
	env := gatetest.NewEnv(t)
	files := make([]record.DisclosedFile, 2000)
	for i := range files {
		files[i] = record.DisclosedFile{ProjectID: gatetest.Web, Path: fmt.Sprintf("src/file%04d.go", i)}
	}
	fixture.Must(t, env.Auth.Audit.Add(t.Context(), record.AuditRow{AgentID: "bulk", Tool: "grep", RequestID: "R", Files: files}))
	_, err := env.Auth.Audit.Seal(t.Context())
	fixture.Must(t, err)
	owner := ownerClient{t, env.NewGate(gate.Options{})}
	fixture.AssertContains(t, owner.callTool("audit_log", `{"agent_id":"bulk"}`), `"files_omitted":19`)
	fixture.AssertContains(t, owner.callTool("audit_log", `{"file":"file1999.go"}`), `"files":[{"project_id":1,"file_path":"src/file1999.go"}]`)
	fileCount := 0
	for _, page := range owner.fetchAllPages("audit_log", `{"request_id":"R","files":true,"limit":1000,"offset":%d}`) {
		fileCount += len(page.Results)
	}
	fixture.AssertEqual(t, "file count", fileCount, len(files))
}

func TestDelegateReadsOnlyItsDescendantsRows(t *testing.T) {
	env := gatetest.NewEnv(t)
	client := ownerClient{t, env.NewGate(gate.Options{})}
	scope := gatetest.NewProjectScope(gatetest.Web)
	scope.Delegate = true
	lead, rival := env.IssueToken("lead", scope), env.IssueToken("rival", scope)
	issue := func(issuer, agentID string) string {
		session, err := env.Auth.Tokens.GetCallerSession(t.Context(), issuer)
		fixture.Must(t, err)
		token, _, err := env.Auth.Tokens.Issue(t.Context(), session, auth.Grant{AgentID: agentID, Scope: scope, TTL: auth.DefaultTTL})
		fixture.Must(t, err)
		return token
	}
	child := issue(lead, "child")
	grandchild := issue(child, "grandchild")
	client.callTool("grep", `{"session_id":%q,"pattern":"negative","project_ids":[1,3]}`, grandchild)
	client.callTool("grep", `{"session_id":%q,"pattern":"Refund"}`, issue(rival, "stranger"))
	env.Revoke("child")
	client.callTool("status", `{"session_id":%q}`, grandchild)

	for _, arguments := range []string{`"limit":100`, `"files":true`, `"file":"*.go"`} {
		reply := client.callTool("audit_log", `{"session_id":%q,%s}`, lead, arguments)
		fixture.AssertContains(t, reply, `"grandchild"`, "billing/charge.go")
		fixture.AssertNotContains(t, reply, "stranger", "admin/web.go", `"lead"`, `"other"`)
	}
	fixture.AssertContains(t, client.callTool("audit_log", `{"session_id":%q,"attempts":true}`, lead), "revoked_token")
	fixture.AssertContains(t, client.callTool("audit_log", `{"agent_id":"grandchild"}`), `"3":"other"`)
	fixture.AssertContains(t, client.callTool("audit_log", `{"session_id":%q}`, env.IssueToken("plain", gatetest.NewProjectScope(gatetest.Web))), "Insufficient scope")
}

func TestEmptyResultInAnInScopeFileIsNotAnAttempt(t *testing.T) {
	env := gatetest.NewEnv(t)
	client := ownerClient{t, env.NewGate(gate.Options{})}
	scope := gatetest.NewProjectScope(gatetest.Web)
	scope.Paths = []string{"billing/**"}
	token := env.IssueToken("scoped", scope)
	for path, expected := range map[string]string{"charge.go": "", "*.rs": "", "billing": "", "web.go": record.OutOfScope, "admin": record.OutOfScope} {
		client.callTool("grep", `{"session_id":%q,"pattern":"absent","path":%q}`, token, path)
		fixture.AssertEqual(t, path, env.ListAuditRows()[0].Attempt, expected)
	}
}
