package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
)

func TestProjectTokensIsolateTwoAgents(t *testing.T) {
	for name, serve := range map[string]func(testEnv) *agent{
		"latest protocol": func(env testEnv) *agent { return env.serve() },
		"with initialize": func(env testEnv) *agent {
			return env.start("serve").connect(client.WithProtocolVersion(sessionProtocol))
		},
		"TypeScript SDK": func(env testEnv) *agent { return env.connectTypeScript(binaryPath, "serve") },
	} {
		t.Run(name, func(t *testing.T) { runTwoAgentWorkflow(t, newTestEnv(t), serve) })
	}
}

func runTwoAgentWorkflow(t *testing.T, env testEnv, serve func(testEnv) *agent) {
	web := env.indexProject("web", files{"login.ts": "export function validateLogin(form: Form) {\n  return form.user !== '';\n}\n"})
	api := env.indexProject("api", files{"session.go": "package api\n\n// ValidateLogin checks a user.\nfunc ValidateLogin(user string) bool { return user != \"\" }\n"})
	orchestrator := serve(env)
	front := serve(env.withToken(orchestrator.createScope("front", "project", web.ID)))
	back := serve(env.withToken(orchestrator.createScope("back", "project", api.ID)))

	query := toolArgs{"query": "validate login"}
	fixture.AssertElements(t, "front's results", front.callList("search", query).listPaths(), "web/login.ts")
	fixture.AssertElements(t, "back's results", back.callList("search", query).listPaths(), "api/session.go")
	fixture.AssertElements(t, "the orchestrator's results", slices.Sorted(slices.Values(orchestrator.callList("search", query).listPaths())), "api/session.go", "web/login.ts")
	fixture.AssertContains(t, front.call("read_file", toolArgs{"file_path": "login.ts"}), "return form.user")

	fixture.AssertElements(t, "front's results in the other project", front.callList("search", toolArgs{"query": "login", "project_ids": []int64{api.ID}}).listPaths())
	front.assertCallFails("read_file", toolArgs{"file_path": "session.go", "project_id": api.ID}, "Error: File not found")
	front.assertCallFails("read_file", toolArgs{"file_path": api.Path("session.go")}, "Error: Path escapes project root")
	front.assertCallFails("create_scope_tool", toolArgs{"agent_id": "me", "scope_level": "global"}, "Error: Insufficient scope. Required: global, have: project")
	canCreateScope := func(a *agent) bool {
		return slices.ContainsFunc(a.tools, func(tool mcp.Tool) bool { return tool.Name == "create_scope_tool" })
	}
	fixture.AssertElements(t, "create_scope_tool is listed", []bool{canCreateScope(orchestrator), canCreateScope(front)}, true, false)

	fixture.AssertContains(t, orchestrator.call("revoke_scope_tool", toolArgs{"agent_id": "front"}), `"sessions_revoked":1`)
	front.assertCallFails("search", query, "Error: Invalid session")
	fixture.AssertElements(t, "back's results after the revocation", back.callList("search", query).listPaths(), "api/session.go")

	fixture.AssertElements(t, "front's audit", env.queryCatalog(`SELECT tool_called || ' ' || outcome || ' ' || result_count FROM audit_log WHERE agent_id = 'front' ORDER BY id`),
		"search ok 1", "read_file ok 1", "search refused 0", "read_file refused 0", "read_file refused 0", "create_scope_tool refused 0", "search refused 0")
}

func TestTwoCustomersAreIsolatedByCollections(t *testing.T) {
	env := newTestEnv(t)
	ids := map[string]int64{}
	for _, name := range []string{"north-web", "north-api", "north-app", "south-web"} {
		ids[name] = env.indexProject(name, files{"README.md": "The invoices of " + name + ".\n"}).ID
	}
	orchestrator := env.serve()
	createCollection := func(name string, projects ...int64) int64 {
		return decodeJSON[struct{ ID int64 }](t, orchestrator.call("create_collection_tool", toolArgs{"name": name, "project_ids": projects})).ID
	}
	northID, southID := createCollection("north", ids["north-web"], ids["north-api"]), createCollection("south", ids["south-web"])
	north := env.withToken(orchestrator.createScope("north-agent", "collection", northID)).serve()
	south := env.withToken(orchestrator.createScope("south-agent", "collection", southID)).serve()
	north.assertGrep("invoices", "north-web/README.md", "north-api/README.md")
	south.assertGrep("invoices", "south-web/README.md")

	orchestrator.call("add_to_collection_tool", toolArgs{"collection_id": northID, "project_id": ids["north-app"]})
	north.assertGrep("invoices", "north-web/README.md", "north-api/README.md", "north-app/README.md")
	env.mustRun("collection", "remove", "north", "north-web")
	north.assertGrep("invoices", "north-api/README.md", "north-app/README.md")
	north.assertCallFails("read_file", toolArgs{"file_path": "README.md", "project_id": ids["north-web"]}, "Error: File not found")

	north.assertCallFails("add_to_collection_tool", toolArgs{"collection_id": northID, "project_id": ids["south-web"]},
		"Error: Insufficient scope. Required: global, have: collection")
	for _, tool := range []string{"list_collections_tool", "status"} {
		if text := north.call(tool, nil); strings.Contains(text, "south") || !strings.Contains(text, "north") {
			t.Errorf("%s: %s", tool, text)
		}
	}
	south.assertGrep("invoices", "south-web/README.md")
}

func TestSecretFilesAreExcludedDespiteNegation(t *testing.T) {
	env := newTestEnv(t)
	secretPaths := []string{".env", "config/secrets.json", ".ssh/deploy_key.pem"}
	content := files{"main.go": "package main // canary\n", "dist/app.js": "// canary\n", ".tesseraignore": "!dist/\n"}
	for _, path := range secretPaths {
		content[path] = "canary in a vault\n"
		content[".tesseraignore"] += "!" + path + "\n"
	}
	p := env.indexProject("app", content)
	for i, path := range secretPaths {
		fixture.AssertContains(t, env.readLogs(), fmt.Sprintf("file=.tesseraignore line=%d pattern=!%s", i+2, path))
		fixture.AssertContains(t, env.withWorkDir(p.Dir).mustRun("check-ignore", path), "security")
	}

	a := env.withToken(env.createToken("reader", "--project", "app")).serve()
	a.assertGrep("canary", "app/dist/app.js", "app/main.go")
	for _, path := range secretPaths {
		p.Write(path, "canary in a vault, edited while watched\n")
		a.assertCallFails("read_file", toolArgs{"file_path": path}, "Error: File not found")
	}
	a.assertGrep("vault")
	fixture.AssertElements(t, "files", a.callList("find_files", nil).listPaths(), "app/.tesseraignore", "app/dist/app.js", "app/main.go")
	status := a.call("status", nil)
	fixture.AssertContains(t, status, `"security":3`)
	if strings.Contains(status, "secrets.json") {
		t.Errorf("status contains the path of a secret file: %s", status)
	}
	a.server.waitForSuccess()
	if stored := string(fixture.ReadDataDir(t, env.dataDir)); strings.Contains(stored, "in a vault") || !strings.Contains(stored, "main // canary") {
		t.Error("the data directory contains a secret file's text, or is missing the text of main.go")
	}
}
