// Package config declares the server options that package mcpserver and its internal packages share.
package config

import (
	"log/slog"
	"time"

	"tessera/indexer"
)

// Options configure a server. The zero value selects the defaults.
type Options struct {
	// Token is the default token for calls that pass none, like TESSERA_SESSION_ID for the command. The server
	// itself reads no environment variable.
	Token string
	// Projects, if not empty, restricts the server to these projects, each specified by ID, name or path. A new
	// directory is registered if Token permits that.
	Projects []string
	// RequireAuth turns off dev mode, in which an MCP client without a token can access every project.
	RequireAuth bool
	// AskConsent requires the user's consent for each combination of MCP client, project and tool.
	AskConsent bool
	// Freshness is the index update policy. By default, projects are watched.
	Freshness indexer.Policy
	// MaxFileBytes is as in [indexer.Options].
	MaxFileBytes int64
	// AuditRetention is the retention period of audit rows: 90 days by default, and unlimited if negative.
	AuditRetention time.Duration
	// Version is the version that the server reports to clients.
	Version string
	// Logger receives audit rows and warnings. By default they are discarded.
	Logger *slog.Logger
	// TextReplies makes text the default output_format of MCP clients, and selects brief tool definitions.
	// Server.Call and the gateway's JSON routes still default to JSON.
	TextReplies bool
	// WorkDir is the working directory of the server's client. If it is in a git worktree, search prefers that
	// worktree, and replies include a note if the worktree is out of scope.
	WorkDir string
}
