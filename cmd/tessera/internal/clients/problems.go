package clients

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"tessera/internal/gitrepo"
	"tessera/internal/util/pathutil"
)

// A Problem is a reason why a client that has a Tessera entry would still have no usable tools.
type Problem struct{ Detail, Remedy string }

// A serverFilter is a JSON array of server names that a client blocks, or of the only ones that it allows.
type serverFilter struct {
	file        string
	keys        []string
	isAllowlist bool
}

// FindProblems checks the client's entry and settings for the project directory dir. tools must be usable headless.
func (c Client) FindProblems(dir string, entry Entry, tools []string) (problems []Problem) {
	setupRemedy := "Run `tessera setup " + c.Name + "`."
	if entry.IsDisabled {
		problems = append(problems, Problem{c.File + " disables the server", "Enable it in the file."})
	}
	if entry.IsDeferred {
		problems = append(problems, Problem{c.File + " lets " + c.Title + " defer the tools behind a tool search", setupRemedy})
	}
	switch config, _, missing, err := c.findUnapproved(dir, tools); {
	case err != nil:
		problems = append(problems, Problem{err.Error(), "Fix the file."})
	case len(missing) > 0 && !entry.IsTrusted:
		problems = append(problems, Problem{fmt.Sprintf("%s does not approve %d of the tools, so a headless %s cannot call them", config.File, len(missing), c.Title), setupRemedy})
	}
	return append(problems, c.findSettingsProblems(dir)...)
}

// FindLaunchProblems checks the settings that apply even to [Client.PrepareLaunch] in the project directory dir.
func (c Client) FindLaunchProblems(dir string) []Problem {
	if !c.launchNeedsTrust {
		return nil
	}
	return c.findSettingsProblems(dir)
}

func (c Client) findSettingsProblems(dir string) (problems []Problem) {
	for _, filter := range c.serverFilters {
		config, _ := Client{File: filter.file}.Load(dir) // an unreadable file has no effect
		names := newJSONDocument(config.text).getStrings(filter.keys...)
		if len(names) > 0 && slices.Contains(names, serverName) != filter.isAllowlist {
			problems = append(problems, Problem{fmt.Sprintf("%s blocks the server in %s", filter.file, strings.Join(filter.keys, ".")), "Edit that list."})
		}
	}
	if path, err := pathutil.Resolve(dir); err == nil && c.isTrusted != nil && !c.isTrusted(path) {
		problems = append(problems, Problem{
			fmt.Sprintf("%s does not trust this directory, so it starts no server for it", c.Title),
			fmt.Sprintf("Start %s here once, and trust the directory.", c.Name),
		})
	}
	return problems
}

// isTrustedByCodex reports whether Codex trusts dir, its repository root or its main checkout.
func isTrustedByCodex(dir string) bool {
	home, _ := os.UserHomeDir()
	text, _ := os.ReadFile(filepath.Join(cmp.Or(os.Getenv("CODEX_HOME"), filepath.Join(home, ".codex")), "config.toml"))
	var config struct {
		Projects map[string]struct {
			TrustLevel string `toml:"trust_level"`
		} `toml:"projects"`
	}
	_ = toml.Unmarshal(text, &config) // a missing or invalid file trusts nothing
	candidates := []string{dir}
	if repo := gitrepo.Find(dir); repo != nil {
		candidates = append(candidates, repo.TopLevelDir, filepath.Dir(repo.CommonDir))
	}
	for path, project := range config.Projects {
		if resolved, _ := pathutil.Resolve(path); project.TrustLevel == "trusted" && slices.Contains(candidates, resolved) {
			return true
		}
	}
	return false
}

// isTrustedByGemini reports whether Gemini CLI trusts dir. The rule with the longest path applies.
func isTrustedByGemini(dir string) bool {
	home, _ := findGeminiHome()
	settings, _ := os.ReadFile(filepath.Join(home, geminiSettingsFile))
	if os.Getenv("GEMINI_CLI_TRUST_WORKSPACE") == "true" || string(newJSONDocument(string(settings)).getValue("security", "folderTrust", "enabled")) == "false" {
		return true
	}
	text, _ := os.ReadFile(cmp.Or(os.Getenv("GEMINI_CLI_TRUSTED_FOLDERS_PATH"), filepath.Join(home, geminiDir, "trustedFolders.json")))
	var rules map[string]string
	_ = json.Unmarshal(newJSONDocument(string(text)).getValue(), &rules) // a missing or invalid file trusts nothing
	var longestMatch string
	for path, level := range rules {
		root, _ := pathutil.Resolve(path)
		if level == "TRUST_PARENT" {
			root = filepath.Dir(root)
		}
		if pathutil.Contains(root, dir) && len(path) > len(longestMatch) {
			longestMatch = path
		}
	}
	return strings.HasPrefix(rules[longestMatch], "TRUST_")
}
