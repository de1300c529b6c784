package clients

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func prepareLaunch(t *testing.T, client string, command ...string) *Launch {
	t.Helper()
	t.Setenv("TMPDIR", t.TempDir())
	l, err := newConfig(t, client, "").PrepareLaunch(command, Server{Command: "/bin/tessera", Tools: []string{"grep"}})
	requireNoError(t, err)
	return l
}

func readText(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	requireNoError(t, err)
	return string(text)
}

func TestDetectRecognizesProgramsAndPackages(t *testing.T) {
	for command, expected := range map[string]string{
		"/opt/bin/claude -p hi":            "claude",
		"Codex.cmd exec":                   "codex",
		"npx -y @google/gemini-cli@latest": "gemini",
		"bunx opencode-ai run":             "opencode",
		"echo claude":                      "",
		"npx":                              "",
		"cursor .":                         "",
	} {
		client, _ := Detect(strings.Fields(command))
		fixture.AssertEqual(t, command, client.Name, expected)
	}
}

func TestLaunchInsertsFlagsAfterClientAndApprovesOnlyAllowedTools(t *testing.T) {
	for command, expected := range map[string]string{
		"claude -p -- hi":         "claude FLAGS -p -- hi",
		"env A=1 claude -p hi":    "env A=1 claude FLAGS -p hi",
		"sh wrapper.sh --fast hi": "sh wrapper.sh --fast hi FLAGS",
	} {
		l := prepareLaunch(t, "claude", strings.Fields(command)...)
		flags := "--mcp-config=" + filepath.Join(l.TempDir, "mcp.json") + " --allowedTools=mcp__tessera__grep"
		fixture.AssertEqual(t, command, strings.Join(l.Args, " "), strings.Replace(expected, "FLAGS", flags, 1))
		requireNoError(t, l.Close())
		if _, err := os.Stat(l.TempDir); err == nil {
			t.Errorf("%s was not deleted", l.TempDir)
		}
	}
}

func TestOpencodeLaunchPreservesInlineConfiguration(t *testing.T) {
	t.Setenv("OPENCODE_CONFIG_CONTENT", `{"permission": "ask", "mcp": {"db": {"url": "a"}, "tessera": {"url": "b"}}}`)
	_, text, _ := strings.Cut(prepareLaunch(t, "opencode", "opencode").Env[0], "=")
	var config struct {
		Permission map[string]string
		MCP        map[string]struct{ URL string }
	}
	requireNoError(t, json.Unmarshal([]byte(text), &config))
	fixture.AssertEqual(t, "permissions", config.Permission, map[string]string{"*": "ask", "tessera_grep": "allow"})
	fixture.AssertEqual(t, "servers", config.MCP, map[string]struct{ URL string }{"db": {"a"}, "tessera": {}})
}

func TestGeminiLaunchSavesClientChangesWithoutServer(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("requires symbolic links")
	}
	home := fixture.NewTree(t, "home", fixture.Files{
		geminiSettingsFile:          "\uFEFF{\r\n// mine\r\n\"theme\": \"dark\", \"mcp\": {\"allowed\": [\"db\"]}}",
		".gemini/policies/own.toml": "own policy",
	})
	t.Setenv(geminiHomeVariable, home.Dir)
	l := prepareLaunch(t, "gemini", "gemini", "--allowed-mcp-server-names", "db")
	fixture.AssertElements(t, "arguments", l.Args, "gemini", "--allowed-mcp-server-names=tessera", "--allowed-mcp-server-names", "db")
	fixture.AssertEqual(t, "the user's policy", readText(t, l.TempDir, ".gemini/policies/own.toml"), "own policy")
	settings := readText(t, l.TempDir, geminiSettingsFile)
	fixture.AssertContains(t, settings, `["db", "tessera"]`, "/bin/tessera")

	requireNoError(t, os.WriteFile(filepath.Join(l.TempDir, geminiSettingsFile), []byte(strings.Replace(settings, "dark", "light", 1)), 0o600))
	requireNoError(t, os.WriteFile(filepath.Join(l.TempDir, geminiDir, "state.json"), []byte("new state"), 0o600))
	requireNoError(t, l.Close())
	saved := readText(t, home.Dir, geminiSettingsFile)
	fixture.AssertContains(t, saved, "// mine", "light", `"db"`)
	fixture.AssertNotContains(t, saved, "tessera")
	fixture.AssertEqual(t, "a new file", readText(t, home.Dir, ".gemini/state.json"), "new state")
	policies, _ := filepath.Glob(home.Path(".gemini/policies/*"))
	fixture.AssertElements(t, "policies", policies, home.Path(".gemini/policies/own.toml"))
}
