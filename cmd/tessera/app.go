package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/settings"
	"tessera/internal/store"
	"tessera/internal/toolapi"
	"tessera/mcpserver"
	"tessera/schema"
)

// An app is the state that commands share within one process. The store and server open on first use.
type app struct {
	stdin   io.Reader
	stdout  *output
	stderr  io.Writer
	verbose bool
	// command is the running command.
	command *cobra.Command
	// options configures the server. A command adjusts it before calling open.
	options mcpserver.Options
	// isServer selects JSON log lines, including audit rows.
	isServer    bool
	environment settings.Environment

	dataDir   *schema.Folder
	auth      *auth.Service
	server    *mcpserver.Server
	logWriter *asyncWriter
}

func newApp() *app {
	return &app{
		stdin: os.Stdin, stdout: newOutput(os.Stdout), stderr: os.Stderr,
		options: mcpserver.Options{Token: os.Getenv(tokenVariable), Freshness: indexer.Refresh, Version: getVersion()},
	}
}

// open opens the store and the server, unless they are already open.
func (a *app) open(ctx context.Context) error {
	if a.server != nil {
		return nil
	}
	if err := a.openLog(); err != nil {
		return err
	}
	dir, team, err := locateStore()
	if err != nil {
		return err
	}
	if a.dataDir, err = team.Open(ctx, dir); err != nil {
		return err
	}
	failureLevel := slog.LevelDebug // a command prints the error itself
	if a.isServer {
		failureLevel = slog.LevelError
	}
	a.getStore().Monitor.SetLogger(a.options.Logger, failureLevel)
	a.auth = auth.New(a.dataDir)
	options := a.options
	if !a.hasScopedToken(ctx) {
		if err := a.storeVariables(ctx); err != nil {
			return err
		}
	} else if !a.isServer {
		// The agent reads a command's stderr, and indexer warnings name files outside its scope.
		options.Logger = nil
	}
	a.server, err = mcpserver.New(ctx, a.dataDir, options)
	return err
}

// locateStore returns the data directory and team configuration that the environment specifies.
func locateStore() (dir string, team schema.Team, err error) {
	if dir, err = schema.DefaultDir(); err == nil {
		team, err = schema.TeamFromEnv()
	}
	return dir, team, err
}

// hasScopedToken reports whether the command runs under any token other than a valid global one.
func (a *app) hasScopedToken(ctx context.Context) bool {
	if a.options.Token == "" {
		return false
	}
	caller, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token)
	return err != nil || caller.Level != auth.Global
}

// isDelegate reports whether the command runs under a token that manages only the tokens it issued.
func (a *app) isDelegate(ctx context.Context) bool {
	if a.options.Token == "" || a.open(ctx) != nil {
		return false
	}
	caller, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token)
	return err == nil && caller.Delegate && caller.Level != auth.Global
}

// closeStore reverses open.
func (a *app) closeStore() (err error) {
	if a.server != nil {
		err = a.server.Close()
	}
	if a.dataDir != nil {
		err = errors.Join(err, a.dataDir.Close())
	}
	a.server, a.dataDir = nil, nil
	return err
}

// closeTimeout limits the wait for background work, which is safe to interrupt.
const closeTimeout = 250 * time.Millisecond

// close returns only an error from flushing stdout, since all other data is already committed.
func (a *app) close() error {
	err := a.stdout.Flush()
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		if err := a.closeStore(); err != nil {
			a.options.Logger.Warn("cannot close the data directory", "error", err)
		}
	}()
	select {
	case <-closed:
	case <-time.After(closeTimeout):
	}
	if a.logWriter != nil {
		a.logWriter.drain()
	}
	return err
}

func (a *app) getStore() *store.Store { return store.Unwrap(a.dataDir) }

func (a *app) newIndexer() *indexer.Indexer {
	return indexer.New(a.dataDir, indexer.Options{Logger: a.options.Logger})
}

const clientName = "tessera-cli"

// auditFields are the arguments in the audit row of an action that is not a tool.
type auditFields map[string]any

func (f auditFields) encode() json.RawMessage {
	encoded, _ := json.Marshal(f) // strings, numbers and slices always encode
	return encoded
}

// authorize checks and audits an action that requires the owner or a global token.
func (a *app) authorize(ctx context.Context, action string, fields auditFields) error {
	if err := a.open(ctx); err != nil {
		return err
	}
	return a.server.Authorize(ctx, mcpserver.Request{Tool: action, Arguments: fields.encode(), Client: clientName})
}

// authorizeCommand calls authorize with the name, arguments and flags of the running command.
func (a *app) authorizeCommand(ctx context.Context) error {
	return a.authorize(ctx, a.getCommandName(), a.collectAuditFields())
}

// callTool runs a tool, and returns its decoded reply and the reply's JSON.
func callTool[Reply any](ctx context.Context, a *app, args toolapi.Args) (reply Reply, text string, err error) {
	if err = a.open(ctx); err == nil {
		text, err = a.server.Call(ctx, mcpserver.Request{Tool: args.ToolName(), Arguments: toolapi.EncodeArgs(args), Client: clientName, DisableTruncation: true})
	}
	if err == nil {
		err = json.Unmarshal([]byte(text), &reply)
	}
	return reply, text, err
}

// authenticate returns the caller's session. If it is below minLevel, the gate denies and audits action.
func (a *app) authenticate(ctx context.Context, action string, minLevel auth.Level) (auth.Session, error) {
	if err := a.open(ctx); err != nil {
		return auth.Session{}, err
	}
	session, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token)
	if err == nil {
		err = session.Check(minLevel)
	}
	if err != nil {
		return auth.Session{}, cmp.Or(a.authorize(ctx, action, nil), err)
	}
	return session, nil
}

// pollWhileAuthorized calls step every interval, until ctx is cancelled or the caller's token becomes invalid.
func (a *app) pollWhileAuthorized(ctx context.Context, action string, interval time.Duration, step func(caller auth.Session) error) error {
	for {
		caller, err := a.authenticate(ctx, action, auth.Global)
		if err == nil {
			err = step(caller)
		}
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(interval):
		}
	}
}
