// Package gateway serves Tessera's tools on a network: as MCP over Streamable HTTP at /mcp, as MCP over WebSocket at
// /ws, and as JSON under /api.
//
// Every call passes the same gate as on stdio. There is no dev mode, and a caller never inherits the server's own
// token.
package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/server"
	"github.com/prometheus/client_golang/prometheus"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/mcpserver"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/oauth"
	"tessera/mcpserver/internal/oidc"
	"tessera/mcpserver/internal/rpc"
	"tessera/schema"
)

// A Gateway serves an [mcpserver.Server] on one TCP port.
type Gateway struct {
	opts       Options
	gate       *gate.Gate
	auth       *auth.Service
	rpc        *rpc.Server
	catalog    catalog.Catalog
	shared     catalog.Shared // nil on a local store
	listener   net.Listener
	isLoopback bool

	timeouts          guard.Timeouts
	challengeTimeout  time.Duration
	keepAliveInterval time.Duration
	networks          guard.Networks
	origins           guard.Origins
	serverNames       guard.ServerNames
	workspace         *guard.Workspace
	resource          *oauth.Resource
	oauth             *oauth.Server
	provider          *oidc.Provider // nil unless OIDCIssuer is set
	limits            *limits
	connections       connectionTable

	// sessionlessTransport handles the requests to /mcp that have no session.
	sessionlessTransport *server.StreamableHTTPServer
	// streamsCtx is cancelled at the start of shutdown, which closes every open stream.
	streamsCtx context.Context
	// shutdownMu is read-locked by each request, because http.Server does not wait for WebSockets.
	shutdownMu sync.RWMutex
}

// Listen validates opts and opens the port. f must be the data directory of s.
func Listen(f *schema.Folder, s *mcpserver.Server, opts Options) (*Gateway, error) {
	if opts.Rate < 0 || opts.MaxFiles < 0 {
		return nil, errors.New("--rate and --max-files must be positive")
	}
	callGate, shared := gate.FromServer(s), store.Unwrap(f).Shared
	g := &Gateway{
		opts: opts, gate: callGate, auth: auth.New(f), rpc: rpc.NewServer(callGate, shared), shared: shared, catalog: store.Unwrap(f).Catalog,
		timeouts: guard.DefaultTimeouts(), challengeTimeout: challengeTimeout, keepAliveInterval: keepAliveInterval,
		limits:      newLimits(cmp.Or(opts.Rate, DefaultRate), shared),
		serverNames: guard.ServerNames{BehindProxy: opts.BehindProxy},
	}
	g.connections.byKey = map[auth.Digest]*connection{}
	g.sessionlessTransport = g.newTransport("")
	tlsConfig, tlsErr := opts.loadTLSConfig()
	addr, bindErr := opts.resolveListenAddress()
	var networkErr, originErr, hostErr, workspaceErr error
	g.networks, networkErr = guard.ParseNetworks(opts.AllowCIDRs)
	g.origins, originErr = guard.ParseOrigins(opts.AllowOrigins)
	g.serverNames.Hosts, hostErr = guard.ParseHosts(opts.AllowHosts)
	g.workspace, workspaceErr = guard.NewWorkspace(opts.Workspaces, cmp.Or(opts.MaxFiles, DefaultMaxFiles), indexer.New(f, indexer.Options{}))
	err := errors.Join(tlsErr, bindErr, networkErr, originErr, hostErr, workspaceErr)
	if err != nil {
		return nil, err
	}
	g.listener, err = g.timeouts.Listen(addr)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another port, or 0 for any that is free", err)
	}
	g.isLoopback = addr.IP.IsLoopback()
	if tlsConfig != nil {
		g.listener, g.serverNames.Certificate = tls.NewListener(g.listener, tlsConfig), tlsConfig.Certificates[0].Leaf
	}
	if err := g.setUpSignIn(f); err != nil {
		return nil, errors.Join(err, g.listener.Close())
	}
	return g, nil
}

// URL returns the gateway's base URL: scheme, host and port.
func (g *Gateway) URL() string {
	if g.opts.TLSCert != "" {
		return "https://" + g.listener.Addr().String()
	}
	return "http://" + g.listener.Addr().String()
}

// ListCollectors returns the Prometheus metrics for calls and rejections. No label contains a project, agent or address.
func (g *Gateway) ListCollectors() []prometheus.Collector { return g.gate.ListCollectors() }

// shutdownTimeout is how long running calls may continue during shutdown.
const shutdownTimeout = 5 * time.Second

var errShuttingDown = gate.Errorf(guard.Unavailable, "the gateway is stopping; try again shortly")

// Serve handles requests and keeps the indexes up to date until ctx is cancelled. It then closes the listener and
// the open streams, and waits up to five seconds for running calls. It must be called only once.
func (g *Gateway) Serve(ctx context.Context) (err error) {
	callsCtx, cancelCalls := context.WithCancel(context.WithoutCancel(ctx))
	streamsCtx, cancelStreams := context.WithCancelCause(callsCtx)
	g.streamsCtx = streamsCtx

	httpServer := g.timeouts.NewServer(g.newHandler(), g.gate.Logger())
	httpServer.BaseContext = func(net.Listener) context.Context { return callsCtx }
	serveErr := make(chan error, 1)
	var background sync.WaitGroup
	defer func() {
		cancelCalls()
		background.Wait()
	}()
	background.Go(func() { serveErr <- httpServer.Serve(g.listener) })
	background.Go(func() { g.gate.RunMaintenance(streamsCtx, "gateway") })
	background.Go(func() { g.expireConnections(streamsCtx) })
	background.Go(func() { g.rpc.PollSharedMessages(callsCtx) })
	if g.provider != nil {
		background.Go(func() { g.provider.PollKeys(streamsCtx) })
	}
	g.gate.WatchProjects(ctx, g.gate.NewOwnerConn())
	select {
	case <-ctx.Done():
	case err = <-serveErr:
	}

	cancelStreams(errShuttingDown)
	defer time.AfterFunc(shutdownTimeout, cancelCalls).Stop()
	if httpServer.Shutdown(callsCtx) != nil {
		_ = httpServer.Close() // shutdownTimeout has elapsed
	}
	g.shutdownMu.Lock() // never unlocked, so later requests are rejected
	return err
}
