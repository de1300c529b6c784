package gate_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/tools"
)

func TestProjectNameActsAsItsID(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{})
	for tool, arguments := range map[string]string{
		"find_files":     `{"project_ids": [%s]}`,
		"grep":           `{"pattern": ".", "project_ids": %s}`,
		"collection_map": `{"project_ids": [%s]}`,
		"status":         `{"project_id": %s}`,
	} {
		call := func(ref string) string { return callTool(t, g, g.NewOwnerConn(), tool, fmt.Sprintf(arguments, ref)) }
		byID := call(fmt.Sprint(web))
		fixture.AssertContains(t, byID, `"web"`)
		if tool == "status" { // it contains timestamps
			fixture.AssertEqual(t, tool, strings.Count(call(`"web"`), `"name"`), strings.Count(byID, `"name"`))
		} else {
			fixture.AssertEqual(t, tool, call(`"web"`), byID)
		}
	}
}

func TestOutOfScopeProjectNameLeavesNoTrace(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := w.NewGate(gate.Options{Token: w.IssueToken("worker", gatetest.NewProjectScope(web))})
	unscoped := w.NewGate(gate.Options{})
	fixture.AssertContains(t, callTool(t, unscoped, unscoped.NewOwnerConn(), "status", ""), `"api"`)
	for _, c := range [][2]string{
		{"find_files", `{"project_ids": ["NAME"]}`},
		{"find_files", `{"project_ids": ["web", "NAME"]}`},
		{"read_file", `{"file_path": "main.go", "project_id": "NAME"}`},
		{"status", `{"project_id": "NAME"}`},
	} {
		call := func(name string) string {
			return strings.ReplaceAll(callTool(t, g, g.NewStdioConn(), c[0], strings.ReplaceAll(c[1], "NAME", name)), name, "NAME")
		}
		fixture.AssertContains(t, call("api"), "in scope")
		fixture.AssertEqual(t, c[1], call("api"), call("absent"))
	}
}

func TestInstructionsDescribeConnection(t *testing.T) {
	w := gatetest.NewEnv(t)
	scope := gatetest.NewProjectScope(web)
	scope.Tools = []string{"grep", "changes"}
	opts := gate.Options{Token: w.IssueToken("worker", scope), Freshness: indexer.Refresh}
	g, err := gate.New(t.Context(), w.Store, tools.Table(), opts)
	fixture.Must(t, err)
	defer g.Close()
	local := g.FormatInstructions(t.Context(), g.NewStdioConn())
	fixture.AssertContains(t, local, "include your edits at once", "`grep`", "`changes`")
	fixture.AssertNotContains(t, local, "`search`", "claim_session")

	network := g.FormatInstructions(t.Context(), gate.NewNetworkConn("http", g.NewStdioConn().Token(), gate.Guards{}))
	fixture.AssertNotContains(t, network, "at once", "`changes`")

	unwatched := w.NewGate(opts)
	fixture.AssertContains(t, unwatched.FormatInstructions(t.Context(), unwatched.NewStdioConn()), "without your edits")

	// Like one from a git URL, the project now has no local directory.
	fixture.Must(t, store.Unwrap(w.Store).Catalog.MoveProject(t.Context(), web, ""))
	fixture.AssertContains(t, g.FormatInstructions(t.Context(), g.NewStdioConn()), "without your edits")
}
