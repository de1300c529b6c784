package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
)

// toolArgs are the arguments of a tool call. They are untyped so that tests can send invalid ones.
type toolArgs map[string]any

// An agent is a connected MCP client.
type agent struct {
	t *testing.T
	// tools is the result of tools/list at connection time.
	tools    []mcp.Tool
	callTool func(mcp.CallToolParams) (*mcp.CallToolResult, error)
	// client is nil if the agent does not use mcp-go. server is nil if the agent started no process.
	client *client.Client
	server *process
}

// connect performs the MCP handshake on a transport. The client uses the latest protocol version unless an option
// overrides it.
func connect(t *testing.T, clientTransport transport.Interface, options ...client.ClientOption) *agent {
	t.Helper()
	c := client.NewClient(clientTransport, options...)
	fixture.Must(t, c.Start(t.Context()))
	t.Cleanup(func() { _ = c.Close() }) // the server may have exited
	ctx, cancel := context.WithTimeout(t.Context(), fixture.Timeout)
	defer cancel()
	_, err := c.Initialize(ctx, mcp.InitializeRequest{Params: mcp.InitializeParams{ClientInfo: mcp.Implementation{Name: "mcp-go", Version: "1"}}})
	fixture.Must(t, err)
	listed, err := c.ListTools(ctx, mcp.ListToolsRequest{})
	fixture.Must(t, err)
	return &agent{t: t, tools: listed.Tools, client: c, callTool: func(params mcp.CallToolParams) (*mcp.CallToolResult, error) {
		ctx, cancel := context.WithTimeout(t.Context(), fixture.Timeout)
		defer cancel()
		return c.CallTool(ctx, mcp.CallToolRequest{Params: params})
	}}
}

// connect returns an agent connected to p's stdio.
func (p *process) connect(options ...client.ClientOption) *agent {
	p.t.Helper()
	a := connect(p.t, transport.NewIO(p.stdout.newReader(), p.stdin, io.NopCloser(strings.NewReader(""))), options...)
	a.server = p
	return a
}

// serve starts a server on stdio, and connects to it.
func (env testEnv) serve(flags ...string) *agent {
	env.t.Helper()
	return env.start(append([]string{"serve"}, flags...)...).connect()
}

// connectTypeScript connects with the official TypeScript SDK. target is a server's command line or a gateway's URL.
func (env testEnv) connectTypeScript(target ...string) *agent {
	env.t.Helper()
	relay := env.startNode("relay.mjs", target...)
	env.t.Cleanup(relay.wait) // also stops the relay's server
	listed := decodeJSON[mcp.ListToolsResult](env.t, relay.readLine())
	return &agent{t: env.t, tools: listed.Tools, server: relay, callTool: func(params mcp.CallToolParams) (*mcp.CallToolResult, error) {
		line, err := json.Marshal(params)
		if err != nil {
			return nil, err
		}
		relay.writeLine(string(line))
		return new(decodeJSON[mcp.CallToolResult](env.t, relay.readLine())), nil
	}}
}

// tryCall returns the reply text, and whether the call failed. It is safe for concurrent use.
func (a *agent) tryCall(tool string, arguments toolArgs) (text string, failed bool) {
	a.t.Helper()
	if arguments == nil {
		arguments = toolArgs{}
	}
	result, err := a.callTool(mcp.CallToolParams{Name: tool, Arguments: arguments})
	if err != nil || len(result.Content) != 1 {
		a.t.Errorf("%s: expected one text block, got %+v, %v", tool, result, err)
		return "", true
	}
	return mcp.GetTextFromContent(result.Content[0]), result.IsError
}

// call returns the text of a call that must succeed.
func (a *agent) call(tool string, arguments toolArgs) string {
	a.t.Helper()
	text, failed := a.tryCall(tool, arguments)
	if failed {
		a.t.Fatalf("%s %v: %s", tool, arguments, text)
	}
	return text
}

// assertCallFails asserts that a call fails with a message that starts with prefix, and returns the message.
func (a *agent) assertCallFails(tool string, arguments toolArgs, prefix string) string {
	a.t.Helper()
	text, failed := a.tryCall(tool, arguments)
	if !failed || !strings.HasPrefix(text, prefix) {
		a.t.Errorf("%s %v:\nactual:          %s\nexpected prefix: %s", tool, arguments, text, prefix)
	}
	return text
}

// A listReply is a list tool's result.
type listReply struct {
	Results []struct {
		Project string `json:"project_name"`
		Path    string `json:"file_path"`
	}
	Truncated  bool
	NextOffset int `json:"next_offset"`
	Notes      []string
}

// listPaths returns PROJECT/PATH for each result.
func (p listReply) listPaths() (paths []string) {
	for _, r := range p.Results {
		paths = append(paths, r.Project+"/"+r.Path)
	}
	return paths
}

func (a *agent) callList(tool string, arguments toolArgs) listReply {
	a.t.Helper()
	return decodeJSON[listReply](a.t, a.call(tool, arguments))
}

// callListWhenFresh is like callList, but retries while the reply has a staleness note.
func (a *agent) callListWhenFresh(tool string, arguments toolArgs) (p listReply) {
	a.t.Helper()
	fixture.WaitUntil(a.t, "the index is up to date", func() bool {
		p = a.callList(tool, arguments)
		return !strings.Contains(fmt.Sprint(p.Notes), "Try again shortly") && !strings.Contains(fmt.Sprint(p.Notes), "being rebuilt")
	})
	return p
}

// assertGrep asserts that pattern matches in exactly the expected files, each formatted as PROJECT/PATH.
func (a *agent) assertGrep(pattern string, expected ...string) {
	a.t.Helper()
	fixture.AssertElements(a.t, "grep "+pattern, a.callListWhenFresh("grep", toolArgs{"pattern": pattern}).listPaths(), expected...)
}

type projectStatus struct {
	Name, State string
	Files       int
	Watching    bool
	WatchNote   string `json:"watch_note"`
	Skipped     map[string]int
}

func (a *agent) getStatus() []projectStatus {
	a.t.Helper()
	return decodeJSON[struct{ Projects []projectStatus }](a.t, a.call("status", nil)).Projects
}

// createScope returns a new token. ids are project or collection ids, depending on level.
func (a *agent) createScope(agentID, level string, ids ...int64) string {
	a.t.Helper()
	reply := a.call("create_scope_tool", toolArgs{"agent_id": agentID, "scope_level": level, level + "_ids": ids})
	return decodeJSON[struct {
		Token string `json:"session_id"`
	}](a.t, reply).Token
}

// startNode starts a script in testdata/typescript.
func (env testEnv) startNode(script string, args ...string) *process {
	env.t.Helper()
	dir, err := filepath.Abs("../testdata/typescript")
	fixture.Must(env.t, err)
	node, err := exec.LookPath("node")
	if _, statErr := os.Stat(filepath.Join(dir, "node_modules")); err != nil || statErr != nil {
		fixture.SkipOrFail(env.t, `Node.js, and "npm ci" in testdata/typescript`)
	}
	return env.startProgram(node, append([]string{filepath.Join(dir, script)}, args...)...)
}
