package clients

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Launch is a command that starts a client with Tessera's server, and the temporary files that it refers to.
// Neither contains a token: the server reads it from the client's environment.
type Launch struct {
	// Args is the command, including the program.
	Args []string
	// Env contains the variables to add, as NAME=value.
	Env []string
	// TempDir contains the files. The client must be able to read and write it.
	TempDir string

	// flagIndex is the index in Args at which to insert flags.
	flagIndex int
	// saveChanges, if set, copies what the client wrote in TempDir to its permanent location.
	saveChanges func() error
}

// ListLaunchable returns the names of the clients that support [Client.PrepareLaunch].
func ListLaunchable() (names []string) {
	for _, c := range All() {
		if c.configureLaunch != nil {
			names = append(names, c.Name)
		}
	}
	return names
}

// Detect returns the launchable client that command starts, either directly or through npx or bunx.
func Detect(command []string) (Client, bool) {
	program := command[0]
	if name := getProgramName(program); name == "npx" || name == "bunx" {
		if i := slices.IndexFunc(command[1:], func(arg string) bool { return !strings.HasPrefix(arg, "-") }); i >= 0 {
			program = command[1+i]
		}
	}
	for _, c := range All() {
		if c.configureLaunch != nil && c.isProgram(program) {
			return c, true
		}
	}
	return Client{}, false
}

// isProgram reports whether arg is the client's executable or its npm package.
func (c Client) isProgram(arg string) bool {
	return getProgramName(arg) == c.Name || arg == c.npmPackage || strings.HasPrefix(arg, c.npmPackage+"@")
}

func getProgramName(path string) string {
	name := strings.ToLower(filepath.Base(path))
	return strings.TrimSuffix(strings.TrimSuffix(name, ".exe"), ".cmd")
}

// PrepareLaunch adapts command so that the client starts s, and preloads and approves s.Tools. Flags are inserted
// after the client's program, or appended if command does not name it. Close the result after the client exits.
func (c Client) PrepareLaunch(command []string, s Server) (*Launch, error) {
	dir, err := os.MkdirTemp("", "tessera-"+c.Name+"-")
	if err == nil {
		dir, err = filepath.Abs(dir)
	}
	if err != nil {
		return nil, err
	}
	l := &Launch{Args: slices.Clone(command), TempDir: dir, flagIndex: len(command)}
	if i := slices.IndexFunc(command, c.isProgram); i >= 0 {
		l.flagIndex = i + 1
	}
	if err := c.configureLaunch(l, c, s); err != nil {
		err = fmt.Errorf("cannot configure %s: %w\nFix that, or run `tessera setup %s` and pass --client none", c.Title, err, c.Name)
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return l, nil
}

// Close deletes the temporary files. It keeps them if they contain changes that could not be saved.
func (l *Launch) Close() error {
	if l.saveChanges != nil {
		if err := l.saveChanges(); err != nil {
			return fmt.Errorf("the client's changes to its own settings were not saved, and remain in %s: %w", l.TempDir, err)
		}
	}
	return os.RemoveAll(l.TempDir)
}

// addFlag inserts --name=value. In that form, a variadic flag does not consume the following arguments.
func (l *Launch) addFlag(name, value string) {
	l.Args = slices.Insert(l.Args, l.flagIndex, "--"+name+"="+value)
	l.flagIndex++
}

func (l *Launch) hasFlag(name string) bool {
	return slices.ContainsFunc(l.Args, func(arg string) bool { return arg == "--"+name || strings.HasPrefix(arg, "--"+name+"=") })
}

// writeFile creates the file at the slash-separated path name in TempDir, and returns its absolute path.
func (l *Launch) writeFile(name, text string) (string, error) {
	path := filepath.Join(l.TempDir, filepath.FromSlash(name))
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	return path, os.WriteFile(path, []byte(text), 0o600)
}

// writeConfig writes a configuration of c that contains only s, and returns its path.
func (l *Launch) writeConfig(c Client, s Server) (string, error) {
	text, err := c.FormatExample(s)
	if err != nil {
		return "", err
	}
	return l.writeFile("mcp.json", text)
}

// formatToolNames applies format, which has one %s verb, to each of tools.
func formatToolNames(format string, tools []string) (names []string) {
	for _, tool := range tools {
		names = append(names, fmt.Sprintf(format, tool))
	}
	return names
}

const claudeToolFormat = "mcp__" + serverName + "__%s"

func configureClaude(l *Launch, c Client, s Server) error {
	path, err := l.writeConfig(c, s)
	l.addFlag("mcp-config", path)
	l.addFlag("allowedTools", strings.Join(formatToolNames(claudeToolFormat, s.Tools), ","))
	return err
}

// configureCodex uses an override, which unlike a project's configuration needs no trusted directory.
func configureCodex(l *Launch, _ Client, s Server) error {
	// A required server is awaited before the first turn.
	l.addFlag("config", fmt.Sprintf(
		`%s={command=%s,args=[%s],env_vars=[%s],enabled=true,required=true,%s=[%s],enabled_tools=[%s],default_tools_approval_mode="approve"}`,
		tomlTable, quoteTOML(s.Command), joinTOML(s.listMissingArgs(nil)), joinTOML(s.listCodexVariables()),
		codexExposureKey, joinTOML(codexIndirectExposures), joinTOML(s.Tools)))
	return nil
}

func configureCopilot(l *Launch, c Client, s Server) error {
	path, err := l.writeConfig(c, s)
	l.addFlag("additional-mcp-config", "@"+path)
	for _, name := range formatToolNames(serverName+"(%s)", s.Tools) {
		l.addFlag("allow-tool", name)
	}
	// Copilot CLI ignores a server's instructions, unless a flag enables those of every server.
	const variable = "COPILOT_CUSTOM_INSTRUCTIONS_DIRS"
	_, guideErr := l.writeFile(".github/instructions/tessera.instructions.md", "---\napplyTo: \"**\"\n---\n"+s.Guide)
	l.Env = append(l.Env, variable+"="+strings.TrimPrefix(os.Getenv(variable)+","+l.TempDir, ","))
	return errors.Join(err, guideErr)
}

// configureOpencode extends the inline configuration, which opencode merges over its files.
func configureOpencode(l *Launch, c Client, s Server) error {
	const variable = "OPENCODE_CONFIG_CONTENT"
	format := c.format.(jsonFormat)
	doc := newJSONDocument(os.Getenv(variable))
	doc.setValue(format.buildEntry(s), format.serversKey, serverName)
	var userConfig struct{ Permission string }
	if json.Unmarshal([]byte(doc.text), &userConfig) == nil && userConfig.Permission != "" { // shorthand for a single rule
		doc.setValue(map[string]string{"*": userConfig.Permission}, "permission")
	}
	for _, name := range formatToolNames(serverName+"_%s", s.Tools) {
		doc.ensureValue("allow", "permission", name)
	}
	if doc.err != nil {
		return fmt.Errorf("%s cannot be parsed: %w", variable, doc.err)
	}
	l.Env = append(l.Env, variable+"="+doc.text)
	return nil
}
