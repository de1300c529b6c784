package main

import (
	"bufio"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"tessera/internal/render"
)

// listRunnableCommands returns cmd and its descendants, except those that only contain subcommands.
func listRunnableCommands(cmd *cobra.Command) (all []*cobra.Command) {
	if !cmd.HasSubCommands() || cmd.Example != "" {
		all = append(all, cmd)
	}
	for _, sub := range cmd.Commands() {
		all = append(all, listRunnableCommands(sub)...)
	}
	return all
}

// parseExampleArgs splits the first line of a command's example as a shell would.
func parseExampleArgs(t *testing.T, cmd *cobra.Command) (args []string) {
	line, _, _ := strings.Cut(strings.TrimSpace(cmd.Example), "\n")
	if !strings.HasPrefix(line, cmd.CommandPath()) {
		t.Fatalf("%s needs an example that starts with its name", cmd.CommandPath())
	}
	for _, word := range regexp.MustCompile(`'([^']*)'|"([^"]*)"|(\S+)`).FindAllStringSubmatch(line, -1) {
		args = append(args, word[1]+word[2]+word[3])
	}
	return args[1:]
}

// TestEveryCommandEnforcesProjectScope runs the example of each command. A command that is not listed here must be denied.
func TestEveryCommandEnforcesProjectScope(t *testing.T) {
	queries := []string{"explore", "search", "grep", "symbols", "refs", "impact", "outline", "changes", "status", "call"}
	unrestricted := []string{"serve", "setup", "version"}

	e := newTestEnv(t)
	readState := func() (all string) {
		for _, noun := range []string{"project", "collection", "token", "consent"} {
			list, _, _ := e.runCommand("", noun, "list", "--json")
			all += regexp.MustCompile(`,"(indexed_at|last_used)":"[^"]*"`).ReplaceAllString(list, "")
		}
		return all
	}
	before, denials := readState(), 0
	for _, cmd := range listRunnableCommands(newRootCommand(newApp())) {
		name, args := getCommandName(cmd), parseExampleArgs(t, cmd)
		stdout, stderr, code := e.runCommand(e.token, args...)
		if all := strings.ToLower(stdout + stderr); strings.Contains(all, "confidential") || strings.Contains(all, filepath.FromSlash("/api")) {
			t.Errorf("%s leaked the other project:\n%s", name, all)
		}
		switch {
		case slices.Contains(queries, name):
			if _, stderr, code := e.runCommand("wrong", args...); code != 2 || stderr != "Error: Invalid session\n" {
				t.Errorf("%s with an invalid token: exit code %d, %s", name, code, stderr)
			}
			denials++
			fallthrough
		case slices.Contains(unrestricted, name):
			if code != 0 && (code != 1 || !slices.Contains([]string{"refs", "impact", "changes"}, name)) {
				t.Errorf("%s: exit code %d, %s", name, code, stderr)
			}
		case code != 2 || stdout != "" || !strings.HasPrefix(stderr, "Error: Insufficient scope. Required: global, have: project"):
			t.Errorf("%s was not denied: exit code %d\n%s%s", name, code, stdout, stderr)
		default:
			denials++
		}
	}
	if after := readState(); after != before {
		t.Errorf("the store changed from\n%s\nto\n%s", before, after)
	}
	if audit, _, _ := e.runCommand("", "audit", "--outcome", "refused", "--csv"); strings.Count(audit, "\n")-1 != denials {
		t.Errorf("expected %d denials in the audit log:\n%s", denials, audit)
	}
}

func TestStreamingCommandsReportChangesAndExitOnRevocation(t *testing.T) {
	e := newTestEnv(t)
	admin, _, _ := e.runCommand("", "token", "create", "--agent", "admin", "--global")
	watch, waitForWatch := e.startCommand(admin, "watch")
	follow, waitForFollow := e.startCommand(admin, "audit", "--follow", "--agent", "reviewer")
	waitForWatch("Watching api")
	waitForFollow("TIME")

	e.writeFile("late/a.txt", "a")
	e.runCommand("", "index", "../late")
	waitForWatch("Watching late")
	e.runCommand(e.token, "grep", "afterwards")
	waitForFollow("afterwards")

	e.runCommand("", "token", "revoke", "admin")
	waitForWatch("Error: Invalid session")
	waitForFollow("Error: Invalid session")
	if codes := [2]int{getExitCode(watch.Wait()), getExitCode(follow.Wait())}; codes != [2]int{2, 2} {
		t.Errorf("exit codes %v", codes)
	}
}

func TestServeDoesNotBlockOnUnreadStderr(t *testing.T) {
	const calls = 600 // their audit lines exceed a pipe's buffer
	e := newTestEnv(t)
	serve := e.newCommand(e.token, "serve")
	_, err := serve.StderrPipe()
	e.requireNoError(err)
	in, err := serve.StdinPipe()
	e.requireNoError(err)
	out, err := serve.StdoutPipe()
	e.requireNoError(err)
	e.requireNoError(serve.Start())
	for replies, n := bufio.NewScanner(out), 0; n < calls; n++ {
		_, err := io.WriteString(in, `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"list_collections_tool"}}`+"\n")
		if err != nil || !replies.Scan() || !strings.Contains(replies.Text(), "results") {
			t.Fatalf("call %d: %v %s", n, err, replies.Text())
		}
	}
	e.requireNoError(in.Close())
	e.requireNoError(serve.Wait())
}

func TestOutputEscapesControlCharacters(t *testing.T) {
	const controlText = "a\x1b[2J\u009b\x7f\u202e\xff\r\tb é"
	e := newTestEnv(t)
	e.writeFile("web/hostile.txt", strings.ToValidUTF8(controlText, "")+"\n")
	for _, args := range [][]string{
		{"grep", "2J"}, {"grep", "2J", "--json"}, {"search", "2J"}, {"call", "grep", `{"pattern":"2J","output_format":"markdown"}`},
		{"outline", controlText}, {"audit"}, {"audit", "--csv"}, {"audit", "--json"},
	} {
		stdout, stderr, _ := e.runCommand("", args...)
		if all := stdout + stderr; !strings.Contains(all, "[2J") || strings.ContainsAny(all, "\x1b\u009b\x7f\r") {
			t.Errorf("%q printed %q", args, all)
		}
	}
	if actual, expected := render.EscapeControls(controlText), `a\x1b[2J\u009b\x7f\u202e\xff\x0d`+"\tb é"; actual != expected {
		t.Errorf("escaped text %s, expected %s", actual, expected)
	}
}
