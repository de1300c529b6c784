//go:build unix

package e2e

import (
	"os"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// stubClient starts the server in the file of --mcp-config with only the variables that it lists, as a client does.
const stubClient = `
const { readFileSync } = require("node:fs");
const path = process.argv.find((arg) => arg.startsWith("--mcp-config=")).slice("--mcp-config=".length);
const { command, args, env } = JSON.parse(readFileSync(path)).mcpServers.tessera;
const expand = ([name, value]) => [name, value.replace(/\$\{(\w+):-\}/, (_, variable) => process.env[variable] ?? "")];
process.execve(command, [command, ...args], { HOME: process.env.HOME, ...Object.fromEntries(Object.entries(env).map(expand)) });
`

// runStubClient starts stubClient under run, and connects to its server.
func (env testEnv) runStubClient(flags ...string) *agent {
	env.t.Helper()
	if _, err := os.Stat("../testdata/typescript/node_modules"); err != nil {
		fixture.SkipOrFail(env.t, `Node.js, and "npm ci" in testdata/typescript`)
	}
	script := fixture.NewTree(env.t, "client", files{"stub.cjs": stubClient}).Path("stub.cjs")
	return env.withVariables("TMPDIR=" + env.t.TempDir()).start(append(append([]string{"run"}, flags...), "--client", "claude", "--", "node", script)...).connect()
}

func TestRunRemoteBridgesClient(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("web", files{"a.txt": "needle of web\n"})
	env.indexProject("api", files{"b.txt": "needle of api\n"})
	admin := env.createToken("admin", "--global")
	reply := env.newHost().withToken(admin).runStubClient("--remote", env.startGateway().url, "--project", "web").call("grep", toolArgs{"pattern": "needle"})
	fixture.AssertContains(t, reply, "needle of web")
	fixture.AssertNotContains(t, reply, "needle of api")
}

func TestRunServesTeamClient(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.indexProject("api", files{"b.txt": "needle of api\n"})
	env, _ = env.createRepository(files{"a.txt": "needle of shop\n"})
	reply := env.runStubClient("--worktree", "task").call("grep", toolArgs{"pattern": "needle"})
	fixture.AssertContains(t, reply, "needle of shop")
	fixture.AssertNotContains(t, reply, "needle of api")

	// A server with its own token does not get the wider scope of run.
	narrowToken := env.createToken("narrow", "--project", "api")
	env.start("run", "--global", "--", "env", "TESSERA_SESSION_ID="+narrowToken, binaryPath, "serve").connect().assertGrep("needle", "api/b.txt")

	entry := env.mustRun("setup", "codex", "--print")
	fixture.AssertContains(t, entry, `"TESSERA_DATABASE_URL"`, `"TESSERA_SHARD_URL"`, `"AWS_SECRET_ACCESS_KEY"`, `"TESSERA_SOCKET"`)
	if strings.Contains(entry, "postgres://") {
		t.Errorf("the entry contains the database's URL:\n%s", entry)
	}
}
