package clients

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func requireNoError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newConfig(t *testing.T, client, text string) Config {
	c, err := Find(client)
	requireNoError(t, err)
	return Config{Client: c, text: text}
}

// isSupersequence reports whether edited is original with insertions.
func isSupersequence(edited, original string) bool {
	for i := range len(edited) {
		if original != "" && original[0] == edited[i] {
			original = original[1:]
		}
	}
	return original == ""
}

func TestEditsPreserveLayout(t *testing.T) {
	for _, c := range []struct{ name, client, before, after string }{
		{"a comment after the last server", "cursor", `{
	// ours
	"mcpServers": {
		"db": {"command": "db"} // slow
	},
	"theme": "dark"
}`, `{
	// ours
	"mcpServers": {
		"db": {"command": "db"}, // slow
		"tessera": {
			"command": "tessera",
			"args": [
				"serve",
				"--format",
				"text"
			],
			"env": {
				"TESSERA_SESSION_ID": "${env:TESSERA_SESSION_ID}"
			},
			"type": "stdio"
		}
	},
	"theme": "dark"
}`},
		{"a user-defined entry", "vscode", `{
    "servers": {
        "tessera": {
            "command": "/opt/tessera",
            "args": ["serve", "--ask-consent"],
        },
    },
}
`, `{
    "servers": {
        "tessera": {
            "command": "/opt/tessera",
            "args": ["serve", "--ask-consent"],
            "env": {
                "TESSERA_SESSION_ID": "${env:TESSERA_SESSION_ID}"
            },
            "type": "stdio",
        },
    },
}
`},
		{"a new table", "codex", "model = 'x' # ours", `model = 'x' # ours

[mcp_servers.tessera]
command = "tessera"
args = ["serve", "--format", "text"]
env_vars = ["TESSERA_SESSION_ID", "TESSERA_HOME"]
omit_tools_from = ["deferred", "code_mode"]
`},
		{"a user-defined table", "codex", `[mcp_servers."tessera"]
command = "/opt/tessera"
args = [
  "serve",
] # ours

# next
[mcp_servers.db]
env_vars = ["DB"]
`, `[mcp_servers."tessera"]
command = "/opt/tessera"
args = [
  "serve", "--format", "text",
] # ours
env_vars = ["TESSERA_SESSION_ID", "TESSERA_HOME"]
omit_tools_from = ["deferred", "code_mode"]

# next
[mcp_servers.db]
env_vars = ["DB"]
`},
	} {
		for _, encode := range []func(string) string{
			func(text string) string { return text },
			func(text string) string { return byteOrderMark + strings.ReplaceAll("\n"+text, "\n", "\r\n") },
		} {
			actual, err := newConfig(t, c.client, encode(c.before)).AddServer(Server{Command: "tessera"})
			if expected := encode(c.after); err != nil || actual != expected {
				t.Errorf("%s: %v\n%s\nexpected\n%s", c.name, err, actual, expected)
			}
		}
	}
}

func TestEditsAreInsertOnlyAndIdempotent(t *testing.T) {
	inputs := map[string][]string{
		"vscode": {
			"", " \n", "// nothing yet", "{}", "{ /* } */ }", "{ // }\n}", `{"a":1}`, `{"a":1,}`, "{\"a\":1 // x  \n}", "{\"a\":1\n,\n}",
			`{"servers":{}}`, `{"servers":{"tessera":{"command":"x"}},"servers":{}}`,
			`{"servers":{"tessera":{"command":"x"}}}`, `{"servers":{"tessera":{"command":"x","args":[],"env":{"N":1}}}}`,
			"{\"servers\":{\"tessera\":{\"command\":\"x\",\"args\":[\n\"serve\", // y\n]}}}",
		},
		"codex": {
			"", "# nothing yet", "[mcp_servers]\ndb = {command = 'db'}", "note = '''\n[mcp_servers.tessera]\n'''\n",
			"[mcp_servers.tessera]\ncommand = 'x'", "[mcp_servers.tessera]\ncommand = 'x'\nargs = []\nenv_vars = [ # none\n]",
			"[mcp_servers.tessera]\ncommand = 'x'\nargs = ['serve',]\nenv_vars = ['A']\n[mcp_servers.tessera.env]\nB = 'c'",
			"[mcp_servers.tessera]\ncommand = 'x'\nenv_vars = [{name = 'A'}, {name = 'TESSERA_HOME'}]\n[[list]]\nargs = [1]",
		},
	}
	server := Server{Command: `C:\Program Files\"é"\tessera`, RequireAuth: true, Home: "/data"}
	for client, texts := range inputs {
		for _, before := range texts {
			after, err := newConfig(t, client, before).AddServer(server)
			if err != nil {
				t.Errorf("%q: %v", before, err)
				continue
			}
			entry, _, err := newConfig(t, client, after).ParseEntry()
			if err != nil || !isSupersequence(after, before) || !entry.ForwardsToken || !slices.Contains(entry.Args, requireAuthFlag) || entry.Command != "x" && entry.Command != server.Command {
				t.Errorf("%q became\n%s\n%+v, %v", before, after, entry, err)
			}
			if secondEdit, err := newConfig(t, client, after).AddServer(server); secondEdit != after {
				t.Errorf("%q changed on the second edit: %v\n%s", before, err, secondEdit)
			}
		}
	}
}

func TestJSONDialectIsValidatedPerClient(t *testing.T) {
	for _, c := range []struct{ text, expectedError, rejectedBy string }{
		{"{\n\"a\": [1,\n]}", "line 2 has a trailing comma", "claude cursor gemini"},
		{"{\"a\": 1 ,}", "line 1 has a trailing comma", "claude cursor gemini"},
		{"{\"a\": \"//,]\"\n\n/* b */}", "line 3 has a comment", "claude"},
		{"// a\n{}", "line 1 has a comment", "claude"},
		{byteOrderMark + "{}", "byte-order mark", "gemini"},
	} {
		for _, client := range []string{"claude", "cursor", "vscode", "gemini"} {
			_, err := newConfig(t, client, c.text).AddServer(Server{Command: "tessera"})
			if isRejected := strings.Contains(c.rejectedBy, client); isRejected != (err != nil) || isRejected && !strings.Contains(err.Error(), c.expectedError) {
				t.Errorf("%s, %q: %v", client, c.text, err)
			}
		}
	}
}

func TestAddGuideIsIdempotentAndPreservesOtherText(t *testing.T) {
	const guide = "Use search.\nThen read_file.\n"
	section := FormatGuideSection(guide)
	crlfGuide := strings.ReplaceAll(section, "\n", "\r\n")
	for before, after := range map[string]string{
		"":                           section,
		"# Ours":                     "# Ours\n\n" + section,
		byteOrderMark + "# Ours\r\n": byteOrderMark + "# Ours\r\n\r\n" + crlfGuide,
		"a\n" + guideStart + "old" + guideEnd + "\nb": "a\n" + section + "b",
	} {
		dir := t.TempDir()
		file := filepath.Join(dir, "AGENTS.md")
		requireNoError(t, os.WriteFile(file, []byte(before), 0o600))
		for _, expectChange := range []bool{true, false} {
			changed, err := newConfig(t, "codex", "").AddGuide(dir, guide)
			if text, _ := os.ReadFile(file); err != nil || changed != expectChange || string(text) != after {
				t.Errorf("%q became %q: %v, %v", before, text, changed, err)
			}
		}
	}
}

func TestUneditableConfigIsRejected(t *testing.T) {
	for _, c := range [][3]string{
		{"claude", "{\n\"a\": }", "line 2"},
		{"claude", "[]", "not an object"},
		{"claude", `{"mcpServers": null}`, "not an object"},
		{"claude", "\xff\xfe{\x00}\x00", "not valid UTF-8"},
		{"claude", "{\"caf\xe9\": 1}", "not valid UTF-8"},
		{"claude", `{"mcpServers": {"tessera": {"url": "http://localhost:7777/mcp"}}}`, "no command"},
		{"claude", `{"mcpServers": {"tessera": {"command": "x", "args": "serve"}}}`, "cannot be parsed"},
		{"codex", "a = 1\nb = ", "line 2"},
		{"codex", "[x]\na = 1\na = 2", "cannot be parsed"},
		{"codex", "mcp_servers = {db = {command = 'db'}}", "cannot be edited in place"},
		{"codex", "mcp_servers.tessera.command = 'x'", "not a separate"},
	} {
		if text, err := newConfig(t, c[0], c[1]).AddServer(Server{Command: "tessera"}); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: error %v, expected %q\n%s", c[1], err, c[2], text)
		}
	}
}

func TestSavePreservesSymlinkAndMode(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("requires symbolic links and file modes")
	}
	dir := t.TempDir()
	target := filepath.Join(dir, "shared.json")
	requireNoError(t, os.WriteFile(target, []byte("{}"), 0o600))
	requireNoError(t, os.Chmod(target, 0o640))
	requireNoError(t, os.Symlink(target, filepath.Join(dir, ".mcp.json")))
	c, err := newConfig(t, "claude", "").Load(dir)
	requireNoError(t, err)
	_, err = c.Save("{ }")
	requireNoError(t, err)

	text, err := os.ReadFile(target)
	requireNoError(t, err)
	info, err := os.Stat(target)
	requireNoError(t, err)
	if files, _ := os.ReadDir(dir); string(text) != "{ }" || info.Mode().Perm() != 0o640 || len(files) != 2 {
		t.Errorf("target content %q, mode %v, directory entries %v", text, info.Mode(), files)
	}
}
