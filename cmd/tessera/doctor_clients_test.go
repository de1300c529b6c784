package main

import (
	"path/filepath"
	"strconv"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/gateway"
)

func TestDoctorReportsClientsThatWouldHaveNoTools(t *testing.T) {
	t.Parallel()
	e := newHealthyEnv(t)
	e.writeFile("web/.mcp.json", `{"mcpServers": {"tessera": {"command": "tessera", "args": ["serve"], "env": {"TESSERA_SESSION_ID": "${TESSERA_SESSION_ID:-}"}}}}`)
	e.writeFile("web/.claude/settings.local.json", `{"disabledMcpjsonServers": ["tessera"]}`)
	e.runCommand("", "setup", "codex")
	e.runCommand("", "setup", "gemini")
	stdout, _, _ := e.runCommand("", "doctor")
	fixture.AssertContains(t, stdout, "defer the tools", "does not approve", "blocks the server", "Codex does not trust", "Gemini CLI does not trust")

	dir := strconv.Quote(filepath.Join(e.root, "web"))
	e.writeFile(".codex/config.toml", "[projects."+dir+"]\ntrust_level = 'trusted'\n")
	e.writeFile(".gemini/trustedFolders.json", "{"+dir+`: "TRUST_FOLDER"}`)
	e.writeFile("web/.claude/settings.local.json", "")
	e.runCommand("", "setup", "claude")
	stdout, _, _ = e.runCommand("", "doctor")
	fixture.AssertNotContains(t, stdout, "warn  client", "FAIL")
}

func TestDoctorChecksGatewayWithToken(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	url := e.startGateway(gateway.Options{Address: "127.0.0.1:0"})
	e.runCommand("", "setup", "claude", "--remote", url)
	stdout, _, code := e.runCommand(e.token, "doctor")
	fixture.AssertContains(t, stdout, "accepted the token, which can read 1 project")
	fixture.AssertEqual(t, "the exit code with a valid token", code, 0)

	e.runCommand("", "token", "revoke", "reviewer")
	stdout, _, code = e.runCommand(e.token, "doctor", "--remote", url)
	fixture.AssertContains(t, stdout, "FAIL  gateway")
	fixture.AssertEqual(t, "the exit code with a revoked token", code, 2)
}
