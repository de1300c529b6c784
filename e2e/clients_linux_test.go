package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"tessera/internal/fixture"
)

const (
	mockModelURL  = "http://127.0.0.1:8642" // the port of model.mjs, inside its namespace
	clientTimeout = 3 * time.Minute
	// userServer is a server of the user's own, which must survive. Any MCP server would do.
	userServer = `{"mcpServers": {"own": {"command": "tessera", "args": ["serve"], "alwaysLoad": true, "deferTools": "never", "tools": ["status"]}}}`
)

// A realClient is a coding agent from testdata/clients, configured as its user would for the mock model.
type realClient struct {
	command, env []string
	homeFiles    files
	// trustDirectory returns the flags with which a user lets the client use the files that setup wrote in dir.
	trustDirectory func(user fixture.Tree, dir string) []string
}

var realClients = []realClient{
	{
		command: []string{"claude", "-p", "Find it.", "--mcp-config", userServer},
		env:     []string{"ANTHROPIC_BASE_URL=" + mockModelURL, "ANTHROPIC_API_KEY=mock", "ENABLE_TOOL_SEARCH=true", "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1"},
	},
	{
		command: []string{"codex", "exec", "-c", `approval_policy="never"`, "Find it."},
		homeFiles: files{".codex/config.toml": "model_provider = 'mock'\n[model_providers.mock]\nname = 'mock'\nbase_url = '" + mockModelURL + "/v1'\n" +
			"[mcp_servers.own]\ncommand = 'tessera'\nargs = ['serve']\nrequired = true\nomit_tools_from = ['deferred', 'code_mode']\n"},
		trustDirectory: func(_ fixture.Tree, dir string) []string {
			return []string{"-c", "projects={" + strconv.Quote(dir) + `={trust_level="trusted"}}`}
		},
	},
	{
		command: []string{"gemini", "--skip-trust", "--model", "gemini-2.5-flash", "-p", "Find it."},
		env:     []string{"GOOGLE_GEMINI_BASE_URL=" + mockModelURL, "GEMINI_API_KEY=mock"},
		homeFiles: files{".gemini/settings.json": `{"mcpServers": {"own": {"command": "tessera", "args": ["serve"], "trust": true}},
			"security": {"auth": {"selectedType": "gemini-api-key"}}, "privacy": {"usageStatisticsEnabled": false}}`},
		trustDirectory: func(user fixture.Tree, dir string) []string {
			user.Write(".gemini/trustedFolders.json", "{"+strconv.Quote(dir)+`: "TRUST_FOLDER"}`)
			return nil
		},
	},
	{
		command: []string{"opencode", "run", "Find it."},
		env: []string{"ANTHROPIC_API_KEY=mock", "OPENCODE_DISABLE_MODELS_FETCH=1", `OPENCODE_CONFIG_CONTENT={"model": "anthropic/mock",
			"provider": {"anthropic": {"models": {"mock": {}}, "options": {"baseURL": "` + mockModelURL + `/v1"}}},
			"mcp": {"own": {"type": "local", "command": ["tessera", "serve"]}}}`},
	},
	{
		command:   []string{"copilot", "-p", "Find it."},
		env:       []string{"COPILOT_OFFLINE=true", "COPILOT_PROVIDER_BASE_URL=" + mockModelURL, "COPILOT_PROVIDER_TYPE=anthropic", "COPILOT_MODEL=claude-sonnet-4.5"},
		homeFiles: files{".copilot/mcp-config.json": userServer},
		trustDirectory: func(user fixture.Tree, dir string) []string {
			user.Write(".copilot/config.json", `{"trustedFolders": [`+strconv.Quote(dir)+"]}")
			return []string{"--allow-tool=tessera"}
		},
	},
}

// A transcript is what the mock model received: the first request, and the last one's tools and tool results.
type transcript struct {
	Prompt         string
	Tools, Results []string
}

// mockCalls are a query, and an attempt to read another project.
const mockCalls = `[
	{"server": "tessera", "tool": "grep", "arguments": {"pattern": "needle"}},
	{"server": "tessera", "tool": "read_file", "arguments": {"file_path": "../payroll/salaries.txt"}}]`

// testRealClients runs test for each client, in a new repository that is not indexed and beside another project.
func testRealClients(t *testing.T, test func(t *testing.T, env testEnv, user fixture.Tree, client realClient)) {
	binDir := os.Getenv("TESSERA_TEST_CLIENTS")
	if _, err := exec.LookPath("bwrap"); err != nil || binDir == "" {
		fixture.SkipOrFail(t, "bubblewrap, and TESSERA_TEST_CLIENTS as .ci/run sets it")
	}
	for _, client := range realClients {
		t.Run(client.command[0], func(t *testing.T) {
			env := newTestEnv(t)
			user := fixture.NewTree(t, "home", client.homeFiles)
			env.indexProject("payroll", files{"salaries.txt": "needle of payroll\n"})
			repo := fixture.NewTree(t, "shop", files{"cart.txt": "needle of shop\n"})
			repo.Git("init")
			repo.Commit()
			path := strings.Join([]string{filepath.Dir(binaryPath), binDir, os.Getenv("PATH")}, ":")
			test(t, env.withWorkDir(repo.Dir).withVariables(client.env...).withVariables("HOME="+user.Dir, "TMPDIR="+t.TempDir(), "PATH="+path), user, client)
		})
	}
}

// runIsolated runs the program and the mock model in a network namespace that has only loopback, with only the
// variables of env. Every process in the namespace ends with it.
func (env testEnv) runIsolated(args ...string) transcript {
	env.t.Helper()
	model, err := filepath.Abs("../testdata/clients/model.mjs")
	fixture.Must(env.t, err)
	ctx, cancel := context.WithTimeout(env.t.Context(), clientTimeout)
	defer cancel()
	isolation := []string{"--dev-bind", "/", "/", "--proc", "/proc", "--unshare-net", "--unshare-pid", "--die-with-parent"}
	cmd := exec.CommandContext(ctx, "bwrap", slices.Concat(isolation, []string{"node", model, mockCalls, binaryPath}, args)...)
	var stderr strings.Builder
	cmd.Dir, cmd.Env, cmd.Stderr = env.workDir, env.variables, &stderr
	output, err := cmd.Output()
	env.t.Log(stderr.String())
	fixture.Must(env.t, err)
	return decodeJSON[transcript](env.t, string(output))
}

// assertScopedCalls checks that the model got the guide and made mockCalls, under the token of agent.
func (env testEnv) assertScopedCalls(actual transcript, agent string) {
	env.t.Helper()
	if len(actual.Results) != 2 {
		env.t.Fatalf("the model had the tools %v, and received %v", actual.Tools, actual.Results)
	}
	fixture.AssertContains(env.t, actual.Results[0], "needle of shop")
	fixture.AssertNotContains(env.t, strings.Join(actual.Results, "\n"), "needle of payroll")
	rows := env.queryCatalog("SELECT tool_called || ' ' || outcome || ' ' || attempt FROM audit_log WHERE agent_id = '" + agent + "' ORDER BY id")
	fixture.AssertEqual(env.t, "audit rows", rows, []string{"grep ok ", "read_file refused out_of_scope"})
}

func TestRunConfiguresRealClients(t *testing.T) {
	testRealClients(t, func(t *testing.T, env testEnv, user fixture.Tree, client realClient) {
		actual := env.runIsolated(append([]string{"run", "--worktree", "task", "--"}, client.command...)...)
		env.assertScopedCalls(actual, client.command[0])
		fixture.AssertContains(t, actual.Prompt, "Prefer its tools to a shell")
		if !slices.ContainsFunc(actual.Tools, func(name string) bool { return strings.Contains(name, "own") }) {
			t.Errorf("the user's server is missing from %v", actual.Tools)
		}
		for _, dir := range []string{env.workDir, env.workDir + ".worktrees/task"} {
			fixture.AssertEqual(t, "git status", env.withWorkDir(dir).startProgram("git", "status", "--porcelain", "--ignored").waitForSuccess(), "")
		}
		for name, expected := range client.homeFiles {
			text, err := os.ReadFile(user.Path(name))
			fixture.Must(t, err)
			fixture.AssertEqual(t, name, string(text), expected)
		}
	})
}

func TestSetupWorksHeadlessWithRealClients(t *testing.T) {
	testRealClients(t, func(_ *testing.T, env testEnv, user fixture.Tree, client realClient) {
		env.mustRun("setup", client.command[0])
		command := slices.Concat([]string{"run", "--project", ".", "--client", "none", "--"}, client.command)
		if client.trustDirectory != nil {
			command = append(command, client.trustDirectory(user, env.workDir)...)
		}
		env.assertScopedCalls(env.runIsolated(command...), client.command[0])
	})
}
