//go:build unix

package e2e

import (
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// fakeAgentScript is a fake agent that starts a server with its inherited token, and calls grep.
const fakeAgentScript = `#!/bin/sh
echo '{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"grep","arguments":{"pattern":"^func"}}}' |
	tessera serve >> "$HOME/replies"
`

// A guide is a documentation page, and an environment with the projects web and api in which its examples run.
type guide struct {
	testEnv
	tree fixture.Tree
	// blocks contains the page's sh blocks, except go commands, which CI runs.
	blocks []string
	// expectedLines contains the lines of each text or json block that directly follows an sh block.
	expectedLines []string
}

var fencedBlockPattern = regexp.MustCompile("(?ms)^```sh\n(.*?)^```\n(?:\n```(?:text|json)\n(.*?)^```\n)?")

func openGuide(t *testing.T, name string) guide {
	t.Helper()
	env := newTestEnv(t)
	tree := fixture.NewTree(t, "code", files{
		"web/login.go":                       "package web\n\n// Login checks the password.\nfunc Login(password string) bool { return password != \"\" }\n",
		"web/.env":                           "MODE=live\n",
		"web/node_modules/left-pad/index.js": "exports.leftPad = (s) => ' ' + s;\n",
		"web/node_modules/other/index.js":    "require('left-pad').leftPad('a');\n",
		"api/billing/charge.go":              "package billing\n\nfunc Charge(cents int) {}\n",
		"api/users.go":                       "package api\n\n// Reset checks the password too.\nfunc Reset() {}\n",
	})
	programs := fixture.NewTree(t, "bin", files{"claude": fakeAgentScript})
	programs.Chmod("claude", 0o700)
	path := strings.Join([]string{programs.Dir, filepath.Dir(binaryPath), os.Getenv("PATH")}, ":")
	g := guide{testEnv: env.withWorkDir(tree.Dir).withVariables("PATH=" + path), tree: tree}

	text, err := os.ReadFile(filepath.Join("..", name))
	fixture.Must(t, err)
	for _, block := range fencedBlockPattern.FindAllStringSubmatch(string(text), -1) {
		if !strings.HasPrefix(block[1], "go ") {
			g.blocks = append(g.blocks, block[1])
			g.expectedLines = slices.AppendSeq(g.expectedLines, strings.Lines(block[2]))
		}
	}
	return g
}

// runExamples runs g.blocks in one shell, asserts that they print g.expectedLines in order, and returns their
// output.
func (g guide) runExamples() string {
	g.t.Helper()
	output := g.startProgram("sh", "-e", "-c", strings.Join(g.blocks, "")).waitForSuccess()
	rest := "\n" + output
	for _, line := range g.expectedLines {
		index := strings.Index(rest, "\n"+line)
		if index < 0 {
			g.t.Fatalf("the documented output line %q is missing or out of order in:\n%s", line, output)
		}
		rest = rest[index+len(line):]
	}
	return output
}

// listAgentResults returns the files found by each run of the fake agent.
func (g guide) listAgentResults() (results []string) {
	g.t.Helper()
	replies, err := os.ReadFile(filepath.Join(filepath.Dir(g.dataDir), "replies"))
	fixture.Must(g.t, err)
	for line := range strings.Lines(string(replies)) {
		reply := decodeJSON[struct {
			Result struct{ Content [1]struct{ Text string } }
		}](g.t, line)
		results = append(results, strings.Join(decodeJSON[listReply](g.t, reply.Result.Content[0].Text).listPaths(), " "))
	}
	return results
}

func TestReadmeExamplesRun(t *testing.T) {
	g := openGuide(t, "README.md")
	g.mustRun("index", "api")
	repository := g.tree.Sub("web", nil)
	repository.Git("init")
	repository.Commit()
	g.testEnv = g.withWorkDir(repository.Dir)
	output := g.runExamples()
	fixture.AssertContains(t, output, "login.go:", "Login checks the password")
	if strings.Contains(output, "users.go") || !regexp.MustCompile(`claude +project +grep +ok`).MatchString(output) {
		t.Errorf("expected results from web only, and the agent's call in the audit:\n%s", output)
	}
	fixture.AssertElements(t, "agent results", g.listAgentResults(), "web@fix-login/login.go")
	fixture.AssertElements(t, "remaining tokens", g.queryCatalog("SELECT agent_id FROM sessions"))
	g.serve().assertCallFails("status", nil, "Error: Session required")
	fixture.AssertContains(t, g.mustRun("doctor"), "ok    client claude")
}

func TestOrchestratorsGuide(t *testing.T) {
	g := openGuide(t, "docs/orchestrators.md")
	output := g.runExamples()
	fixture.AssertElements(t, "agent results", g.listAgentResults(),
		"web/login.go", "api/billing/charge.go", "web/login.go api/billing/charge.go api/users.go")
	fixture.AssertElements(t, "calls under a scope",
		g.queryCatalog("SELECT agent_id || ' ' || tool_called || ' ' || result_count FROM audit_log WHERE scope_level != 'global' ORDER BY id"),
		"login-fix grep 1", "reviewer find_files 1", "reviewer grep 1", "tester search 1", "architect grep 3")
	fixture.AssertElements(t, "remaining tokens", g.queryCatalog("SELECT agent_id FROM sessions"))

	guest := g.serve()
	guest.call("claim_session", toolArgs{"code": regexp.MustCompile(`(?m)^\w{4}-\w{2}$`).FindString(output)})
	guest.assertGrep("^func", "web/login.go")
}

func TestIgnoreGuide(t *testing.T) {
	if output := openGuide(t, "docs/ignore.md").runExamples(); strings.Contains(output, "node_modules/other") {
		t.Errorf("the negation included files outside its directory:\n%s", output)
	}
}

// Only the first example runs: the others require root, systemd or a download.
func TestGatewayGuide(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		fixture.SkipOrFail(t, "curl")
	}
	g := openGuide(t, "docs/gateway.md")
	g.testEnv = g.withVariables("HOME=" + filepath.Dir(g.workDir))
	// The documented port may be in use.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	fixture.Must(t, listener.Close())
	g.blocks = []string{"trap 'kill $! && wait' EXIT\n", strings.ReplaceAll(g.blocks[0], "127.0.0.1:7777", listener.Addr().String())}
	fixture.AssertContains(t, g.runExamples(), `"project_name":"web","file_path":"login.go"`)
	fixture.AssertElements(t, "the token's calls", g.queryCatalog("SELECT tool_called FROM audit_log WHERE agent_id = 'reviewer'"), "search")
}

func TestConsoleGuide(t *testing.T) {
	g := openGuide(t, "docs/console.md")
	console := g.startProgram("sh", "-e", "-c", "exec "+g.blocks[0])
	response, err := http.Get(strings.TrimSpace(console.readLine()))
	fixture.Must(t, err)
	fixture.Must(t, response.Body.Close())
	if !slices.ContainsFunc(response.Cookies(), func(c *http.Cookie) bool { return c.Name == "tessera_console" }) {
		t.Errorf("the link set no session cookie: %s", response.Status)
	}
	fixture.Must(t, console.cmd.Process.Signal(os.Interrupt))
	console.waitForSuccess()
}
