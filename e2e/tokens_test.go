package e2e

import (
	"context"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
	"tessera/internal/redact/redacttest"
)

func TestRevocationAppliesToAllProcesses(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("app", files{"a.txt": "hello\n"})
	token := env.createToken("worker", "--project", "app")
	byVariable, byArgument := env.withToken(token).serve(), env.serve()
	withToken := toolArgs{"pattern": "hello", "session_id": token}
	byVariable.assertGrep("hello", "app/a.txt")
	byArgument.call("grep", withToken)

	env.mustRun("token", "revoke", "worker")
	byVariable.assertCallFails("grep", toolArgs{"pattern": "hello"}, "Error: Invalid session")
	byArgument.assertCallFails("grep", withToken, "Error: Invalid session") // even though that server is in dev mode
	if cli := env.withToken(token).run("grep", "hello"); cli.getExitCode() != 2 || cli.stdout.String() != "" || cli.stderr.String() != "Error: Invalid session\n" {
		t.Errorf("exit code %d, stdout %q, stderr %q; expected an invalid session error", cli.getExitCode(), cli.stdout, cli.stderr)
	}
}

func TestSecretsAreAbsentFromStorageLogsAndReplies(t *testing.T) {
	env := newTestEnv(t).withVariables("TESSERA_LOG=debug")
	env.mustRun("auth", "allow-dev")
	credentials := redacttest.ListCredentials()
	content := files{}
	for _, c := range credentials {
		content[c.File] = c.Text
	}
	p := env.indexProject("app", content)
	orchestrator := env.serve()
	tokens := []string{env.createToken("first", "--project", "app"), orchestrator.createScope("second", "project", p.ID)}
	tokens = append(tokens, strings.TrimSpace(env.mustRun("token", "rotate", "first")))
	a := env.withToken(tokens[1]).serve()

	var replies strings.Builder
	for _, c := range credentials {
		p.Write("later/"+c.File, c.Text)
	}
	if n := len(a.callListWhenFresh("find_files", nil).Results); n != 2*len(credentials) {
		t.Fatalf("%d files are indexed, expected %d", n, 2*len(credentials))
	}
	for _, c := range credentials {
		text := a.call("read_file", toolArgs{"file_path": c.File})
		fixture.AssertContains(t, text, "[REDACTED]")
		replies.WriteString(text + a.call("grep", toolArgs{"pattern": ".", "path": c.File}) + a.call("file_context", toolArgs{"file_path": c.File}))
	}
	replies.WriteString(a.call("search", toolArgs{"query": "datasource password", "limit": 100}) + a.call("symbols", toolArgs{"query": "*", "limit": 500}))
	replies.WriteString(env.mustRun("grep", "password", p.Dir))
	fixture.AssertContains(t, replies.String(), "application.yml:3:  password: [REDACTED]")

	// Agents may pass tokens and credentials in the wrong arguments.
	for _, token := range tokens {
		a.tryCall("search", toolArgs{"query": "hello", "session_id": token})
		a.tryCall("search", toolArgs{"query": "who has " + token})
		a.tryCall("read_file", toolArgs{"file_path": token})
		a.tryCall("search", toolArgs{"query": "hello", "sesion_id": token})
		env.withToken(token).run("search", token)
	}
	for _, c := range credentials {
		if strings.HasSuffix(c.Kind, " token") || strings.HasSuffix(c.Kind, "URL") || c.Kind == "private key" {
			a.tryCall("search", toolArgs{"query": c.Text})
		}
	}
	replies.WriteString(env.mustRun("audit", "--json") + env.mustRun("token", "list", "--json"))
	fixture.AssertContains(t, env.readLogs(), "who has")

	// Killing the servers preserves the write-ahead log, so that it is checked too.
	orchestrator.server.kill()
	a.server.kill()
	secrets := map[string]string{}
	for _, token := range tokens {
		secrets[token] = "a token"
	}
	for _, c := range credentials {
		secrets[c.Secret] = c.Kind
	}
	for location, text := range map[string]string{"the data directory": string(fixture.ReadDataDir(t, env.dataDir)), "a log": env.readLogs(), "a reply": replies.String()} {
		text = strings.ToLower(text) // index terms are lowercase
		for secret, kind := range secrets {
			if strings.Contains(text, strings.ToLower(secret)) {
				t.Errorf("%s leaked into %s", kind, location)
			}
		}
	}
}

type staticRootsHandler string

func (r staticRootsHandler) ListRoots(context.Context, mcp.ListRootsRequest) (*mcp.ListRootsResult, error) {
	return &mcp.ListRootsResult{Roots: []mcp.Root{{URI: "file://" + string(r)}}}, nil
}

func TestWorkingDirectoryAndRootsDoNotExpandScope(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("granted", files{"a.txt": "hello\n"})
	other := env.indexProject("other", files{"b.txt": "hello\n"})
	scoped := env.withToken(env.createToken("worker", "--project", "granted")).withWorkDir(other.Dir)

	a := scoped.start("serve").connect(client.WithProtocolVersion(sessionProtocol), client.WithRootsHandler(staticRootsHandler(other.Dir)))
	fixture.Must(t, a.client.RootListChanges(t.Context()))
	a.assertGrep("hello", "granted/a.txt")
	a.assertCallFails("read_file", toolArgs{"file_path": "b.txt"}, "Error: File not found")

	scoped.serve("--project", ".").assertGrep("hello")
}
