package e2e

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"uuid"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
)

const releaseDir = "../testdata/release/"

// newEnvFromFormat returns an environment with a copy of a released data directory of the given format. Its project
// directories do not exist, so nothing is reindexed.
func newEnvFromFormat(t *testing.T, format int) testEnv {
	t.Helper()
	env := newTestEnv(t).withVariables("TESSERA_AUDIT_DAYS=0")
	fixture.Must(t, os.CopyFS(env.dataDir, os.DirFS(fmt.Sprint(releaseDir, "format", format, "/data"))))
	return env
}

// resetToken replaces the secret of agentID's stored token, extends its expiry, and returns the new secret.
func (env testEnv) resetToken(agentID string) string {
	env.t.Helper()
	token := uuid.NewV4().String()
	fixture.AssertElements(env.t, "tokens", env.queryCatalog(fmt.Sprintf(`UPDATE sessions SET session_id = '%x', valid_until = '2999' || substr(valid_until, 5)
		WHERE agent_id = '%s' RETURNING agent_id`, sha256.Sum256([]byte(token)), agentID)), agentID)
	return token
}

// restoreProjects copies the source files of the format 1 fixture to a temporary directory, and updates the project
// paths.
func (env testEnv) restoreProjects() fixture.Tree {
	env.t.Helper()
	tree := fixture.NewTree(env.t, "code", nil)
	fixture.Must(env.t, os.CopyFS(tree.Dir, os.DirFS(releaseDir+"format1/code")))
	env.queryCatalog(fmt.Sprintf(`UPDATE projects SET path = '%s%c' || name RETURNING name`, tree.Dir, filepath.Separator))
	return tree
}

func TestFormat1DataDirectoryOpensWithAllData(t *testing.T) {
	env := newEnvFromFormat(t, 1)
	scoped := env.withToken(env.resetToken("clerk"))
	owner := env.serve("--no-watch")
	owner.assertCallFails("status", nil, "Error: Session required") // the store has a valid token
	env.mustRun("auth", "allow-dev")

	// Together, these calls read every section of a shard, and a superseded file.
	fixture.AssertElements(t, "search", owner.callList("search", toolArgs{"query": "add up the prices", "limit": 1}).listPaths(), "shop/cart/cart.go")
	fixture.AssertElements(t, "search by message", owner.callList("search", toolArgs{"query": "card was declined by the bank", "limit": 1}).listPaths(), "till/till.py")
	owner.assertGrep(`Total\(`, "shop/cart/cart.go", "shop/main.go", "till/report.go")
	owner.assertGrep("first draft")
	fixture.AssertContains(t, owner.call("symbols", toolArgs{"query": "Till.charge"}), `"kind":"method"`, `"start_line":2`)
	fixture.AssertContains(t, owner.call("references", toolArgs{"symbol_name": "Cart.Total"}), `"file_path":"main.go"`, `"confidence":"resolved"`)
	fixture.AssertContains(t, owner.call("read_file", toolArgs{"file_path": "README.md", "project_id": 1}), `# Shop\n\nThe second draft.`)

	fixture.AssertContains(t, owner.call("status", nil), `"binary":1`)
	fixture.AssertContains(t, owner.call("list_collections_tool", nil), `"name":"store","project_ids":[1,2]`)
	fixture.AssertContains(t, owner.call("audit_log", toolArgs{"agent_id": "clerk"}), `"grep"`, `"refused"`)
	fixture.AssertContains(t, env.mustRun("consent", "list", "--json"), `"editor"`, `"granted"`)
	fixture.AssertElements(t, "grep under the token", scoped.serve("--no-watch").callList("grep", toolArgs{"pattern": `Total\(`}).listPaths(), "shop/cart/cart.go")

	env.restoreProjects().Write("shop/tax.go", "package main\n\nfunc Total() {}\n")
	env.serve().assertGrep(`Total\(`, "shop/cart/cart.go", "shop/main.go", "shop/tax.go", "till/report.go")
}

func TestFailedMigrationRollsBackToFormat1(t *testing.T) {
	env := newEnvFromFormat(t, 1)
	env.queryCatalog("CREATE TABLE remotes (id)") // conflicts with the last migration script
	const schemaQuery = "SELECT sql FROM sqlite_schema WHERE sql NOT NULL ORDER BY name"
	before := env.queryCatalog(schemaQuery)
	fixture.AssertContains(t, env.mustFail("status"), "remotes")
	fixture.AssertElements(t, "tables", env.queryCatalog(schemaQuery), before...)

	env.queryCatalog("DROP TABLE remotes")
	// Simulate a process that was killed just before its commit.
	fixture.Must(t, os.WriteFile(filepath.Join(env.dataDir, "identity"), fmt.Appendf(nil, "%26s %020d\n", rand.Text(), 0), 0o600))
	scopedClient := env.withToken(env.resetToken("clerk")).serve("--no-watch")
	fixture.AssertElements(t, "grep under the token", scopedClient.callList("grep", toolArgs{"pattern": `Total\(`}).listPaths(), "shop/cart/cart.go")
}

// The fixture contains the projects of format 1 with two more files, and a worktree of shop that shares its shards.
func TestFormat2DataDirectoryOpensWithAllData(t *testing.T) {
	env := newEnvFromFormat(t, 2)
	lead, scopedClient := env.withToken(env.resetToken("lead")), env.withToken(env.resetToken("clerk"))
	owner := env.serve("--no-watch")
	owner.assertCallFails("status", nil, "Error: Session required") // the store has a valid token
	env.mustRun("auth", "allow-dev")

	fixture.AssertElements(t, "search", owner.callList("search", toolArgs{"query": "add up the prices", "limit": 1}).listPaths(), "shop/cart/cart.go")
	fixture.AssertElements(t, "search by file name", owner.callList("search", toolArgs{"query": "stock", "limit": 1}).listPaths(), "till/stock.txt")
	fixture.AssertElements(t, "search by message", owner.callList("search", toolArgs{"query": "card was declined by the bank", "limit": 1}).listPaths(), "till/till.py")
	owner.assertGrep("second draft", "shop/README.md", "shop-vat/README.md")
	owner.assertGrep("first draft")
	owner.assertGrep("Levy", "shop-vat/vat.go")
	owner.assertGrep("saffron jar", "till/stock.txt") // uses the shard's filter
	owner.assertGrep("tea lapsang", "till/stock.txt") // uses the filter of a long block
	fixture.AssertContains(t, owner.call("symbols", toolArgs{"query": "Till.charge"}), `"kind":"method"`, `"start_line":2`)
	fixture.AssertContains(t, owner.call("references", toolArgs{"symbol_name": "Till.charge"}), `"file_path":"kiosk.py"`, `"confidence":"resolved"`)

	fixture.AssertContains(t, owner.call("status", nil), `"binary":1`)
	fixture.AssertContains(t, owner.call("list_collections_tool", nil), `"name":"store","project_ids":[1,2]`)
	fixture.AssertContains(t, owner.call("audit_log", toolArgs{"agent_id": "clerk"}), `"grep"`, `"refused"`)
	fixture.AssertContains(t, env.mustRun("consent", "list", "--json"), `"editor"`, `"granted"`)
	fixture.AssertContains(t, env.mustRun("config", "get", "max-file-bytes"), "500000")
	fixture.AssertContains(t, env.mustRun("grant", "list"), "engineering")
	fixture.AssertContains(t, env.mustRun("app", "list"), "nightly")
	fixture.AssertContains(t, lead.mustRun("token", "list"), "clerk")
	fixture.AssertElements(t, "grep under the token", scopedClient.serve("--no-watch").callList("grep", toolArgs{"pattern": `Total\(`}).listPaths(), "shop/cart/cart.go")
}

// A migrated catalog never reruns the scripts of its format, so they must not be changed or added to.
func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	var digests []string
	for _, dir := range []string{"sqlite/1", "sqlite/2", "postgres/2"} {
		scripts, err := filepath.Glob("../schema/migrations/" + dir + "/*")
		fixture.Must(t, err)
		digest := sha256.New()
		for _, script := range scripts {
			text, err := os.ReadFile(script)
			fixture.Must(t, err)
			digest.Write([]byte(strings.ReplaceAll(string(text), "\r\n", "\n")))
		}
		digests = append(digests, fmt.Sprintf("%s %x", dir, digest.Sum(nil)))
	}
	fixture.AssertGoldenLines(t, releaseDir+"migrations.txt", digests)
}

func TestToolsMatchGoldenFiles(t *testing.T) {
	env := newEnvFromFormat(t, 1)
	code := env.restoreProjects()
	env.mustRun("index", code.Path("shop"), code.Path("till"))
	owner := env.serve()

	snapshot, err := json.MarshalIndent(owner.tools, "", "  ")
	fixture.Must(t, err)
	fixture.AssertGolden(t, releaseDir+"tools.json", string(snapshot)+"\n")

	var goldenLines []string
	for _, tool := range owner.tools {
		goldenLines = append(goldenLines, describeArguments(tool)...)
	}
	// The argument that release 1 required is still sufficient, as the call below verifies.
	goldenLines = append(goldenLines, "read_file requires [file_path]")
	called := map[string]bool{}
	call := func(tool string, arguments toolArgs) {
		called[tool] = true
		goldenLines = append(goldenLines, describeValue(tool+" gives ", decodeJSON[any](t, owner.call(tool, arguments)))...)
	}
	call("search", toolArgs{"query": "total", "explain": true, "limit": 3})
	call("grep", toolArgs{"pattern": "Total", "context": 1, "limit": 1})
	call("find_files", nil)
	call("read_file", toolArgs{"file_path": "main.go"})
	call("symbols", toolArgs{"query": "Total"})
	call("file_context", toolArgs{"file_path": "main.go"})
	call("explore", toolArgs{"query": "how does main reach Cart.Total?"})
	for _, tool := range []string{"references", "impact", "cross_refs"} {
		call(tool, toolArgs{"symbol_name": "Cart.Total"})
	}
	shop := code.Sub("shop", nil)
	shop.Git("init")
	shop.Commit()
	shop.Write("cart/cart.go", "package cart\n\ntype Cart struct{}\n\nfunc (c *Cart) Total() int { return 1 }\n")
	shop.Write("total_test.go", "package main\n\nfunc TestMain() { main() }\n")
	call("changes", toolArgs{"project_ids": []int{1}, "revision": "HEAD"})
	for _, tool := range []string{"collection_map", "status", "list_collections_tool", "audit_log"} {
		call(tool, nil)
	}
	call("create_scope_tool", toolArgs{"agent_id": "guest", "scope_level": "project", "project_ids": []int{1}})
	call("list_scopes_tool", nil)
	call("extend_scope_tool", toolArgs{"token_id": json.Number(env.queryCatalog("SELECT id FROM sessions WHERE agent_id = 'guest'")[0])})
	call("revoke_scope_tool", toolArgs{"agent_id": "guest"})
	call("register_project", toolArgs{"path": code.Path("shop")})
	call("reindex", toolArgs{"project_id": 1})
	call("create_collection_tool", toolArgs{"name": "spare", "project_ids": []int{1}})
	call("add_to_collection_tool", toolArgs{"collection_id": 2, "project_id": 2})
	call("remove_from_collection_tool", toolArgs{"collection_id": 2, "project_id": 2})
	call("delete_collection_tool", toolArgs{"collection_id": 2})
	call("claim_session", toolArgs{"code": strings.TrimSpace(env.mustRun("pair", "--project", "shop"))})
	for _, tool := range owner.tools {
		if !called[tool.Name] {
			t.Errorf("add a call of %s above, so that its result is in the golden file", tool.Name)
		}
	}
	fixture.AssertGoldenLines(t, releaseDir+"tools.txt", goldenLines)
}

func describeArguments(tool mcp.Tool) []string {
	// Required arguments share one line, because adding one is a breaking change.
	lines := []string{fmt.Sprintf("%s requires %v", tool.Name, slices.Sorted(slices.Values(tool.InputSchema.Required)))}
	for name, schema := range tool.InputSchema.Properties {
		schema := schema.(map[string]any)
		lines = append(lines, fmt.Sprintf("%s takes %s: %s", tool.Name, name, schema["type"]))
		choices, _ := schema["enum"].([]any)
		for _, choice := range choices {
			lines = append(lines, fmt.Sprintf("%s takes %s: %q", tool.Name, name, choice))
		}
	}
	return lines
}

// describeValue returns the path and type of each leaf of a decoded JSON value.
func describeValue(path string, value any) (lines []string) {
	switch value := value.(type) {
	case map[string]any:
		for name, field := range value {
			if name != "notes" { // notes depend on timing
				lines = append(lines, describeValue(path+"."+name, field)...)
			}
		}
	case []any:
		for _, item := range value {
			lines = append(lines, describeValue(path+"[]", item)...)
		}
	case float64:
		return []string{path + ": number"}
	default:
		return []string{fmt.Sprintf("%s: %T", path, value)}
	}
	return lines
}
