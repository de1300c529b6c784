// Package clients configures MCP clients to use Tessera: permanently, by editing their files, or for one launch,
// through their flags and variables. Edits to a project's files only insert text, so the rest is preserved.
package clients

import (
	"fmt"
	"slices"
	"strings"
)

// The environment variables that a server needs and that a client may drop.
const (
	TokenVariable = "TESSERA_SESSION_ID"
	HomeVariable  = "TESSERA_HOME"
	// SocketVariable is the path of a socket on which an enclosing run serves MCP.
	SocketVariable = "TESSERA_SOCKET"
)

const (
	serverName      = "tessera"
	requireAuthFlag = "--require-auth"
)

// A Client is a program that starts MCP servers.
type Client struct {
	Name, Title string
	// File is the path of the configuration, relative to the project root, or to the home directory after "~/".
	File string
	// Instructions is the path of the client's agent instruction file.
	Instructions string
	// NextStep describes what the user must do before the client loads File.
	NextStep string
	// MayNotExpand is true if the client may pass a reference to an unset variable unexpanded.
	MayNotExpand bool

	format format
	// rejectsBOM is true if the client cannot parse a file that starts with a byte-order mark.
	rejectsBOM bool
	approval   approvalList
	// isTrusted, if set, reports whether the client loads File in the resolved directory dir.
	isTrusted func(dir string) bool
	// launchNeedsTrust is true if the client starts no server at all in an untrusted directory.
	launchNeedsTrust bool
	serverFilters    []serverFilter
	// npmPackage and configureLaunch are set for a client that can be configured on its command line.
	npmPackage      string
	configureLaunch func(*Launch, Client, Server) error
}

// A format parses and edits a client's configuration syntax. The text has no byte-order mark.
type format interface {
	parseEntry(text string) (entry Entry, found bool, err error)
	// addServer inserts the parts of s that are missing from text, using newline as the line terminator.
	addServer(text, newline string, s Server) (string, error)
}

// ListNames returns the names of all clients.
func ListNames() (names []string) {
	for _, c := range All() {
		names = append(names, c.Name)
	}
	return names
}

// Find returns the client with the given name, ignoring case.
func Find(name string) (Client, error) {
	for _, c := range All() {
		if strings.EqualFold(c.Name, name) {
			return c, nil
		}
	}
	return Client{}, fmt.Errorf("unknown client %q; choose from %s", name, strings.Join(ListNames(), ", "))
}

// A Server specifies how a client starts Tessera.
type Server struct {
	Command     string
	RequireAuth bool
	// Home is the data directory, or "" for the default.
	Home string
	// Remote is the URL of a gateway, or "" for a local server.
	Remote string
	// Variables lists the variables to forward in addition to TokenVariable.
	Variables []string
	// Tools lists the tools to approve, and Guide describes them. Only a launch uses these fields.
	Tools []string
	Guide string
}

func (s Server) listVariables() []string { return append([]string{TokenVariable}, s.Variables...) }

// listMissingArgs returns the arguments to append to existing. It adds --format only if existing contains no
// user-supplied argument.
func (s Server) listMissingArgs(existing []string) (missing []string) {
	switch strings.Join(existing, " ") {
	case "":
		missing = []string{"serve", "--format", "text"}
	case "serve", "serve " + requireAuthFlag:
		missing = []string{"--format", "text"}
	}
	if s.Remote != "" && FindRemoteURL(existing) == "" {
		missing = append(missing, "--remote", s.Remote)
	}
	if s.RequireAuth && !slices.Contains(existing, requireAuthFlag) {
		missing = append(missing, requireAuthFlag)
	}
	return missing
}

// FindRemoteURL returns the value of --remote in args, or "".
func FindRemoteURL(args []string) string {
	for i, arg := range args {
		if url, ok := strings.CutPrefix(arg, "--remote="); ok {
			return url
		}
		if i > 0 && args[i-1] == "--remote" {
			return arg
		}
	}
	return ""
}

// An Entry is the Tessera server entry of a configuration.
type Entry struct {
	// Command is "" for a server that is configured by URL.
	Command string
	Args    []string
	// ForwardsToken is true if the client passes its own token to the server.
	ForwardsToken bool
	// Token and Home are the literal values of the variables in the file.
	Token, Home string
	// IsDeferred is true if the client may hide the tools until the model searches for them.
	IsDeferred bool
	// IsTrusted is true if the entry approves all of the server's tools.
	IsTrusted  bool
	IsDisabled bool
	// forwards reports whether the client passes the variable name to the server.
	forwards func(name string) bool
}

// ListDropped returns those of variables that the client does not pass to the server.
func (e Entry) ListDropped(variables []string) []string {
	return slices.DeleteFunc(slices.Clone(variables), e.forwards)
}

// IsUnexpanded reports whether value is a variable reference, which some clients pass when the variable is unset.
func IsUnexpanded(value string) bool { return strings.HasPrefix(strings.TrimSpace(value), "$") }
