package clients

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	geminiHomeVariable = "GEMINI_CLI_HOME"
	geminiDir          = ".gemini"
	geminiSettingsFile = geminiDir + "/settings.json"
	geminiPolicyFile   = geminiDir + "/policies/tessera-run.toml"
	geminiToolFormat   = "mcp_" + serverName + "_%s"
)

// configureGemini points Gemini CLI at a temporary home, since it has no flag that adds a server and reads system
// settings only from directories that root owns. That home contains a copy of the user's settings with the server
// added, a policy that approves the tools, and symbolic links to everything else.
func configureGemini(l *Launch, c Client, s Server) error {
	home, err := findGeminiHome()
	if err != nil {
		return err
	}
	original, err := c.Load(home)
	if err != nil {
		return err
	}
	settings, undo, err := addGeminiServer(original, s)
	if err != nil {
		return fmt.Errorf("%s cannot be parsed: %w", original.path, err)
	}
	_, settingsErr := l.writeFile(geminiSettingsFile, settings)
	policyPath, policyErr := l.writeFile(geminiPolicyFile, formatGeminiPolicy(s.Tools))
	// Sessions are stored in tmp. Linking it preserves them even if this process is killed.
	sessionsErr := os.MkdirAll(filepath.Join(home, geminiDir, "tmp"), 0o700)
	if err := errors.Join(settingsErr, policyErr, sessionsErr, linkMissingEntries(l.TempDir, home)); err != nil {
		return err
	}
	l.Env = append(l.Env, geminiHomeVariable+"="+l.TempDir)
	// Each of these flags replaces the corresponding settings.
	if l.hasFlag("policy") {
		l.addFlag("policy", policyPath)
	}
	if l.hasFlag("allowed-mcp-server-names") {
		l.addFlag("allowed-mcp-server-names", serverName)
	}
	l.saveChanges = func() error {
		current, err := c.Load(l.TempDir)
		if err == nil && current.text != settings && current.text != "" {
			doc := newJSONDocument(current.text)
			if undo(doc); doc.err != nil {
				return doc.err
			}
			_, err = original.Save(doc.text)
		}
		return errors.Join(err, copyNewFiles(home, l.TempDir))
	}
	return nil
}

func findGeminiHome() (string, error) {
	if home := os.Getenv(geminiHomeVariable); home != "" {
		return filepath.Abs(home)
	}
	return os.UserHomeDir()
}

// addGeminiServer returns the text of config with s as its Tessera server, and a function that reverts that edit.
func addGeminiServer(config Config, s Server) (text string, undo func(*jsonDocument), err error) {
	format := config.format.(jsonFormat)
	doc := newJSONDocument(config.text)
	previousEntry := doc.getValue(format.serversKey, serverName)
	doc.setValue(format.buildEntry(s), format.serversKey, serverName)
	if doc.getValue("policyPaths") != nil { // they replace the directory of geminiPolicyFile
		doc.setValue(s.Tools, format.serversKey, serverName, "includeTools")
		doc.setValue(true, format.serversKey, serverName, "trust")
	}

	// A missing or empty allowlist allows every server.
	allowlist := doc.getStrings("mcp", "allowed")
	extendsAllowlist := len(allowlist) > 0 && !slices.Contains(allowlist, serverName)
	if extendsAllowlist {
		doc.ensureElement(serverName, "mcp", "allowed")
	}
	return doc.text, func(doc *jsonDocument) {
		if previousEntry != nil {
			doc.setValue(previousEntry, format.serversKey, serverName)
		} else {
			doc.removeValue(format.serversKey, serverName)
		}
		if names := doc.getStrings("mcp", "allowed"); extendsAllowlist && len(names) > 0 {
			doc.setValue(slices.DeleteFunc(names, func(name string) bool { return name == serverName }), "mcp", "allowed")
		}
	}, doc.err
}

// formatGeminiPolicy returns a rule that approves tools. It has the lowest priority, so the user's own rules prevail.
func formatGeminiPolicy(tools []string) string {
	return fmt.Sprintf("[[rule]]\ntoolName = [%s]\ndecision = \"allow\"\npriority = 0\n", joinTOML(formatToolNames(geminiToolFormat, tools)))
}

// linkMissingEntries creates a symbolic link in overlay for each entry of source that it lacks, and recurses into
// the directories that both contain.
func linkMissingEntries(overlay, source string) error {
	entries, err := os.ReadDir(source)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		link, target := filepath.Join(overlay, entry.Name()), filepath.Join(source, entry.Name())
		switch info, statErr := os.Lstat(link); {
		case statErr != nil:
			err = os.Symlink(target, link)
		case info.IsDir():
			err = linkMissingEntries(link, target)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// copyNewFiles copies the files that Gemini CLI created or replaced in overlay, such as credentials, to home.
func copyNewFiles(home, overlay string) error {
	root, err := os.OpenRoot(overlay)
	if err != nil {
		return err
	}
	defer root.Close()
	return fs.WalkDir(root.FS(), geminiDir, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || name == geminiSettingsFile || name == geminiPolicyFile || strings.HasSuffix(name, ".lock") {
			return err
		}
		data, err := root.ReadFile(name)
		if err != nil {
			return err
		}
		path := filepath.Join(home, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		return os.WriteFile(path, data, 0o600)
	})
}
