package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

const initializeRequest = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"raw","version":"1"}}}`

func formatToolCall(id int, tool, arguments string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":%s}}`, id, tool, arguments)
}

func TestStdoutContainsOnlyJSONRPC(t *testing.T) {
	for name, c := range map[string]struct {
		start                  func(env testEnv, dir string) *process
		exitCode, messageCount int
		stdout, stderr         string
	}{
		"first run": {func(env testEnv, dir string) *process { return env.start("serve", "--project", dir) }, 0, 2, "results", "dev mode"},
		"verbose": {func(env testEnv, dir string) *process {
			return env.withVariables("TESSERA_LOG=debug").start("serve", "--verbose", "--project", dir)
		}, 0, 2, "results", "cannot override the security tier"},
		"expired token": {func(env testEnv, dir string) *process {
			env.mustRun("index", dir)
			env = env.withToken(env.createToken("late", "--project", "app", "--ttl", "1ms"))
			fixture.WaitUntil(env.t, "the token has expired", func() bool { return env.run("status").getExitCode() == 2 })
			return env.start("serve")
		}, 0, 2, "Error: Session expired", "will be refused"},
		"bad setting": {func(env testEnv, _ string) *process {
			return env.withVariables("TESSERA_MAX_FILE_BYTES=lots").start("serve")
		}, 2, 0, "", "TESSERA_MAX_FILE_BYTES"},
		"bad flag": {func(env testEnv, _ string) *process { return env.start("serve", "--wach") }, 2, 0, "", "--wach"},
	} {
		t.Run(name, func(t *testing.T) {
			p := c.start(newTestEnv(t), fixture.NewTree(t, "app", files{"a.txt": "hello\n", ".tesseraignore": "!.env\n"}).Dir)
			for _, request := range []string{initializeRequest, formatToolCall(2, "grep", `{"pattern":"hello"}`)}[:c.messageCount] {
				p.writeLine(request)
				p.readLine()
			}
			fixture.WaitUntil(t, "stderr has "+c.stderr, func() bool { return strings.Contains(p.stderr.String(), c.stderr) })
			p.wait()
			messageCount := 0
			for line := range strings.Lines(p.stdout.String()) {
				messageCount++
				if decodeJSON[struct{ JSONRPC string }](t, line).JSONRPC != "2.0" {
					t.Errorf("not JSON-RPC: %s", line)
				}
			}
			fixture.AssertElements(t, "exit code and messages", []int{p.getExitCode(), messageCount}, c.exitCode, c.messageCount)
			fixture.AssertContains(t, p.stdout.String(), c.stdout)
		})
	}
}

func TestServerContinuesAfterInvalidMessages(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("app", files{"a.txt": "hello\n"})
	p := env.start("serve")
	p.writeLine(initializeRequest)
	p.readLine()
	for _, invalidMessage := range []string{
		`{"jsonrpc":`, `42`, `{"jsonrpc":"2.0","id":2,"method":"nothing"}`, formatToolCall(3, "grep", `{"pattern":"`+strings.Repeat("x", 1<<20)+`"}`),
	} {
		p.writeLine(invalidMessage)
		if reply := p.readLine(); decodeJSON[struct{ Error struct{ Code int } }](t, reply).Error.Code >= 0 {
			t.Errorf("%.50s: got %s", invalidMessage, reply)
		}
		p.writeLine(formatToolCall(4, "grep", `{"pattern":"hello"}`))
		fixture.AssertContains(t, p.readLine(), "a.txt")
	}
	p.waitForSuccess()
}

func TestNumericArgumentsAreCoercedAndValidated(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("app", files{"a.txt": strings.Repeat("hello\n", 20)})
	a := env.serve()
	for _, limit := range []string{`7`, `7.0`, `"7"`} {
		if p := a.callList("grep", toolArgs{"pattern": "hello", "limit": json.RawMessage(limit)}); len(p.Results) != 7 {
			t.Errorf("limit %s returned %d results, expected 7", limit, len(p.Results))
		}
	}
	for _, limit := range []any{"many", -1, 7.5} {
		fixture.AssertContains(t, a.assertCallFails("grep", toolArgs{"pattern": "hello", "limit": limit}, "Error: "), "limit")
	}
	fixture.AssertContains(t, a.assertCallFails("grep", toolArgs{"pattern": "hello", "limt": 7}, "Error: "), "limt")
}

func TestLargeResultIsTruncatedAndPaginated(t *testing.T) {
	const fileCount, maxReplyBytes = 5000, 40_000
	env := newTestEnv(t)
	tree := fixture.NewTree(t, "app", nil)
	writeCopies(t, tree, fileCount, "an everyday word\n")
	env.mustRun("index", tree.Dir)
	a := env.serve("--no-watch")
	a.callListWhenFresh("find_files", nil)

	text := a.call("search", toolArgs{"query": "everyday", "limit": math.MaxInt32})
	if p := decodeJSON[listReply](t, text); len(text) > maxReplyBytes || !p.Truncated || p.NextOffset != len(p.Results) || p.NextOffset == 0 {
		t.Errorf("search: %d bytes, %d results, next offset %d", len(text), len(p.Results), p.NextOffset)
	}
	seen := map[string]int{}
	for p := (listReply{Truncated: true}); p.Truncated; {
		text := a.call("grep", toolArgs{"pattern": "everyday", "limit": math.MaxInt32, "offset": p.NextOffset})
		if p = decodeJSON[listReply](t, text); len(text) > maxReplyBytes {
			t.Fatalf("grep: a reply of %d bytes", len(text))
		}
		for _, path := range p.listPaths() {
			seen[path]++
			if seen[path] > 1 {
				t.Fatalf("duplicate result %s", path)
			}
		}
	}
	if len(seen) != fileCount {
		t.Errorf("the pages contain %d files, expected %d", len(seen), fileCount)
	}
}
