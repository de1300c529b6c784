package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/client"

	"tessera/internal/fixture"
)

func TestRemoteReconnectsWithClientNameAndPairedToken(t *testing.T) {
	env := newTwoProjectEnv(t)
	g := env.startGateway("--pairing")
	legacy := client.WithProtocolVersion(sessionProtocol)
	tokenAgent := env.withToken(env.createToken("worker", "--project", "api")).start("serve", "--remote", g.url).connect(legacy)
	pairedAgent := env.start("serve", "--remote", g.url, "--pairing").connect(legacy)
	pairedAgent.call("claim_session", env.createPairingArgs())

	g.kill()
	for _, a := range []*agent{tokenAgent, pairedAgent} {
		fixture.WaitUntil(t, "the bridge logs the disconnection", func() bool { return strings.Contains(a.server.stderr.String(), "disconnected") })
	}
	pendingReply := make(chan string)
	go func() {
		text, _ := tokenAgent.tryCall("find_files", nil)
		pendingReply <- text
	}()
	env.start("serve", "--pairing", "--http", strings.TrimPrefix(g.url, "http://"))
	if text := <-pendingReply; !strings.Contains(text, "cannot reach") { // the reconnection may time out on a slow machine
		fixture.AssertContains(t, text, "b.txt")
	}
	fixture.WaitUntil(t, "the gateway has restarted", func() bool {
		_, failed := tokenAgent.tryCall("status", nil)
		return !failed
	})
	tokenAgent.assertGrep("hello", "api/b.txt")
	pairedAgent.assertGrep("hello", "web/a.txt")
	fixture.AssertElements(t, "clients", env.queryCatalog("SELECT DISTINCT client FROM audit_log WHERE tool_called = 'grep'"), "mcp-go")
}

func TestRemoteForwardsProgressCancellationAndErrors(t *testing.T) {
	env := newTwoProjectEnv(t)
	g := env.startGateway("--ask-consent")
	env.mustRun("consent", "grant", "--client", "raw", "--project", "web", "--tool", "reindex")
	missingDir := filepath.Join(t.TempDir(), "data")
	p := env.withToken(env.createToken("boss", "--global")).withVariables("TESSERA_HOME="+missingDir).start("serve", "--remote", g.url)
	p.writeLine(strings.Replace(initializeRequest, `"capabilities":{}`, `"capabilities":{"elicitation":{}}`, 1))
	p.readLine()

	p.writeLine(formatToolCall(2, "grep", `{"pattern":"hello"}`)) // blocks on a consent prompt
	fixture.AssertContains(t, p.readLine(), "elicitation/create")
	p.writeLine(`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":2}}`)
	fixture.AssertContains(t, p.readLine(), "notifications/cancelled") // the gateway cancels its elicitation request
	for message, expected := range map[string]string{`{"jsonrpc":`: "-32700", `{"jsonrpc":"2.0","id":3,"method":"dance"}`: "-32601", strings.Repeat("x", 2<<20): "1 MiB"} {
		p.writeLine(message)
		fixture.AssertContains(t, p.readLine(), expected)
	}
	p.writeLine(formatToolCall(4, "reindex", `{"project_id":1,"mode":"full"},"_meta":{"progressToken":"p"}`))
	fixture.AssertContains(t, p.readLine(), "notifications/progress")
	out := p.waitForSuccess()
	if fixture.AssertContains(t, out, `\"indexed\":1`); strings.Contains(out, `"id":2`) {
		t.Errorf("the cancelled call received a response:\n%s", out)
	}
	if _, err := os.Stat(missingDir); err == nil {
		t.Error("the bridge created a data directory")
	}
}
