// Package gate is the single authorization point. [Gate.Call] resolves a call's token, checks level, tool and
// consent, runs the handler on a scoped view, and writes the audit row. Transports only translate to and from it.
package gate

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/workdir"
	"tessera/mcpserver/config"
	"tessera/mcpserver/internal/keyedsem"
	"tessera/schema"
	"tessera/search"
)

const cleanupInterval = 10 * time.Minute

// Options are the server's options.
type Options = config.Options

// A Gate serves a table of tools on a store. It is safe for concurrent use.
type Gate struct {
	opts     Options
	tools    []*Tool
	store    *store.Store
	catalog  catalog.Projects
	auth     *auth.Service
	engine   *search.Engine
	indexer  *indexer.Indexer
	indexLog *indexLog
	keeper   *indexer.Keeper
	// querySlots and fastLaneSlots limit each token's concurrent queries; see [Call.runInSlot].
	querySlots, fastLaneSlots *keyedsem.Set
	// servedIDs contains the IDs of Options.Projects.
	servedIDs       []int64
	refusalSampler  refusalSampler
	hasUnsealedRows atomic.Bool
	metrics         *Metrics
	workDir         workdir.Dir
}

// New returns a gate for a table of tools.
func New(ctx context.Context, f *schema.Folder, tools []*Tool, opts Options) (*Gate, error) {
	opts.Logger = cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	log := &indexLog{Handler: opts.Logger.Handler()}
	ix := indexer.New(f, indexer.Options{MaxFileBytes: opts.MaxFileBytes, Logger: slog.New(log)})
	g := &Gate{
		opts: opts, tools: tools, metrics: newMetrics(), store: store.Unwrap(f), catalog: store.Unwrap(f).Catalog, auth: auth.New(f),
		engine: search.New(f), indexer: ix, indexLog: log, keeper: ix.NewKeeper(opts.Freshness),
		querySlots: keyedsem.New(getQueryConcurrency()), fastLaneSlots: keyedsem.New(1),
	}
	if err := g.resolveServedProjects(ctx); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	g.enterWorkDir(ctx, opts.WorkDir)
	return g, nil
}

// A Handle lets a public type contain a Gate without exporting it. The type embeds the Handle, and [FromServer]
// reads it.
type Handle struct{ g *Gate }

// Attach stores g in a server that embeds a Handle.
func (g *Gate) Attach(server interface{ attach(*Gate) }) { server.attach(g) }

func (h *Handle) attach(g *Gate) { h.g = g }
func (h *Handle) gate() *Gate    { return h.g }

// FromServer returns the Gate of an mcpserver.Server.
func FromServer(server interface{ gate() *Gate }) *Gate { return server.gate() }

// Close seals the audit log, stops background work and releases the indexes.
func (g *Gate) Close() error {
	g.sealOnExit()
	return errors.Join(g.keeper.Close(), g.engine.Close())
}

// Logger returns the gate's logger.
func (g *Gate) Logger() *slog.Logger { return g.opts.Logger }

// Version returns the version that the server reports.
func (g *Gate) Version() string { return cmp.Or(g.opts.Version, "devel") }

// Tools returns the tool table.
func (g *Gate) Tools() []*Tool { return g.tools }

// FindTool returns the tool with the given name, or nil.
func (g *Gate) FindTool(name string) *Tool {
	if i := slices.IndexFunc(g.tools, func(t *Tool) bool { return t.Name == name }); i >= 0 {
		return g.tools[i]
	}
	return nil
}

// RunMaintenance deletes expired tokens, old audit rows and a team's unreferenced shards, immediately and then every
// cleanupInterval, until ctx is cancelled. It also seals the audit log, and logs the rows of commands that no server
// of serverKind has logged. Every long-running server calls it.
func (g *Gate) RunMaintenance(ctx context.Context, serverKind string) {
	var background sync.WaitGroup
	defer background.Wait()
	background.Go(func() { g.runSealer(ctx, serverKind) })
	for {
		if err := errors.Join(g.auth.DeleteExpired(ctx, g.opts.AuditRetention), g.store.CollectGarbageIfDue(ctx)); err != nil && ctx.Err() == nil {
			g.opts.Logger.Warn("cleanup failed", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(cleanupInterval):
		}
	}
}

// WatchProjects starts to index and watch the projects that conn can read. An unauthenticated connection can read
// none.
func (g *Gate) WatchProjects(ctx context.Context, conn *Conn) {
	token := conn.Token()
	session, err := g.authenticate(ctx, conn, token)
	if conn.origin == stdioOrigin && (err != nil || session.Level != auth.Global) {
		g.indexLog.isMuted.Store(true)
	}
	if token == "" && g.isRestricted() {
		g.keeper.Follow(g.servedIDs...) // Options.Projects requests these explicitly
	} else if err == nil {
		g.keeper.Follow(session.ReadableProjectIDs...)
	}
}
