//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pelletier/go-toml/v2"

	"tessera/cmd/tessera/internal/clients"
)

// A runProcess is a shell script under tessera run. It exits when its stdin is closed.
type runProcess struct {
	*exec.Cmd
	stdin io.Closer
	token string
}

func (e testEnv) startRun(issuer, script string, flags ...string) runProcess {
	script = "block() { read line; }\n" + script + "\necho $" + tokenVariable + "; block"
	cmd := e.newCommand(issuer, append(append([]string{"run"}, flags...), "--", "sh", "-c", script)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // detach from the controlling terminal
	stdin, err := cmd.StdinPipe()
	e.requireNoError(err)
	stdout, err := cmd.StdoutPipe()
	e.requireNoError(err)
	e.requireNoError(cmd.Start())
	e.t.Cleanup(func() { _, _ = stdin.Close(), cmd.Wait() }) // the test may already have called both
	token, err := bufio.NewReader(stdout).ReadString('\n')
	e.requireNoError(err)
	return runProcess{cmd, stdin, strings.TrimSpace(token)}
}

// getCallError returns the error of a call with token, or "".
func (e testEnv) getCallError(token string) string {
	_, stderr, _ := e.runCommand(token, "call", "list_collections_tool")
	return strings.TrimSpace(stderr)
}

func (e testEnv) waitForExpiry(token string) {
	e.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); e.getCallError(token) != "Error: Session expired"; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			e.t.Fatal("the token did not expire within 30 s")
		}
	}
}

func TestRunScopesCommandAndPropagatesExitCode(t *testing.T) {
	e := newTestEnv(t)
	stdout, stderr, code := e.runCommand("", "run", "--project", "web", "sh", "-c", "tessera grep NOTE; exit 7")
	if code != 7 || !strings.Contains(stdout, "revoke a token") || strings.Contains(stdout, "confidential") {
		t.Errorf("exit code %d\n%s%s", code, stdout, stderr)
	}
	if _, stderr, code := e.runCommand("", "run", "--project", "web", "--", "no-such-program"); code != 2 || !strings.Contains(stderr, "no-such-program") {
		t.Errorf("a missing program: exit code %d, %s", code, stderr)
	}
	if tokens, _, _ := e.runCommand("", "token", "list", "--all"); strings.Count(tokens, "\n") != 2 {
		t.Errorf("expected only the reviewer's token:\n%s", tokens)
	}
}

func TestRunRevokesTokenAndDescendants(t *testing.T) {
	e := newTestEnv(t)
	r := e.startRun("", "tessera token create --agent helper --project web > ../helper", "--global", "--agent", "reviewer")
	helper, err := os.ReadFile(filepath.Join(e.root, "helper"))
	e.requireNoError(err)
	if denials := e.getCallError(r.token) + e.getCallError(string(helper)); denials != "" {
		t.Fatal(denials)
	}
	e.requireNoError(r.stdin.Close())
	_ = r.Wait() // the script's read fails
	if runTokenErr, descendantErr := e.getCallError(r.token), e.getCallError(string(helper)); runTokenErr != "Error: Invalid session" || descendantErr != runTokenErr {
		t.Errorf("error for run's token: %q; for its descendant: %q", runTokenErr, descendantErr)
	}
	if callErr := e.getCallError(e.token); callErr != "" {
		t.Errorf("another token of the same agent was denied: %s", callErr)
	}
}

func TestRunForwardsSignals(t *testing.T) {
	e := newTestEnv(t)
	for _, c := range []struct {
		signal syscall.Signal
		script string
		code   int
	}{
		{syscall.SIGTERM, "", 128 + 15},
		{syscall.SIGUSR1, "trap 'exit 4' USR1", 4},
		{syscall.SIGINT, "trap 'tessera status > /dev/null && exit 5' INT", 5}, // the token is valid while the signal is handled
	} {
		r := e.startRun("", c.script+"\nblock() { while :; do sleep 0.05; done; }", "--project", "web")
		e.requireNoError(r.Process.Signal(c.signal))
		if code, callErr := getExitCode(r.Wait()), e.getCallError(r.token); code != c.code || callErr != "Error: Invalid session" {
			t.Errorf("%v: exit code %d, then %q", c.signal, code, callErr)
		}
	}
}

func TestRunRenewsTokenUntilKilled(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	r := e.startRun("", "", "--project", "web", "--ttl", "3s")
	time.Sleep(3500 * time.Millisecond)
	if callErr := e.getCallError(r.token); callErr != "" {
		t.Fatalf("after the initial TTL: %s", callErr)
	}
	e.requireNoError(r.Process.Kill())
	e.waitForExpiry(r.token)
}

func TestRunStopsRenewingWhenIssuerIsRevoked(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	admin, _, _ := e.runCommand("", "token", "create", "--agent", "admin", "--global")
	r := e.startRun(admin, "", "--project", "web", "--ttl", "2s")
	e.runCommand("", "token", "revoke", "admin")
	e.waitForExpiry(r.token)
}

// simulateClientLaunch returns the server command and the variables that client would pass to it,
// given the client's environment env and the rules in its documentation.
func simulateClientLaunch(e testEnv, client clients.Client, env map[string]string) (command, added []string) {
	text, err := os.ReadFile(filepath.Join(e.root, "web", strings.Replace(client.File, "~", "..", 1)))
	e.requireNoError(err)
	var config map[string]map[string]any
	if client.Name == "codex" {
		e.requireNoError(toml.Unmarshal(text, &config))
	} else {
		e.requireNoError(json.Unmarshal(text, &config))
	}
	// A client with no reference syntax passes on its own environment.
	rules := map[string]struct{ servers, reference string }{
		"claude": {"mcpServers", "${%s:-}"}, "codex": {"mcp_servers", "%s"}, "cursor": {"mcpServers", "${env:%s}"},
		"vscode": {"servers", "${env:%s}"}, "gemini": {"mcpServers", "${%s}"}, "opencode": {"mcp", "{env:%s}"},
		"copilot": {"mcpServers", "${%s:-}"}, "windsurf": {"mcpServers", "${env:%s}"}, "zed": {"context_servers", ""}, "cline": {"mcpServers", ""},
	}[client.Name]
	var entry struct {
		Args             []string
		Env, Environment map[string]string
		EnvVars          []string `json:"env_vars"`
	}
	text, err = json.Marshal(config[rules.servers]["tessera"])
	e.requireNoError(err)
	e.requireNoError(json.Unmarshal(text, &entry))
	if client.Name == "opencode" {
		var list struct{ Command []string }
		e.requireNoError(json.Unmarshal(text, &list))
		entry.Args, entry.Env = list.Command[1:], entry.Environment
	}
	if rules.reference == "" {
		entry.EnvVars = []string{tokenVariable}
	}
	for _, name := range entry.EnvVars {
		added = append(added, name+"="+env[name])
	}
	for name, value := range entry.Env {
		added = append(added, name+"="+strings.ReplaceAll(value, fmt.Sprintf(rules.reference, name), env[name]))
	}
	return append([]string{"tessera"}, entry.Args...), added
}

func TestSetupForwardsTokenThroughClientThatDropsVariables(t *testing.T) {
	e := newTestEnv(t)
	home := filepath.Join(e.root, "data")
	callGrep := func(command []string, env ...string) string {
		server := e.newCommand("", command[1:]...)
		server.Env = append(e.listBaseVariables(), env...)
		server.Stdin = strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"grep","arguments":{"pattern":"NOTE"}}}` + "\n")
		reply, err := server.Output()
		e.requireNoError(err)
		return string(reply)
	}
	countWarnings := func() (n int) {
		_, run, _ := e.runCommand("", "run", "--project", "web", "--", "true")
		doctor, _, _ := e.runCommand("", "doctor")
		return strings.Count(run, "dev mode is on") + strings.Count(doctor, "dev mode: on")
	}
	defaultCommand := []string{"tessera", "serve"}
	e.runCommand("", "auth", "allow-dev")
	if reply, n := callGrep(defaultCommand, "TESSERA_HOME="+home), countWarnings(); !strings.Contains(reply, "confidential") || n != 2 {
		t.Errorf("expected dev mode and 2 warnings without a token; actual: %d warnings and %s", n, reply)
	}

	r := e.startRun("", "", "--project", "web")
	for _, client := range clients.All() {
		e.runCommand("", "setup", client.Name)
		command, env := simulateClientLaunch(e, client, map[string]string{tokenVariable: r.token, "TESSERA_HOME": home})
		if reply := callGrep(command, env...); !strings.Contains(reply, "revoke a token") || strings.Contains(reply, "confidential") {
			t.Errorf("%s is not scoped to web: %s", client.Name, reply)
		}
	}

	e.runCommand("", "auth", "require")
	if reply, n := callGrep(defaultCommand, "TESSERA_HOME="+home), countWarnings(); !strings.Contains(reply, "Session required") || n != 0 {
		t.Errorf("with dev mode off: %d warnings and %s", n, reply)
	}
}
