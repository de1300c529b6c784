// Package gatetest provides a small test store, and a conformance suite that tests any transport against the gate's
// rules.
package gatetest

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/fixture/servers"
	"tessera/mcpserver"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/tools"
	"tessera/schema"
	"tessera/schema/record"
)

// The IDs in a new Env.
const (
	Web   int64 = 1 // a project
	API   int64 = 2 // a project
	Other int64 = 3 // a project
	Acme  int64 = 1 // a collection of Web and API
)

// BillingSource is the text of billing/charge.go, which all three projects have.
const BillingSource = `package billing

import "errors"

// Charge bills a customer.
func Charge(cents int) error {
	if cents < 0 {
		return errors.New("negative charge")
	}
	return nil
}

func Renew() error { return Charge(100) }
`

// An Env is a store with three indexed projects and a collection.
type Env struct {
	Store *schema.Folder
	Auth  *auth.Service
	// Root contains the project directories web, api and other.
	Root string

	t     testing.TB
	team  schema.Team
	logMu sync.Mutex
	log   bytes.Buffer
}

// NewEnv returns an Env that is closed at the end of the test.
func NewEnv(t testing.TB) *Env {
	t.Helper()
	return createEnv(t, schema.Team{})
}

// NewTeamEnv returns an Env on PostgreSQL and S3.
func NewTeamEnv(t testing.TB) *Env {
	t.Helper()
	return createEnv(t, schema.Team{DatabaseURL: servers.NewDatabase(t), ShardURL: servers.NewBucket(t)})
}

// OpenOtherHost opens a team Env from another host, whose cache is empty.
func (w *Env) OpenOtherHost() *Env {
	w.t.Helper()
	return openEnv(w.t, w.team, w.Root)
}

func openEnv(t testing.TB, team schema.Team, root string) *Env {
	t.Helper()
	store, err := team.Open(t.Context(), t.TempDir())
	RequireNoError(t, err)
	t.Cleanup(func() { RequireNoError(t, store.Close()) })
	return &Env{Store: store, Auth: auth.New(store), Root: root, t: t, team: team}
}

func createEnv(t testing.TB, team schema.Team) *Env {
	t.Helper()
	for _, name := range []string{"HOME", "USERPROFILE", "XDG_CONFIG_HOME"} {
		t.Setenv(name, t.TempDir())
	}
	w := openEnv(t, team, t.TempDir())
	for _, name := range []string{"web", "api", "other"} {
		w.WriteFile(name+"/billing/charge.go", BillingSource)
		w.WriteFile(name+"/admin/"+name+".go", "package admin\n\nfunc Refund() { billing.Charge(-1) }\n")
		w.Index(name)
	}
	_, err := w.Auth.Collections.Create(t.Context(), "acme", []int64{Web, API})
	RequireNoError(t, err)
	return w
}

// RequireNoError fails the test immediately if err is not nil.
func RequireNoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WriteFile writes a file below Root.
func (w *Env) WriteFile(name, text string) {
	w.t.Helper()
	path := filepath.Join(w.Root, name)
	RequireNoError(w.t, os.MkdirAll(filepath.Dir(path), 0o700))
	RequireNoError(w.t, os.WriteFile(path, []byte(text), 0o600))
}

// Index registers and indexes a directory below Root.
func (w *Env) Index(name string) {
	w.t.Helper()
	ix := indexer.New(w.Store, indexer.Options{})
	project, err := ix.Register(w.t.Context(), filepath.Join(w.Root, name), "")
	RequireNoError(w.t, err)
	_, err = ix.Update(w.t.Context(), project.ID, indexer.UpdateOptions{})
	RequireNoError(w.t, err)
}

// NewGate returns a gate with the real tools and extra. It does not watch files, so the test controls index updates.
func (w *Env) NewGate(opts gate.Options, extra ...*gate.Tool) *gate.Gate {
	w.t.Helper()
	opts.Freshness = indexer.Manual
	opts.Logger = slog.New(slog.NewJSONHandler((*logWriter)(w), &slog.HandlerOptions{Level: slog.LevelDebug}))
	g, err := gate.New(w.t.Context(), w.Store, append(tools.Table(), extra...), opts)
	RequireNoError(w.t, err)
	w.t.Cleanup(func() { RequireNoError(w.t, g.Close()) })
	return g
}

// NewServer wraps g for the gateway and the console.
func NewServer(g *gate.Gate) *mcpserver.Server {
	s := new(mcpserver.Server)
	g.Attach(s)
	return s
}

// NewProjectScope returns the scope of a project token.
func NewProjectScope(ids ...int64) auth.Scope {
	return auth.Scope{Level: auth.Project, ProjectIDs: ids}
}

// IssueToken returns a token with a TTL of one hour.
func (w *Env) IssueToken(agentID string, scope auth.Scope) string {
	w.t.Helper()
	return w.issueWithTTL(agentID, scope, time.Hour)
}

// IssueExpiredToken returns an expired global token.
func (w *Env) IssueExpiredToken(agentID string) string {
	w.t.Helper()
	return w.issueWithTTL(agentID, auth.Scope{Level: auth.Global}, time.Nanosecond)
}

func (w *Env) issueWithTTL(agentID string, scope auth.Scope, ttl time.Duration) string {
	w.t.Helper()
	token, _, err := w.Auth.Tokens.Issue(w.t.Context(), auth.Session{AgentID: auth.Owner}, auth.Grant{AgentID: agentID, Scope: scope, TTL: ttl})
	RequireNoError(w.t, err)
	return token
}

// Revoke revokes the tokens of agentID.
func (w *Env) Revoke(agentID string) {
	w.t.Helper()
	_, err := w.Auth.Tokens.Revoke(w.t.Context(), agentID, false)
	RequireNoError(w.t, err)
}

// CreatePairingCode returns a pairing code for scope.
func (w *Env) CreatePairingCode(scope auth.Scope) string {
	w.t.Helper()
	code, err := w.Auth.Tokens.Pair(w.t.Context(), auth.Session{AgentID: auth.Owner}, auth.Grant{Scope: scope, TTL: time.Hour})
	RequireNoError(w.t, err)
	return code
}

// ListAuditRows returns all audit rows, newest first.
func (w *Env) ListAuditRows() []record.AuditRow {
	w.t.Helper()
	rows, err := w.Auth.Audit.ListRows(w.t.Context(), record.AuditFilter{})
	RequireNoError(w.t, err)
	return rows
}

// ReadLog returns the log output of all gates of the Env.
func (w *Env) ReadLog() string {
	w.logMu.Lock()
	defer w.logMu.Unlock()
	return w.log.String()
}

type logWriter Env

func (w *logWriter) Write(line []byte) (int, error) {
	w.logMu.Lock()
	defer w.logMu.Unlock()
	return w.log.Write(line)
}
